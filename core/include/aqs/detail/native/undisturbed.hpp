// Keeps calls into the C library from showing in the caller's thread.
#pragma once

#include <pthread.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>

namespace aqs::detail {

/// Use it only in a function that is never inlined: compilers keep the address of errno from one
/// use to the next, and a fiber may have moved to another thread in between.
class errno_kept {
 public:
  errno_kept() = default;
  errno_kept(const errno_kept&) = delete;
  errno_kept& operator=(const errno_kept&) = delete;
  ~errno_kept() { errno = saved_; }

 private:
  int saved_ = errno;
};

/// Leaves a pthread_cancel pending. It would unwind through noexcept frames, and end the process.
class cancellation_deferred {
 public:
  cancellation_deferred() noexcept { ::pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before_); }
  cancellation_deferred(const cancellation_deferred&) = delete;
  cancellation_deferred& operator=(const cancellation_deferred&) = delete;
  ~cancellation_deferred() { ::pthread_setcancelstate(before_, &before_); }

 private:
  int before_ = PTHREAD_CANCEL_ENABLE;
};

/// Ends the program with the line "WHAT: CAUSE".
[[noreturn, gnu::cold, gnu::noinline]] inline void fatal(const char* what, const char* cause) noexcept {
  const cancellation_deferred not_now;
  static_cast<void>(std::fprintf(stderr, "%s: %s\n", what, cause));
  std::abort();
}

}  // namespace aqs::detail
