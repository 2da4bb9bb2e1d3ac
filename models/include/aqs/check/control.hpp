// What a scenario's threads say to the search.
#pragma once

#include <aqs/check/detail/request.hpp>
#include <aqs/check/operation.hpp>
#include <cstdint>
#include <initializer_list>

namespace aqs::check {

/// The body of a spin loop.
inline void yield(site where = site::here()) { detail::perform({.what = operation::yield}, where); }

/// A point at which another thread may run, and nothing else.
inline void preempt(site where = site::here()) { detail::perform({.what = operation::preempt}, where); }

/// Gives each number below `count` in some execution.
inline unsigned choose(unsigned count, site where = site::here()) {
  return static_cast<unsigned>(detail::perform({.what = operation::choose}, where, nullptr, count).value);
}

/// Stages a scenario: goes on once `thread` has gone to sleep or finished. It orders no memory.
inline void await_parked(unsigned thread, site where = site::here()) {
  detail::perform({.what = operation::await_parked}, where, nullptr, thread);
}

/// Goes on as the child of a fork, in which the `lost` threads are gone from wherever they were. The
/// others stand for the forking thread and those that the child starts. Leaks are no longer reported.
inline void fork_without(std::initializer_list<unsigned> lost, site where = site::here()) {
  std::uint64_t mask = 0;
  for (const unsigned thread : lost) mask |= std::uint64_t{1} << (thread < 63 ? thread : 63);
  detail::perform({.what = operation::fork}, where, nullptr, mask);
}

/// The index of the calling thread. Constructor, finally() and destructor run as thread 0.
inline unsigned this_thread() { return detail::current_thread(); }

/// Ends the exploration with verdict::assertion.
[[noreturn]] inline void fail(const char* message, site where = site::here()) {
  detail::perform({.what = operation::fail}, where, message);
  __builtin_unreachable();
}

}  // namespace aqs::check

/// Fails the exploration unless the condition holds.
#define AQS_CHECK(...) \
  (static_cast<bool>(__VA_ARGS__) ? void() : ::aqs::check::fail("AQS_CHECK(" #__VA_ARGS__ ") failed"))
