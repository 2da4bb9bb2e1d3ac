#pragma once

#include <aqs/detail/facade/access.hpp>
#include <aqs/detail/facade/lockable.hpp>
#include <aqs/detail/facade/misuse.hpp>
#include <aqs/detail/facade/take.hpp>
#include <aqs/exclusive_owner.hpp>
#include <aqs/fairness.hpp>
#include <aqs/synchronizer.hpp>
#include <limits>
#include <system_error>

namespace aqs {

namespace detail {

template <platform Platform, fairness Fairness>
class recursive_mutex_sync;
template <platform Platform, fairness Fairness>
inline constexpr bool has_owner<recursive_mutex_sync<Platform, Fairness>> = true;

/// The state is the owner's number of holds.
template <platform Platform, fairness Fairness>
class recursive_mutex_sync : public synchronizer<recursive_mutex_sync<Platform, Fairness>, Platform>, one_swap {
 public:
  static constexpr const char* name = "recursive_mutex";
  static constexpr int max_holds = std::numeric_limits<int>::max();

  bool try_acquire(state auto& holds, int more) {
    if (owner().is_current_thread()) {
      const int held = holds.load();
      if (held > max_holds - more) misuse(std::errc::value_too_large, name, "lock", "too many holds");
      return holds.compare_and_set(held, held + more);
    }
    return !must_queue<Fairness>(holds) && owner().claim_if([&] { return take<Fairness>(holds, 0, more); });
  }

  bool try_release(state auto& holds, int fewer) noexcept {
    const int held = holds.load();
    const int left = held - fewer;
    if (left == 0) owner().clear();
    holds.compare_and_set(held, left);
    return left == 0;
  }

  [[nodiscard]] bool is_held_exclusively() const noexcept { return owner().is_current_thread(); }
  [[nodiscard]] bool is_locked() const noexcept { return this->current_state() != 0; }
  [[nodiscard]] bool is_full_of_own_holds() const noexcept {
    return is_held_exclusively() && this->current_state() == max_holds;
  }
  [[nodiscard]] static bool blocks_itself() noexcept { return false; }

  void after_fork() noexcept {
    if (!is_held_exclusively()) owner().clear();
    recursive_mutex_sync::synchronizer::after_fork(is_held_exclusively() ? this->current_state() : 0);
  }

 private:
  [[nodiscard]] exclusive_owner<Platform>& owner() noexcept { return access::owner_of(*this); }
  [[nodiscard]] const exclusive_owner<Platform>& owner() const noexcept { return access::owner_of(*this); }
};

}  // namespace detail

/// A lock that its holder may take again.
template <detail::platform Platform, fairness Fairness = unfair>
class basic_recursive_mutex : public detail::lockable<detail::recursive_mutex_sync<Platform, Fairness>> {
 public:
  /// The calling thread's holds: zero unless it is the owner.
  [[nodiscard]] int hold_count() const noexcept {
    return this->held_by_current_thread() ? this->sync_.current_state() : 0;
  }
};

using recursive_mutex = basic_recursive_mutex<native_platform>;
using fair_recursive_mutex = basic_recursive_mutex<native_platform, fair>;

template <detail::platform Platform, fairness Fairness = unfair>
using basic_recursive_timed_mutex = basic_recursive_mutex<Platform, Fairness>;
using recursive_timed_mutex = recursive_mutex;

}  // namespace aqs
