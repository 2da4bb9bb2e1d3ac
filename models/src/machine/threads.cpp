#include "threads.hpp"

#include <aqs/detail/platform.hpp>
#include <bit>
#include <new>
#include <utility>

#include "fiber.hpp"
#include "ordinary_runtime.hpp"

namespace aqs::check::detail {

thread_table::thread_table(unsigned count, timeouts rule) : count_(count), rule_(rule) {
  static_assert(sizeof(thread_record) <= fiber::annex_size);
  for (unsigned thread = 0; thread < count; ++thread) records_[thread] = new (fiber::at(thread).annex()) thread_record;
}

void thread_table::reset() {
  statuses_ = {};
  for (unsigned thread = 0; thread < count_; ++thread) {
    *records_[thread] = {};
    fiber::at(thread).clear();
  }
}

std::optional<unsigned> thread_table::thread_with_token(std::uint64_t token) const noexcept {
  for (unsigned thread = 0; thread < count_; ++thread) {
    if (address_of(records_[thread]->storage.data()) == token) return thread;
  }
  return std::nullopt;
}

bool thread_table::is_choosing(unsigned thread) const {
  return status(thread).state == activity::ready && is_choice(record(thread).pending.code.what);
}

request thread_table::pending(unsigned thread) const {
  const activity state = status(thread).state;
  if (state != activity::woken && state != activity::timed_out) return record(thread).pending;
  return {.code = {.what = operation::preempt}, .first = state == activity::timed_out ? 1U : 0U};
}

step thread_table::next(unsigned thread) const {
  step coming = step_for(thread, pending(thread));
  if (has_finished(thread)) coming.what = operation::finish;
  return coming;
}

unsigned thread_table::movable() const {
  unsigned mask = 0;
  for (unsigned thread = 0; thread < count_; ++thread) {
    if (is_choosing(thread)) return 1U << thread;
    if (!is_blocked(thread)) mask |= 1U << thread;
  }
  return mask;
}

unsigned thread_table::expirable() const {
  if (expires_in_order_) return nearest_deadlines();
  unsigned mask = 0;
  for (unsigned thread = 0; thread < count_ && rule_ == timeouts::when_idle; ++thread) {
    const bool spins_for_it = !is_blocked(thread) && record(thread).time_awaited > record(thread).time_passed;
    if (is_asleep(thread) ? status(thread).has_a_deadline : spins_for_it) mask |= 1U << thread;
  }
  return mask;
}

unsigned thread_table::nearest_deadlines() const {
  unsigned mask = 0;
  std::int64_t nearest = aqs::detail::instant::never;
  for (unsigned thread = 0; thread < count_; ++thread) {
    const thread_record& own = record(thread);
    const bool waits =
        is_asleep(thread) ? status(thread).has_a_deadline : !is_blocked(thread) && own.time_awaited > own.time_passed;
    if (!waits || (rule_ == timeouts::never && act_of(own.pending.code.role) != act::nap)) continue;
    const std::int64_t deadline = is_asleep(thread) ? static_cast<std::int64_t>(own.pending.second) : own.time_awaited;
    if (deadline < nearest) mask = 0;
    if (deadline <= nearest) mask |= 1U << thread;
    nearest = std::min(nearest, deadline);
  }
  return mask;
}

void thread_table::make_ready(unsigned thread, operation first) {
  status(thread) = {.state = activity::ready, .stagers = status(thread).stagers};
  record(thread).pending = {.code = {.what = first}};
}

void thread_table::begin_step(unsigned thread) {
  thread_status& own = statuses_[thread];
  if (own.state != activity::ready) records_[thread]->pending = pending(thread);
  own = {.state = activity::ready, .stagers = own.stagers};
}

void thread_table::end_step(unsigned thread) {
  const request& asked = records_[thread]->pending;
  statuses_[thread].has_a_deadline =
      asked.code.what == operation::futex_wait && asked.second != aqs::detail::instant::never;
  if (is_parked(thread)) release_stagers(thread);
  if (asked.code.what != operation::await_parked || asked.first >= count_) return;
  const auto awaited = static_cast<unsigned>(asked.first);
  if (is_parked(awaited)) return;
  statuses_[thread].state = activity::staged;
  status(awaited).stagers |= 1U << thread;
}

void thread_table::put_to_sleep(unsigned thread) {
  const request& asked = records_[thread]->pending;
  thread_status& own = statuses_[thread];
  own.state = activity::asleep;
  own.sleeps_on = asked.address;
  own.awaits_a_notification = asked.code.what == operation::wait;
  own.has_a_deadline = !own.awaits_a_notification && asked.second != aqs::detail::instant::never;
  release_stagers(thread);
}

void thread_table::make_movable(unsigned thread) { status(thread) = {.state = activity::ready}; }

void thread_table::wake(unsigned thread, activity how) { status(thread) = {.state = how}; }

void thread_table::finish(unsigned thread) {
  fiber::at(thread).clear();
  thread_record& own = *records_[thread];
  own.time_passed = own.time_awaited = 0;
  own.has_unused_time = 0;
  release_stagers(thread);
  statuses_[thread] = {};
}

// A wait that may time out anywhere is never put to sleep, but to those who stage on it the thread is parked.
bool thread_table::is_parked(unsigned thread) const {
  return is_asleep(thread) || has_finished(thread) || (rule_ == timeouts::anywhere && status(thread).has_a_deadline);
}

void thread_table::release_stagers(unsigned thread) {
  for (unsigned left = std::exchange(statuses_[thread].stagers, 0U); left != 0; left &= left - 1) {
    thread_status& other = status(static_cast<unsigned>(std::countr_zero(left)));
    if (other.state == activity::staged) other.state = activity::ready;
  }
}

void thread_table::save_body(unsigned thread, byte_stack& out) const {
  out.push(*records_[thread]);
  fiber::at(thread).save(out);
}

void thread_table::restore_body(unsigned thread, byte_reader& in) {
  in.read(records_[thread], sizeof(thread_record));
  fiber::at(thread).restore(in);
}

void thread_table::save(byte_stack& out, bool only_the_living) const {
  for (unsigned thread = 0; thread < count_; ++thread) {
    out.push(status(thread));
    if (pager_ != nullptr) pager_->need_body(thread);
    if (!only_the_living || thread == 0 || !has_finished(thread)) save_body(thread, out);
  }
}

void thread_table::restore(byte_reader& in, bool only_the_living) {
  for (unsigned thread = 0; thread < count_; ++thread) {
    const bool had_finished = statuses_[thread].state == activity::finished;
    statuses_[thread] = in.read<thread_status>();
    if (!only_the_living || thread == 0 || !has_finished(thread)) {
      restore_body(thread, in);
    } else if (!had_finished) {
      *records_[thread] = {};
      fiber::at(thread).clear();
    }
  }
}

}  // namespace aqs::check::detail
