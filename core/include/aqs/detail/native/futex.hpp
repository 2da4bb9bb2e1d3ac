// The Linux system call under the parker.
//
// A kernel may lack a form of it, and a sandbox may refuse one. Each wait takes the best that works:
//   1. An absolute 64-bit time, which neither a signal nor a change of the clock can stretch.
//   2. The oldest form, with a relative time. A 32-bit kernel before 5.1 needs this.
//   3. With no futex at all, naps up to the deadline. A wait that has none ends the program.
#pragma once

#include <linux/futex.h>
#include <linux/posix_types.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <aqs/detail/lean.hpp>
#include <aqs/detail/native/backoff.hpp>
#include <aqs/detail/native/clocks.hpp>
#include <aqs/detail/native/undisturbed.hpp>
#include <aqs/detail/platform.hpp>
#include <atomic>
#include <cerrno>
#include <concepts>
#include <cstdint>

namespace aqs::detail {

struct futex {
  using word = std::atomic<std::uint32_t>;

  static bool wait(const word& target, std::uint32_t expected, instant until) noexcept {
    const kernel_time<std::int64_t> time(until.nanoseconds);
    const int operation = FUTEX_WAIT_BITSET_PRIVATE | (until.on_wall_clock ? FUTEX_CLOCK_REALTIME : 0);
    const int error = call(newest, &target, operation, expected, until.nanoseconds == instant::never ? nullptr : &time);
    return is_refusal(error) ? wait_the_old_way(target, expected, until) : error != ETIMEDOUT;
  }

  static void wake(const void* address) noexcept {
    if (is_refusal(call(oldest, address, FUTEX_WAKE_PRIVATE, 1, nullptr))) wake_the_new_way(address);
  }

 private:
  static constexpr std::int64_t per_second = 1'000'000'000;

  template <std::signed_integral Field>
  struct kernel_time {
    explicit kernel_time(std::int64_t whole) noexcept
        : seconds(static_cast<Field>(whole / per_second)), nanoseconds(static_cast<Field>(whole % per_second)) {}

    Field seconds;
    Field nanoseconds;
  };

#ifdef SYS_futex_time64
  static constexpr long newest = SYS_futex_time64;
#else
  static constexpr long newest = SYS_futex;
#endif
#ifdef __NR_futex
  static constexpr long oldest = __NR_futex;
  using old_time = kernel_time<__kernel_long_t>;
#else
  static constexpr long oldest = newest;
  using old_time = kernel_time<std::int64_t>;
#endif

  /// EINTR and EAGAIN are early returns like any other: the caller looks at its word again.
  static bool is_refusal(int error) noexcept {
    return error != 0 && error != EINTR && error != EAGAIN && error != ETIMEDOUT;
  }

  [[gnu::cold, gnu::noinline]] static bool wait_the_old_way(const word& target, std::uint32_t expected,
                                                            instant until) noexcept {
    const bool is_timed = until.nanoseconds != instant::never;
    const std::int64_t left = nanoseconds_until(until);
    if (left <= 0) return false;
    // A relative sleep would not notice that the wall clock has been set, and 32 bits of seconds run out.
    const std::int64_t longest = until.on_wall_clock ? 10 * per_second : 1'000'000 * per_second;
    const old_time time(std::min(left, longest));
    if (!is_refusal(call(oldest, &target, FUTEX_WAIT_PRIVATE, expected, is_timed ? &time : nullptr))) return true;
    if (!is_timed) fatal("aqs", "the system refuses the futex call, so a thread cannot wait without a deadline");
    nap(std::min<std::chrono::nanoseconds>(std::chrono::nanoseconds(left), std::chrono::milliseconds(1)));
    return true;
  }

  [[gnu::cold, gnu::noinline]] static void wake_the_new_way(const void* address) noexcept {
    if (!is_refusal(call(newest, address, FUTEX_WAKE_PRIVATE, 1, nullptr))) return;
    // Harmless if waits are refused too, since the sleeper then only naps.
    const word probe{0};
    if (call(newest, &probe, FUTEX_WAIT_BITSET_PRIVATE, 1, nullptr) == EAGAIN ||
        call(oldest, &probe, FUTEX_WAIT_PRIVATE, 1, nullptr) == EAGAIN)
      fatal("aqs", "the system lets a thread sleep on a futex, but refuses to wake it");
  }

  /// Gives the error, or zero.
  [[gnu::noinline]] static int call(long number, const void* address, int operation, std::uint32_t value,
                                    const void* time) noexcept {
    const errno_kept unchanged;
    return ::syscall(number, address, operation, value, time, nullptr, FUTEX_BITSET_MATCH_ANY) < 0 ? errno : 0;
  }
};

}  // namespace aqs::detail
