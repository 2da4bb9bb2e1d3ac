// The members of std::unique_lock and std::shared_lock, with annotations. A macro, since the two differ in the names of
// their attributes, which no template can vary.
#pragma once

#include <aqs/detail/facade/annotations.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <mutex>

// A guard that was passed or returned is one that the analysis has not seen being made. To assert it first lets it be
// unlocked and destroyed all the same.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define AQS_DETAIL_MOVABLE_GUARD(guard, base, side)                                                           \
 public:                                                                                                      \
  using mutex_type = Lock;                                                                                    \
                                                                                                              \
  guard() noexcept = default;                                                                                 \
  guard(guard&&) noexcept = default;                                                                          \
  guard& operator=(guard&&) noexcept = default;                                                               \
  AQS_DETAIL_ANALYSIS(assert_capability(), release_generic_capability()) ~guard() = default;                  \
                                                                                                              \
  AQS_DETAIL_ANALYSIS(acquire_##side(lock)) explicit guard(Lock& lock) : own_(lock) {}                        \
  AQS_DETAIL_ANALYSIS(locks_excluded(lock)) guard(Lock& lock, defer_lock_t how) noexcept : own_(lock, how) {} \
  AQS_DETAIL_ANALYSIS(assert_##side(lock), requires_##side(lock))                                             \
  guard(Lock& lock, adopt_lock_t how) noexcept : own_(lock, how) {}                                           \
  AQS_DETAIL_ANALYSIS(acquire_##side(lock)) guard(Lock& lock, try_to_lock_t how) : own_(lock, how) {}         \
  AQS_DETAIL_ANALYSIS(acquire_##side(lock))                                                                   \
  guard(Lock& lock, const aqs::detail::duration auto& time) : own_(lock, time) {}                             \
  AQS_DETAIL_ANALYSIS(acquire_##side(lock))                                                                   \
  guard(Lock& lock, const aqs::detail::time_point auto& time) : own_(lock, time) {}                           \
                                                                                                              \
  AQS_DETAIL_ANALYSIS(acquire_##side()) void lock() { own_.lock(); }                                          \
  AQS_DETAIL_ANALYSIS(try_acquire_##side(true)) bool try_lock() { return own_.try_lock(); }                   \
  template <class Rep, class Period>                                                                          \
  AQS_DETAIL_ANALYSIS(try_acquire_##side(true))                                                               \
  bool try_lock_for(const chrono::duration<Rep, Period>& time) {                                              \
    return own_.try_lock_for(time);                                                                           \
  }                                                                                                           \
  template <class Clock, class Duration>                                                                      \
  AQS_DETAIL_ANALYSIS(try_acquire_##side(true))                                                               \
  bool try_lock_until(const chrono::time_point<Clock, Duration>& time) {                                      \
    return own_.try_lock_until(time);                                                                         \
  }                                                                                                           \
  AQS_DETAIL_ANALYSIS(assert_capability(), release_generic_capability()) void unlock() { own_.unlock(); }     \
                                                                                                              \
  void swap(guard& other) noexcept { own_.swap(other.own_); }                                                 \
  Lock* release() noexcept { return static_cast<Lock*>(own_.release()); }                                     \
  [[nodiscard]] bool owns_lock() const noexcept { return own_.owns_lock(); }                                  \
  explicit operator bool() const noexcept { return owns_lock(); }                                             \
  [[nodiscard]] Lock* mutex() const noexcept { return static_cast<Lock*>(own_.mutex()); }                     \
                                                                                                              \
 private:                                                                                                     \
  [[no_unique_address]] guard<typename Lock::base> own_;
// NOLINTEND(bugprone-macro-parentheses)
