// The standard's TimedLockable interface, on a synchronizer's exclusive mode.
#pragma once

#include <aqs/detail/facade/access.hpp>
#include <aqs/detail/facade/annotations.hpp>
#include <aqs/detail/facade/facade.hpp>
#include <aqs/detail/facade/guards.hpp>
#include <aqs/detail/facade/misuse.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <concepts>
#include <system_error>
#include <type_traits>

namespace aqs::detail {

template <class T>
concept lock_synchronizer = synchronizer_type<T> && requires(const T& sync) {
  { T::name } -> std::convertible_to<const char*>;
  { sync.is_locked() } -> std::same_as<bool>;
  { sync.is_held_exclusively() } -> std::same_as<bool>;
  // Whether a hold of the calling thread's own is what keeps it from locking.
  { sync.blocks_itself() } -> std::same_as<bool>;
};

/// A lock whose try_lock fails at the limit of its holds, where other calls throw.
template <class T>
concept fills_up = requires(const T& sync) { sync.is_full_of_own_holds(); };

template <class T>
concept tries_quietly =
    fills_up<T> || requires(T& sync, state_handle<typename T::platform_type, caller::newcomer>& state) {
      { sync.try_acquire(state, 1) } noexcept;
    };

template <lock_synchronizer Sync>
class AQS_DETAIL_CAPABILITY lockable : tsan::lifetime, public facade<Sync> {
 public:
  using typename facade<Sync>::stop_token;

  AQS_DETAIL_ANALYSIS(acquire_capability()) void lock() {
    if (!access::try_quickly(sync_, 1)) [[unlikely]]
      lock_contended();
    noted(true, tsan::taken::by_waiting);
  }

  [[nodiscard]] AQS_DETAIL_ANALYSIS(try_acquire_capability(true)) bool lock(const stop_token& stop) {
    if (sync_.blocks_itself() && !stop.stop_requested()) refuse_deadlock("lock");
    return noted(sync_.acquire(stop, 1), tsan::taken::by_waiting);
  }

  [[nodiscard]] AQS_DETAIL_ANALYSIS(try_acquire_capability(true)) bool try_lock() noexcept(tries_quietly<Sync>) {
    if constexpr (fills_up<Sync>) {
      if (sync_.is_full_of_own_holds()) return false;
    }
    return noted(sync_.acquire_now(1));
  }
  [[nodiscard]] AQS_DETAIL_ANALYSIS(try_acquire_capability(true)) bool try_lock_for(const duration auto& time) {
    return !sync_.blocks_itself() && noted(sync_.acquire_for(time, 1));
  }
  [[nodiscard]] AQS_DETAIL_ANALYSIS(try_acquire_capability(true)) bool try_lock_for(const stop_token& stop,
                                                                                    const duration auto& time) {
    return !sync_.blocks_itself() && noted(sync_.acquire_for(stop, time, 1));
  }
  [[nodiscard]] AQS_DETAIL_ANALYSIS(try_acquire_capability(true)) bool try_lock_until(const time_point auto& time) {
    return !sync_.blocks_itself() && noted(sync_.acquire_until(time, 1));
  }
  [[nodiscard]] AQS_DETAIL_ANALYSIS(try_acquire_capability(true)) bool try_lock_until(const stop_token& stop,
                                                                                      const time_point auto& time) {
    return !sync_.blocks_itself() && noted(sync_.acquire_until(stop, time, 1));
  }

  // The same, with the standard's template parameters.
  template <class Rep, class Period>
  [[nodiscard]] AQS_DETAIL_ANALYSIS(try_acquire_capability(true)) bool try_lock_for(
      const std::chrono::duration<Rep, Period>& time) {
    return try_lock_for<std::chrono::duration<Rep, Period>>(time);
  }
  template <class Clock, class Duration>
  [[nodiscard]] AQS_DETAIL_ANALYSIS(try_acquire_capability(true)) bool try_lock_until(
      const std::chrono::time_point<Clock, Duration>& time) {
    return try_lock_until<std::chrono::time_point<Clock, Duration>>(time);
  }

  AQS_DETAIL_ANALYSIS(release_capability()) void unlock() {
    if constexpr (std::is_base_of_v<one_swap, Sync>) {
      unlock_by_a_call();
    } else {
      unlock_in_place();
    }
  }

  /// Whether any thread holds the lock exclusively.
  [[nodiscard]] bool is_locked() const noexcept { return sync_.is_locked(); }
  [[nodiscard]] bool held_by_current_thread() const noexcept { return sync_.is_held_exclusively(); }

  /// Refuses a caller that is not the exclusive holder, and tells Clang's analysis that any other is.
  AQS_DETAIL_ANALYSIS(assert_capability()) void assert_held() const { require_held("assert_held"); }

  /// How aqs::condition reaches the queue. The type is an implementation detail.
  [[nodiscard]] Sync& native_synchronizer() noexcept { return sync_; }

 protected:
  using facade<Sync>::sync_;

  void require_held(const char* call) const {
    if (!held_by_current_thread()) [[unlikely]]
      not_the_holder(Sync::name, call);
  }

  [[noreturn]] static void refuse_deadlock(const char* call) {
    misuse(std::errc::resource_deadlock_would_occur, Sync::name, call,
           "the calling thread would wait for its own hold on the lock");
  }

 private:
  bool noted(bool acquired, tsan::taken how = tsan::taken::by_trying) noexcept {
    if (acquired) tsan::acquired(&sync_, tsan::side::exclusive, how);
    return acquired;
  }

  [[gnu::always_inline]] void unlock_in_place() {
    require_held("unlock");
    tsan::releasing(&sync_, tsan::side::exclusive);
    sync_.release(1);
  }

  [[gnu::noinline]] void lock_contended();
  /// It halves the caller's code, and beside the compare-and-swap it takes no time.
  [[gnu::noinline]] void unlock_by_a_call();
};

// Not inline, so that they can be compiled separately (slow_paths.hpp).

template <lock_synchronizer Sync>
void lockable<Sync>::lock_contended() {
  if (sync_.blocks_itself()) refuse_deadlock("lock");
  sync_.acquire(1);
}

template <lock_synchronizer Sync>
void lockable<Sync>::unlock_by_a_call() {
  unlock_in_place();
}

}  // namespace aqs::detail
