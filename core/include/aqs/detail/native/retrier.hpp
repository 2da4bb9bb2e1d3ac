// How a real thread retries a lock before it queues or parks.
#pragma once

#include <aqs/detail/lean.hpp>
#include <aqs/detail/native/backoff.hpp>
#include <aqs/detail/platform.hpp>

namespace aqs::detail {

/// There are two ways. Trying often hands the lock over promptly, which pays when threads have work to overlap. But a
/// thread that keeps coming back within a microsecond has too little work to pay for moving the cache line, and does
/// better to leave the holder alone for a while.
///
/// It never yields. A holder on the same core would keep that core for a whole time slice, and a thread that has not
/// yet asked to be woken cannot become overdue.
class [[gnu::visibility("hidden")]] native_retrier {
 public:
  void begin(spin_clock::time_point now) noexcept {
    brief_spins_ = one_less(brief_spins_);
    quick_returns_ =
        now - last_retry_ < back_at_once ? std::min(quick_returns_ + 1, unsigned{returns_to_keep_away}) : 0;
    keep_away_ = quick_returns_ == returns_to_keep_away ? spins_to_forget : one_less(keep_away_);
  }

  /// A thread that waits for others to act is soon waited for in turn, and they may need its core.
  void note_event() noexcept {
    quick_returns_ = keep_away_ = 0;
    brief_spins_ = spins_after_an_event;
  }

  /// Waits for the next try, or gives false.
  bool spin(spin_for what, unsigned round, spin_clock::time_point start, spin_clock::time_point now) noexcept {
    const bool go_on = keep_away_ > 0 ? retry_rarely(what, round, start) : pause_if(now - start < longest(what));
    // A thread that gives up and queues is soon back here, without having had the lock.
    last_retry_ = go_on ? spin_clock::now() : spin_clock::time_point{};
    return go_on;
  }

 private:
  static constexpr std::chrono::microseconds back_at_once{1};
  static constexpr std::chrono::microseconds first_rare_retry{4};
  static constexpr unsigned returns_to_keep_away = 3;
  static constexpr unsigned spins_to_forget = 64;
  static constexpr unsigned spins_after_an_event = 8;

  static unsigned one_less(unsigned count) noexcept { return count > 0 ? count - 1 : 0; }

  /// The first in line holds out longest: the queue, and any new reader, would wait for it beside a free lock.
  [[nodiscard]] spin_clock::duration longest(spin_for what) const noexcept {
    if (what == spin_for::state_as_first) return cost_of_a_sleep;
    return brief_spins_ > 0 ? cost_of_a_sleep / 10 : cost_of_a_sleep / 4;
  }

  static bool retry_rarely(spin_for what, unsigned round, spin_clock::time_point start) noexcept {
    const spin_clock::duration until = first_rare_retry * (1U << round);
    if ((what == spin_for::state_in_rush && round > 0) || until > cost_of_a_sleep) return false;
    relax_cpu_until(start + until);
    return true;
  }

  spin_clock::time_point last_retry_;
  unsigned quick_returns_ = 0;
  unsigned keep_away_ = 0;
  unsigned brief_spins_ = 0;
};

}  // namespace aqs::detail
