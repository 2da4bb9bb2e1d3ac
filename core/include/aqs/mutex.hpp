// As <mutex> does, this also gives the recursive locks, call_once and the guards.
#pragma once

#include <aqs/detail/facade/access.hpp>
#include <aqs/detail/facade/lockable.hpp>
#include <aqs/detail/facade/take.hpp>
#include <aqs/exclusive_owner.hpp>
#include <aqs/fairness.hpp>
#include <aqs/once_flag.hpp>
#include <aqs/recursive_mutex.hpp>
#include <aqs/synchronizer.hpp>
#include <cstdint>

namespace aqs {

namespace detail {

template <platform Platform, fairness Fairness>
class mutex_sync;
template <platform Platform, fairness Fairness>
inline constexpr bool has_owner<mutex_sync<Platform, Fairness>> = true;

/// The state is 1 while the lock is held, and 0 otherwise.
template <platform Platform, fairness Fairness>
class mutex_sync : public synchronizer<mutex_sync<Platform, Fairness>, Platform>, one_swap {
 public:
  static constexpr const char* name = "mutex";

  bool try_acquire(state auto& held, int /*unused*/) noexcept {
    return !must_queue<Fairness>(held) && owner().claim_if([&] { return take<Fairness>(held, 0, 1); });
  }

  bool try_release(state auto& held, int /*unused*/) noexcept {
    owner().clear();
    return held.compare_and_set(1, 0);
  }

  [[nodiscard]] bool is_held_exclusively() const noexcept { return owner().is_current_thread(); }
  [[nodiscard]] bool is_locked() const noexcept { return this->current_state() != 0; }
  [[nodiscard]] bool blocks_itself() const noexcept { return is_held_exclusively(); }

  void after_fork() noexcept {
    if (!is_held_exclusively()) owner().clear();
    mutex_sync::synchronizer::after_fork(is_held_exclusively() ? 1 : 0);
  }

 private:
  [[nodiscard]] exclusive_owner<Platform>& owner() noexcept { return access::owner_of(*this); }
  [[nodiscard]] const exclusive_owner<Platform>& owner() const noexcept { return access::owner_of(*this); }
};

}  // namespace detail

/// A lock that one thread holds at a time, once.
template <detail::platform Platform, fairness Fairness = unfair>
class basic_mutex : public detail::lockable<detail::mutex_sync<Platform, Fairness>> {};

using mutex = basic_mutex<native_platform>;
using fair_mutex = basic_mutex<native_platform, fair>;

template <detail::platform Platform, fairness Fairness = unfair>
using basic_timed_mutex = basic_mutex<Platform, Fairness>;
using timed_mutex = mutex;

// The slow paths of `mutex`, each after PREFIX.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define AQS_DETAIL_SLOW_PATHS(PREFIX)                                                            \
  PREFIX void detail::lockable<detail::mutex_sync<native_platform, unfair>>::lock_contended();   \
  PREFIX void detail::lockable<detail::mutex_sync<native_platform, unfair>>::unlock_by_a_call(); \
  PREFIX void detail::waiters<native_platform>::shut_down() noexcept;
// NOLINTEND(bugprone-macro-parentheses)

#ifdef AQS_SEPARATE_COMPILATION
AQS_DETAIL_SLOW_PATHS(extern template)
#endif

}  // namespace aqs
