// The Linux system call under the parker.
#pragma once

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <aqs/detail/platform.hpp>
#include <atomic>
#include <cerrno>
#include <cstdint>

namespace aqs::detail {

struct futex {
  static bool wait(const std::atomic<std::uint32_t>& word, std::uint32_t expected, instant until) noexcept {
    constexpr std::int64_t per_second = 1'000'000'000;
    const kernel_time time{.seconds = until.nanoseconds / per_second, .nanoseconds = until.nanoseconds % per_second};
    // Only the bitset form takes an absolute time, which a signal cannot stretch.
    const int operation = FUTEX_WAIT_BITSET_PRIVATE | (until.on_wall_clock ? FUTEX_CLOCK_REALTIME : 0);
    // EINTR and EAGAIN are early returns like any other: the parker looks at its word again.
    return call(&word, operation, expected, until.nanoseconds == instant::never ? nullptr : &time) != ETIMEDOUT;
  }

  static void wake(const void* address) noexcept { call(address, FUTEX_WAKE_PRIVATE, 1, nullptr); }

 private:
  struct kernel_time {
    std::int64_t seconds;
    std::int64_t nanoseconds;
  };

#ifdef SYS_futex_time64
  static constexpr long number = SYS_futex_time64;
#else
  static constexpr long number = SYS_futex;
#endif

  /// Gives the error, or zero, and leaves the caller's errno as it was.
  static int call(const void* address, int operation, std::uint32_t value, const kernel_time* time) noexcept {
    const int saved = errno;
    const long result = ::syscall(number, address, operation, value, time, nullptr, FUTEX_BITSET_MATCH_ANY);
    const int error = result < 0 ? errno : 0;
    errno = saved;
    return error;
  }
};

}  // namespace aqs::detail
