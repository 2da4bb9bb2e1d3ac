// At which points of a wait a thread spins. How long each spin lasts is the platform's affair.
#pragma once

#include <aqs/detail/platform.hpp>
#include <concepts>
#include <cstdint>

namespace aqs::detail {

/// What a thread does when its first try fails. The questions that its hook asked tell which.
enum class contention : std::uint8_t {
  queue,  ///< The hook is fair: take a place in line at once.
  barge,  ///< It is a lock: try a few more times first.
  watch,  ///< It waits for an event, like a semaphore or a latch: watch the state briefly first.
};

/// How a condition variable's last notification went, which is the best guess at its next.
enum class last_notice : std::uint8_t {
  to_one,      ///< Watch for it as for any turn.
  woke_many,   ///< All go on at once, however long the line, so watch whatever the last sleep took.
  moved_many,  ///< They go on one by one, and to watch would only slow those ahead.
};

/// Serves one wait. No answer of its can make that wait wrong, only slow.
template <platform Platform>
class spin_policy {
 public:
  explicit spin_policy(contention manner) noexcept : manner_(manner) {}

  /// For a thread that has not queued: tries `attempt` for a while, and gives whether it succeeded.
  template <std::predicate OthersWait, std::predicate Attempt>
  [[nodiscard]] bool succeeds_outside(OthersWait others_wait, Attempt attempt, instant until) const {
    if (manner_ == contention::queue) return false;
    spin_for reason = spin_for::event;
    if (manner_ == contention::barge) reason = others_wait() ? spin_for::state_in_rush : spin_for::state;
    for (unsigned round = 0; Platform::spin(reason, round, until); ++round) {
      if (attempt()) return true;
    }
    return false;
  }

  /// Whether the first in line, having lost to a barger, tries again before it asks to be woken.
  /// Releases take their fast path meanwhile.
  [[nodiscard]] bool tries_again(instant until) noexcept {
    if (manner_ == contention::barge && Platform::spin(spin_for::state_as_first, round_++, until)) return true;
    round_ = 0;
    return false;
  }

  /// For the first in line, once the lock is kept for it. The lock would stand idle between its tries, so from now on
  /// it waits as on a fair one.
  void hurry() noexcept { manner_ = contention::queue; }

  /// Where threads barge in, a waiter that woke quickly would only get in their way.
  [[nodiscard]] bool watches_its_parker() const noexcept { return manner_ != contention::barge; }

 private:
  contention manner_;
  unsigned round_ = 0;
};

}  // namespace aqs::detail
