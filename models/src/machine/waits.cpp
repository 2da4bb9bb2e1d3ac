#include "waits.hpp"

#include <aqs/detail/platform.hpp>
#include <bit>

namespace aqs::check::detail {
namespace {

std::int64_t deadline_of(const request& asked) noexcept { return static_cast<std::int64_t>(asked.second); }

}  // namespace

bool waits::may_pass_now(unsigned thread, const request& asked) const {
  return scene_.threads.rule() == timeouts::anywhere && deadline_of(asked) > scene_.threads.record(thread).time_passed;
}

answer waits::check_deadline(const request& asked, unsigned way) {
  thread_record& self = scene_.threads.own_record(scene_.current);
  self.has_unused_time = 0;
  if (way == 1) self.time_passed = deadline_of(asked);
  if (way == 1 && !scene_.tracked.first_rules) scene_.memory->on_yield(scene_.current);
  const bool has_passed = scene_.last.succeeded = deadline_of(asked) <= self.time_passed;
  if (scene_.threads.rule() == timeouts::when_idle) self.time_awaited = has_passed ? 0 : deadline_of(asked);
  return {.succeeded = has_passed ? 1U : 0U};
}

// Returning early or timing out some time after going to sleep is the same, to every thread, as
// being slow to make the call and then returning at once. So both are ways of the call itself,
// and a wait whose deadline may pass anywhere never sleeps.
answer waits::futex_wait(const request& asked, unsigned way) {
  constexpr answer in_time{.succeeded = 1};
  const object* const target = glance_at(asked);
  if (target == nullptr) return {};
  step& done = scene_.last;
  done.read = target->newest;
  done.spurious = way == 1;
  if (done.spurious || done.read != asked.first) return in_time;
  done.succeeded = true;
  thread_record& self = scene_.threads.own_record(scene_.current);
  const bool may_time_out = scene_.threads.rule() == timeouts::anywhere || deadline_of(asked) <= self.time_passed;
  self.time_awaited = 0;
  if (deadline_of(asked) == aqs::detail::instant::never || !may_time_out) {
    scene_.threads.put_to_sleep(scene_.current);
    return in_time;
  }
  self.time_passed = deadline_of(asked);
  if (!scene_.tracked.first_rules) scene_.memory->on_yield(scene_.current);
  return {};
}

void waits::futex_wake(const request& asked) {
  for (unsigned thread = 0; thread < scene_.threads.size(); ++thread) {
    const thread_status& other = scene_.threads.status(thread);
    if (other.state != activity::asleep || other.awaits_a_notification || other.sleeps_on != asked.address) continue;
    scene_.threads.wake(thread);
    scene_.last.succeeded = true;
    scene_.last.read = thread;
    return;
  }
}

// To wake for no reason and look again is the same as to have been slow with the first look.
void waits::wait(const request& asked) {
  memory_port& memory = *scene_.memory;
  if (scene_.tracked.first_rules) return memory.on_yield(scene_.current);
  const object* const target = glance_at(asked);
  if (target == nullptr) return;
  scene_.tracked.add(scene_.tracked.atomic_waits);
  scene_.last.read = target->newest;
  scene_.last.succeeded =
      memory.is_weak_now() ? !memory.take_notification(scene_.current, *target) : target->newest == asked.first;
  if (scene_.last.succeeded) scene_.threads.put_to_sleep(scene_.current);
}

unsigned waits::wakeable_by(unsigned notifier, const object& target) const {
  const memory_port& memory = *scene_.memory;
  unsigned mask = 0;
  for (unsigned thread = 0; thread < scene_.threads.size(); ++thread) {
    const thread_status& other = scene_.threads.status(thread);
    if (other.awaits_a_notification && address_of(other.sleeps_on) == target.address &&
        (memory.is_weak_now() ? memory.may_wake(notifier, thread, target) : other.has_missed_a_store))
      mask |= 1U << thread;
  }
  return mask;
}

void waits::notify(const request& asked, unsigned way) {
  if (scene_.tracked.first_rules) return;
  const object* const target = glance_at(asked);
  if (target == nullptr) return;
  memory_port& memory = *scene_.memory;
  const bool to_all = asked.first != 0;
  unsigned woken = wakeable_by(scene_.current, *target);
  for (; way > 0; --way) woken &= woken - 1;
  if (!to_all) woken &= ~woken + 1;
  scene_.last.succeeded = woken != 0;
  scene_.last.read = woken;
  if (memory.is_weak_now() && (to_all || woken == 0)) memory.keep_notification(scene_.current, *target, to_all);
  for (; woken != 0; woken &= woken - 1) {
    const auto thread = static_cast<unsigned>(std::countr_zero(woken));
    if (memory.is_weak_now()) memory.wake(scene_.current, thread, *target);
    scene_.threads.wake(thread);
  }
}

void waits::note_store(const object& target) {
  if (scene_.memory->is_weak_now() || !(scene_.tracked.atomic_waits || scene_.tracked.everything)) return;
  for (unsigned thread = 0; thread < scene_.threads.size(); ++thread) {
    thread_status& other = scene_.threads.status(thread);
    if (other.awaits_a_notification && address_of(other.sleeps_on) == target.address) other.has_missed_a_store = true;
  }
}

const object* waits::glance_at(const request& asked) {
  const object* const target = storage_.locate(asked);
  if (target != nullptr) storage_.require(scene_.memory->read(scene_.current, *target), true);
  return target;
}

}  // namespace aqs::check::detail
