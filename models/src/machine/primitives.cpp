#include "primitives.hpp"

#include <algorithm>
#include <bit>

#include "borrowed_thread.hpp"
#include "ordinary_runtime.hpp"

namespace aqs::check::detail {
namespace {

constexpr std::int64_t never = aqs::detail::instant::never;
/// How often time moves at any point of an execution in which the program reads a clock.
constexpr std::uint8_t free_moves_of_time = 4;
constexpr std::uint8_t moves_with_stale_loads = 8;

std::int64_t end_of(const request& asked) noexcept { return static_cast<std::int64_t>(asked.second); }

request on_the_scenarios_end(operation what) {
  static constinit char meeting_place = 0;
  return {.code = {.what = what}, .address = &meeting_place};
}

}  // namespace

answer primitives::carry_out(const request& asked) {
  switch (asked.code.what) {
    case operation::await: return await(asked);
    case operation::spawn: start(static_cast<unsigned>(asked.first)); break;
    case operation::reap: reap(1); break;
    case operation::read_clock: return read_clock(asked);
    default: meet(asked); break;
  }
  return {};
}

void primitives::meet(const request& asked) {
  if (asked.code.what == operation::glance && asked.code.size != 0)
    return data_.look_at({address_of(asked.address), asked.code.size});
  if (asked.code.what == operation::glance) {
    scene_.memory->begin_accesses();
    if (asked.address != nullptr) data_.access({address_of(asked.address), 1}, use::atomic_read);
    return;
  }
  const object* const point = data_.prepare(asked, use::atomic_read);
  if (point == nullptr) return;
  if (asked.code.what == operation::acquire) {
    scene_.memory->acquire(scene_.current, *point);
  } else {
    scene_.memory->release(scene_.current, *point);
  }
  data_.complete(*point, use::atomic_read);
}

void primitives::start(unsigned thread) {
  for (const extent block : borrowed_thread::at(thread).variables()) scene_.outside.keep(block);
  if (thread == 0) return;
  if (scene_.is_alone()) scene_.memory->synchronize(1U << scene_.current);
  scene_.memory->start_thread(scene_.current, thread);
  scene_.threads.make_ready(thread, operation::start);
  scene_.most_threads = std::max(scene_.most_threads, 1U + ++scene_.ordinary.unjoined);
}

void primitives::leave() {
  if (scene_.subject.threads > 1) meet(on_the_scenarios_end(operation::release));
}

void primitives::gather() {
  if (scene_.subject.threads == 1) return;
  meet(on_the_scenarios_end(operation::acquire));
  reap(scene_.subject.threads - 1);
}

void primitives::reap(unsigned count) {
  scene_.ordinary.unjoined = static_cast<std::uint8_t>(scene_.ordinary.unjoined - count);
  if (scene_.is_alone()) scene_.memory->synchronize(0);
}

bool primitives::is_open(const request& asked) const {
  const auto wanted = std::bit_cast<guard>(asked.first);
  if (wanted.bits == 0) return wanted.admits(0);
  // The thread is to find out that its lock has been freed.
  if (heap::contains(address_of(asked.address)) && !scene_.blocks.find(address_of(asked.address))) return true;
  return wanted.admits(byte_reader(static_cast<const std::byte*>(asked.address)).read<std::uint32_t>());
}

answer primitives::await(const request& asked) {
  const act what = act_of(asked.code.role);
  if (what == act::attempt || (end_of(asked) != never && what != act::wake && what != act::nap))
    scene_.tracked.add(scene_.tracked.tried_locks);
  scene_.last.succeeded = is_open(asked);
  if (scene_.last.succeeded) return {.succeeded = 1};
  thread_record& self = scene_.threads.own_record(scene_.current);
  self.time_passed = std::max(self.time_passed, end_of(asked));
  scene_.memory->on_yield(scene_.current);
  return {};
}

void primitives::try_guards() {
  thread_table& threads = scene_.threads;
  for (unsigned thread = 0; thread < threads.size(); ++thread) {
    // A thread that stands at a guard says so in its status, so that no other need be looked into.
    thread_status& own = threads.status(thread);
    const activity state = own.state;
    const bool may_wait = state == activity::asleep ||
                          (state == activity::ready && (thread == scene_.current || own.sleeps_on != nullptr));
    if (!may_wait || threads.record(thread).pending.code.what != operation::await) continue;
    const request& asked = threads.record(thread).pending;
    const bool may_time_out =
        end_of(asked) != never && (threads.rule() == timeouts::anywhere || end_of(asked) <= time_of(thread));
    const bool can_go = may_time_out || is_open(asked);
    if (can_go && state == activity::asleep) threads.make_movable(thread);
    if (!can_go && state == activity::ready) threads.put_to_sleep(thread);
    own.sleeps_on = asked.address;
  }
}

bool primitives::commutes(unsigned thread) const {
  const request asked = scene_.threads.pending(thread);
  if (scene_.is_alone() || scene_.threads.status(thread).state != activity::ready) return true;
  if (asked.code.role == in_place) return !bytes_.is_contended(address_of(asked.address));
  switch (act_of(asked.code.role)) {
    case act::unlock: return !scene_.tracked.tried_locks;
    case act::wake:
    case act::join: return is_open(asked);
    case act::breathe: return true;
    default: break;
  }
  if (asked.code.what == operation::fence) return asked.code.order != static_cast<std::uint8_t>(seq_cst);
  return asked.code.what == operation::start || asked.code.what == operation::yield;
}

std::int64_t primitives::time_of(unsigned thread) const {
  return std::max(scene_.ordinary.time, scene_.threads.own_record(thread).time_passed);
}

bool primitives::is_time_rationed() const noexcept {
  return scene_.ordinary.is_time_watched && scene_.ordinary.moves_of_time >= free_moves_of_time;
}

bool primitives::has_memory_settled() const noexcept {
  return is_time_rationed() && scene_.ordinary.moves_of_time == moves_with_stale_loads;
}

void primitives::watch_time() {
  ordinary_state& shared = scene_.ordinary;
  const bool has_been_away = shared.has_looked_away && !shared.is_time_watched;
  const std::int64_t now = time_of(scene_.current);
  shared.time = has_been_away ? std::min(now, never - a_long_stall) + a_long_stall : now;
  shared.is_time_watched = true;
}

void primitives::keep_time() {
  ordinary_state& shared = scene_.ordinary;
  if (shared.has_looked_away && !shared.is_time_watched && time_of(scene_.current) - shared.time > longest_unseen_wait)
    watch_time();
  if (const std::int64_t own = time_of(scene_.current); shared.is_time_watched && own > shared.time) {
    // A wait may last longer, and so a loop that polls gets to a distant deadline in few turns.
    const std::int64_t more = std::min({(own - ordinary_state().time) / 8, longest_unseen_wait, never - own});
    shared.time = is_time_rationed() ? own + more : own;
    if (shared.moves_of_time < moves_with_stale_loads) ++shared.moves_of_time;
  }
  const bool is_rationed = is_time_rationed();
  if (is_rationed) scene_.in_doubt.note_measured_time();
  const timeouts rule = scene_.how.timeouts;
  scene_.threads.set_rule(is_rationed && rule == timeouts::anywhere ? timeouts::when_idle : rule, is_rationed);
}

answer primitives::read_clock(const request& asked) {
  ordinary_state& shared = scene_.ordinary;
  thread_record& self = scene_.threads.own_record(scene_.current);
  switch (static_cast<reading>(asked.first)) {
    case reading::glimpse: break;
    case reading::shared: return {.value = static_cast<std::uint64_t>(shared.time)};
    case reading::of_the_program:
      if (shared.is_time_watched || shared.has_looked_away) scene_.in_doubt.note_measured_time();
      watch_time();
      break;
    case reading::look_away:
      shared.is_time_watched = false;
      shared.has_looked_away = true;
      break;
    case reading::for_a_deadline: self.time_passed = self.time_awaited = 0; break;
    case reading::after_a_nap: self.time_passed = std::max(self.time_passed, end_of(asked)); break;
  }
  const bool is_rationed = is_time_rationed();
  // Under any other rule no thread stalls.
  const bool may_look_away = !shared.has_looked_away && scene_.how.timeouts == timeouts::anywhere;
  return {static_cast<std::uint64_t>(time_of(scene_.current)),
          (shared.is_time_watched ? clock_is_watched : 0) | (is_rationed ? clock_waits_for_idleness : 0) |
              (shared.has_looked_away ? clock_was_looked_away_from : 0) |
              (may_look_away ? clock_may_be_looked_away_from : 0)};
}

}  // namespace aqs::check::detail
