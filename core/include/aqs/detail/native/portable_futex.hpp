// A futex made of the standard library, for systems that have none.
//
// Each word carries its own mutex and condition variable, so there is no table that shared objects
// would have to agree on, or that a fork could leave locked. A wake may not access its address, so the
// sleeper is notified by the exchange that comes before every wake, while the word is sure to exist.
#pragma once

#include <aqs/detail/native/undisturbed.hpp>
#include <aqs/detail/platform.hpp>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <mutex>

namespace aqs::detail {

struct portable_futex {
  class word : public std::atomic<std::uint32_t> {
   public:
    explicit word(std::uint32_t value) noexcept : atomic(value) {}
    word(const word&) = delete;
    word& operator=(const word&) = delete;
    /// Whoever has seen an exchange may destroy the word before that exchange has unlocked.
    ~word() { const std::lock_guard hold(lock_); }

    [[gnu::noinline]] std::uint32_t exchange(std::uint32_t value) noexcept {
      const errno_kept unchanged;
      const std::lock_guard hold(lock_);
      changed_.notify_one();
      return atomic::exchange(value);
    }

   private:
    friend portable_futex;

    mutable std::mutex lock_;
    mutable std::condition_variable changed_;
  };

  [[gnu::noinline]] static bool wait(const word& target, std::uint32_t expected, instant until) noexcept {
    const errno_kept unchanged;
    const cancellation_deferred not_now;
    std::unique_lock hold(target.lock_);
    if (target.load() != expected) return true;
    if (until.nanoseconds == instant::never) {
      target.changed_.wait(hold);  // NOLINT(bugprone-spuriously-wake-up-functions): the caller loops.
      return true;
    }
    const std::chrono::nanoseconds time(until.nanoseconds);
    using steady_time = std::chrono::time_point<std::chrono::steady_clock, std::chrono::nanoseconds>;
    using wall_time = std::chrono::sys_time<std::chrono::nanoseconds>;
    return (until.on_wall_clock ? target.changed_.wait_until(hold, wall_time(time))
                                : target.changed_.wait_until(hold, steady_time(time))) == std::cv_status::no_timeout;
  }

  static void wake(const void* /*address*/) noexcept {}
};

}  // namespace aqs::detail
