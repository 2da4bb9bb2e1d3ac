// Whether the process has had no thread but the caller. Only glibc says so.
#pragma once

#if __has_include(<sys/single_threaded.h>)
#include <sys/single_threaded.h>
#endif

namespace aqs::detail {

/// Only the caller can make a true answer false, by starting a thread, which then sees all that the caller has written.
inline bool is_the_only_thread() noexcept {
#if __has_include(<sys/single_threaded.h>)
  return ::__libc_single_threaded != 0;
#else
  return false;
#endif
}

}  // namespace aqs::detail
