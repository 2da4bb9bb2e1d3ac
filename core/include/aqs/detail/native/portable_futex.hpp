// A futex made of the standard library, for systems that have none.
#pragma once

#include <aqs/detail/on_exit.hpp>
#include <aqs/detail/platform.hpp>
#include <array>
#include <atomic>
#include <bit>
#include <cerrno>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <mutex>

namespace aqs::detail {

/// A wake may not access its address, so sleepers meet their wakers in a table. A process must
/// have one copy of it, which is why this is exported from shared objects.
struct [[gnu::visibility("default")]] portable_futex {
  static bool wait(const std::atomic<std::uint32_t>& word, std::uint32_t expected, instant until) noexcept {
    const on_exit restore([saved = errno] { errno = saved; });
    bucket& place = bucket_for(&word);
    std::unique_lock hold(place.lock);
    if (word.load() != expected) return true;
    if (until.nanoseconds == instant::never) {
      place.woken.wait(hold);  // NOLINT(bugprone-spuriously-wake-up-functions): the parker loops.
      return true;
    }
    const std::chrono::nanoseconds time(until.nanoseconds);
    using steady_time = std::chrono::time_point<std::chrono::steady_clock, std::chrono::nanoseconds>;
    return (until.on_wall_clock ? place.woken.wait_until(hold, std::chrono::sys_time<std::chrono::nanoseconds>(time))
                                : place.woken.wait_until(hold, steady_time(time))) == std::cv_status::no_timeout;
  }

  static void wake(const void* address) noexcept {
    const on_exit restore([saved = errno] { errno = saved; });
    bucket& place = bucket_for(address);
    const std::scoped_lock hold(place.lock);
    place.woken.notify_all();
  }

 private:
  struct bucket {
    std::mutex lock;
    std::condition_variable woken;
  };

  static bucket& bucket_for(const void* address) noexcept {
    constexpr std::size_t prime = 251;
    // A union, so that the table is never destroyed: locks are used until the process ends.
    static union storage {
      storage() : buckets() {}
      ~storage() {}  // NOLINT(modernize-use-equals-default): that would be deleted.
      std::array<bucket, prime> buckets;
    } table;
    return table.buckets[std::bit_cast<std::uintptr_t>(address) % prime];
  }
};

}  // namespace aqs::detail
