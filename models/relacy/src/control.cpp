#include <aqs/relacy/control.hpp>
#include <aqs/relacy/platform.hpp>
#include <cstdlib>

#include "execution.hpp"

namespace aqs::relacy {

using detail::current;

void yield(const site& where) {
  rl::ctx().yield(1, where);
  current.self().was_just_chosen = true;
}

bool platform::is_older_than(std::int64_t /*mark*/, std::int64_t /*span*/) noexcept { return rl::rand(2) == 1; }

void preempt(const site& where) {
  const detail::step_in_progress taken({.what = operation::preempt, .function = where.func_});
  rl::ctx().sched();
}

void await_parked(unsigned thread, const site& where) {
  if (current.is_alone() || thread >= current.threads() || thread == this_thread())
    fail("await_parked() needs the index of another thread", where);
  current.note_staging();
  const detail::thread_state& awaited = current.thread(thread);
  if (awaited.sleeps_on != nullptr || awaited.has_finished) return;
  current.self().awaits = thread;
  rl::ctx().park_current_thread(false, false, false, where);
  current.self().was_just_chosen = true;
}

unsigned this_thread() { return current.index(); }

void fail(const char* message, const site& where) {
  rl::ctx().fail_test(message, rl::test_result_user_assert_failed, where);
  // Relacy never comes back to the fiber of a failed execution.
  std::abort();
}

const void*& platform::innermost_hook() noexcept { return current.self().innermost_hook; }

}  // namespace aqs::relacy
