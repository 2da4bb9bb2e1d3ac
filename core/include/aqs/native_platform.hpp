// The production platform: std::atomic, a futex and real threads.
#pragma once

#include <pthread.h>

#include <aqs/detail/native/backoff.hpp>
#include <aqs/detail/native/spinner.hpp>
#include <aqs/detail/platform.hpp>
#include <atomic>
#include <bit>
#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <stop_token>
#include <thread>
#include <type_traits>
#include <utility>

#if defined(__linux__) && !defined(AQS_PORTABLE_PARKER)
#include <aqs/detail/native/futex.hpp>
#else
#include <aqs/detail/native/portable_futex.hpp>
namespace aqs::detail {
using futex = portable_futex;
}
#endif

namespace aqs {

struct native_platform {
  template <class T, detail::role = detail::role::other>
    requires std::is_trivially_copyable_v<T>
  using atomic = std::atomic<T>;

  /// Plain data that threads share under some other synchronization.
  template <std::copyable T>
  class var {
   public:
    constexpr var() = default;
    constexpr explicit var(T value) : value_(std::move(value)) {}
    [[nodiscard]] T load() const { return value_; }
    void store(T value) { value_ = std::move(value); }

   private:
    T value_{};
  };

  using thread_id = std::thread::id;
  using stop_token = std::stop_token;
  template <std::invocable Callback>
  using stop_callback = std::stop_callback<Callback>;
  using backoff = detail::native_backoff;

  static constexpr unsigned backlog_limit = 255;
  static constexpr std::size_t read_holds_per_chunk = 16;

  template <std::regular T, std::regular_invocable<T> Change>
  static T update(std::atomic<T>& target, Change change) noexcept {
    return update_from(target, change, target.load());
  }

  template <std::regular T, std::regular_invocable<T> Change>
  static T update(std::atomic<T>& target, Change change, std::type_identity_t<T> guess) noexcept {
    const detail::proposal<T> next = change(guess);
    // A refusal must rest on the real value.
    if (!next.wanted) return update(target, change);
    T seen = guess;
    if (target.compare_exchange_strong(seen, next.value)) [[likely]]
      return guess;
    return update_from(target, change, seen);
  }

  static bool wait(const std::atomic<std::uint32_t>& word, std::uint32_t expected, detail::instant until) noexcept {
    const detail::spin_clock::time_point start = detail::spin_clock::now();
    const bool in_time = detail::futex::wait(word, expected, until);
    spinner().note_sleep(detail::spin_clock::now() - start);
    return in_time;
  }
  static void wake(const void* address) noexcept { detail::futex::wake(address); }
  static bool spin(detail::spin_for what, unsigned round, detail::instant until = {}) noexcept {
    if (until.nanoseconds != detail::instant::never && has_passed(until)) return false;
    return spinner().spin(what, round);
  }

  template <class Clock>
    requires requires { Clock::now(); }
  static typename Clock::time_point now() {
    return Clock::now();
  }

  static bool has_passed(detail::instant when) noexcept {
    const std::chrono::nanoseconds time(when.nanoseconds);
    return when.on_wall_clock ? std::chrono::system_clock::now().time_since_epoch() >= time
                              : std::chrono::steady_clock::now().time_since_epoch() >= time;
  }

  static thread_id this_thread_id() noexcept { return std::this_thread::get_id(); }

  /// The same in every shared object, from a thread's first instruction to its last.
  static std::uintptr_t this_thread_token() noexcept {
#if defined(__linux__) && (defined(__x86_64__) || defined(__aarch64__))
    return std::bit_cast<std::uintptr_t>(__builtin_thread_pointer());
#else
    return std::bit_cast<std::uintptr_t>(::pthread_self());
#endif
  }

  /// With no destructor to run, the object stays usable while its thread exits.
  template <class T>
    requires std::is_trivially_destructible_v<T>
  static T& thread_local_object() noexcept {
    static constinit thread_local T object{};
    return object;
  }

  template <std::destructible T, std::movable... Args>
  static T* create(Args... args) {
    return new T(std::move(args)...);
  }

  template <std::destructible T>
  static void destroy(T* object) noexcept {
    delete object;
  }

 private:
  /// It holds only hints, so it does no harm if each shared object has its own.
  static detail::native_spinner& spinner() noexcept { return thread_local_object<detail::native_spinner>(); }

  template <std::regular T, std::regular_invocable<T> Change>
  static T update_from(std::atomic<T>& target, Change change, T seen) noexcept {
    for (unsigned losses = 1;; ++losses) {
      const detail::proposal<T> next = change(seen);
      if (T found = seen; !next.wanted || target.compare_exchange_strong(found, next.value)) [[likely]]
        return seen;
      detail::after_collision(losses);
      seen = target.load();
    }
  }
};

static_assert(detail::platform<native_platform>);

}  // namespace aqs
