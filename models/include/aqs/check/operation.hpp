#pragma once

#include <aqs/detail/platform.hpp>
#include <cstdint>

namespace aqs::check {

/// Which of a synchronizer's atomics this is: word, head, tail, prev, next, status and so on.
using field = aqs::detail::role;

/// All that a scenario's thread can ask of the checker.
enum class operation : std::uint8_t {
  // Another thread may run before each of these.
  start,
  load,
  store,
  exchange,
  fetch_add,
  fetch_sub,
  fetch_and,
  fetch_or,
  fetch_xor,
  update,
  compare_exchange,
  compare_exchange_weak,
  fence,
  futex_wait,
  futex_wake,
  yield,
  preempt,
  await_parked,
  fork,
  wait,    ///< Blocks on an atomic, after a load has found the old value.
  notify,  ///< One waiter, or all.
  await,   ///< A call on a standard lock, condition or thread, which may have to wait.
  // The search branches on these, but the thread keeps running.
  deadline,
  choose,
  allocate,
  // These are part of the step before them.
  commit,  ///< The second half of an update; reported as the update.
  deallocate,
  create_atomic,
  create_var,
  destroy,
  forget,  ///< A destruction that is not checked against other threads.
  adopt,   ///< Acquires from the construction of an atomic.
  read,
  write,
  restart_clock,
  // The insides of the standard's locks, threads and clocks, under aqs::instrument.
  acquire,
  release,
  glance,
  spawn,
  reap,
  read_clock,
  note,   ///< A call of a generated program begins or ends.
  judge,  ///< The calls of a generated program are held against their specification.
  fail,
  finish,
};

/// A place in the source. As a default argument, `site::here()` is the place of the call.
struct site {
  const char* file = "";
  const char* function = "";
  unsigned line = 0;

  static constexpr site here(const char* file = __builtin_FILE(), const char* function = __builtin_FUNCTION(),
                             unsigned line = __builtin_LINE()) noexcept {
    return {file, function, line};
  }
};

}  // namespace aqs::check
