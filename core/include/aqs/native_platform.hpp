// The production platform: std::atomic, a futex and real threads.
#pragma once

#include <aqs/detail/lean.hpp>
#include <aqs/detail/native/allocation.hpp>
#include <aqs/detail/native/backoff.hpp>
#include <aqs/detail/native/clocks.hpp>
#include <aqs/detail/native/identity.hpp>
#include <aqs/detail/native/only_thread.hpp>
#include <aqs/detail/native/spinner.hpp>
#include <aqs/detail/native/stop_token.hpp>
#include <aqs/detail/on_exit.hpp>
#include <aqs/detail/platform.hpp>
#include <atomic>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <new>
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
  template <class T, detail::role Role = detail::role::other>
    requires std::is_trivially_copyable_v<T>
  using atomic = std::conditional_t<Role == detail::role::parker, detail::futex::word, std::atomic<T>>;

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
  using stop_token = detail::native_stop_token;
  template <std::invocable Callback>
  using stop_callback = detail::native_stop_callback<Callback>;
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

  template <std::regular T, std::regular_invocable<T> Change>
  static bool try_update(std::atomic<T>& target, Change change, std::type_identity_t<T> guess) noexcept {
    const detail::proposal<T> next = change(guess);
    if (!next.wanted) return false;
    if (!detail::is_the_only_thread()) return target.compare_exchange_strong(guess, next.value);
    // The orders only keep the compiler from moving the critical section, and cost nothing on x86.
    if (target.load(std::memory_order_acquire) != guess) return false;
    target.store(next.value, std::memory_order_release);
    return true;
  }

  // Relaxed: whatever lets the caller destroy it has ordered every store before this.
  template <std::regular T>
  static T last_value(const std::atomic<T>& doomed) noexcept {
    return doomed.load(std::memory_order_relaxed);
  }

  static bool wait(const detail::futex::word& word, std::uint32_t expected, detail::instant until) noexcept {
    const detail::spin_clock::time_point start = detail::spin_clock::now();
    const bool in_time = detail::futex::wait(word, expected, until);
    spinner().note_sleep(start, detail::spin_clock::now());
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

  static bool has_passed(detail::instant when) noexcept { return detail::nanoseconds_until(when) <= 0; }
  static std::int64_t mark_time() noexcept { return detail::mark_time(); }
  static bool is_older_than(std::int64_t mark, std::int64_t span) noexcept { return detail::is_older_than(mark, span); }
  static bool spins_outlast(std::int64_t mark) noexcept { return detail::native_spinner::outlasts(mark); }

  static thread_id this_thread_id() noexcept { return detail::current_thread_id(); }
  static std::uintptr_t this_thread_token() noexcept { return detail::current_thread_token(); }
  static std::uint32_t this_process() noexcept { return detail::current_process::id(); }

  // Each shared object has its own of these three.

  template <class T>
    requires std::is_trivially_destructible_v<T>
  [[gnu::visibility("hidden")]] static T& thread_local_object() noexcept {
    return detail::current_threads<T>();
  }
  static const void*& innermost_hook() noexcept { return thread_local_object<hook_link>().innermost; }
  [[gnu::visibility("hidden")]] static std::uint32_t next_serial() noexcept { return detail::next_serial(); }

  template <std::destructible T, std::movable... Args>
  static T* create(Args... args) {
    return create_from<T>(detail::allocator_for_nodes(), std::move(args)...);
  }

  template <std::destructible T, std::movable... Args>
  static T* create(detail::by_operator_new /*source*/, Args... args) {
    return create_from<T>(detail::allocator::operator_new, std::move(args)...);
  }

  template <std::destructible T>
  static void destroy(T* object) noexcept {
    if constexpr (alignof(T) > alignof(std::max_align_t)) {
      delete object;
    } else if (object != nullptr) {
      object->~T();
      detail::deallocate(object, sizeof(T));
    }
  }

 private:
  struct hook_link {
    const void* innermost;
  };

  /// It holds only hints, so it does no harm if each shared object has its own.
  static detail::native_spinner& spinner() noexcept { return thread_local_object<detail::native_spinner>(); }

  template <std::destructible T, std::movable... Args>
  static T* create_from(detail::allocator source, Args... args) {
    if constexpr (alignof(T) > alignof(std::max_align_t)) {
      return new T(std::move(args)...);
    } else {
      void* const block = detail::allocate(sizeof(T), source);
      detail::on_exit undo([block] { detail::deallocate(block, sizeof(T)); });
      T* const made = ::new (block) T(std::move(args)...);
      undo.dismiss();
      return made;
    }
  }

  template <std::regular T, std::regular_invocable<T> Change>
  static T update_from(std::atomic<T>& target, Change change, T seen) noexcept {
    for (unsigned doublings = 0;;) {
      const detail::proposal<T> next = change(seen);
      if (T found = seen; !next.wanted || target.compare_exchange_strong(found, next.value)) [[likely]]
        return seen;
      doublings = detail::after_collision(doublings);
      seen = target.load();
    }
  }
};

static_assert(detail::platform<native_platform>);

}  // namespace aqs
