// How real threads wait without parking.
#pragma once

#include <aqs/detail/lean.hpp>
#include <aqs/detail/native/backoff.hpp>
#include <aqs/detail/native/yield_budget.hpp>
#include <aqs/detail/platform.hpp>
#include <cstdint>

namespace aqs::detail {

/// Spends about as much of its own time as sleeping and being woken would take, which at worst
/// doubles the cost of a wait. Time that a yield gives to other threads is not its own.
///
/// There are two ways to retry a lock. Trying often hands it over promptly, which pays when threads
/// have work to overlap. But a thread that keeps coming back within a microsecond has too little work
/// to pay for moving the cache line, and does better to leave the holder alone for a while.
///
/// Hidden, for the reason given in identity.hpp.
class [[gnu::visibility("hidden")]] native_spinner {
 public:
  bool spin(spin_for what, unsigned round) noexcept {
    if (round >= most_turns) return false;
    const spin_clock::time_point now = spin_clock::now();
    if (round == 0) begin(what, now);
    if (what == spin_for::few_steps) return now - start_ < before_yielding_for_a_lock && pause();
    if (is_in_line(what) && start_ - restless_since_ > longest_without_sleep) return false;
    if (what == spin_for::permit && slept_long_) return now - start_ < before_yielding_for_an_event && pause();
    if (is_event(what)) return await_event(now);
    const bool go_on = keep_away_ > 0 ? retry_rarely(what, round) : retry_often(what, now);
    // A thread that gives up and queues is soon back here, without having had the lock.
    last_retry_ = go_on ? spin_clock::now() : spin_clock::time_point{};
    return go_on;
  }

  /// After a long sleep the next turn is probably far off too, and yields would only slow those ahead.
  void note_sleep(spin_clock::time_point began, spin_clock::time_point ended) noexcept {
    slept_long_ = ended - began > long_sleep;
    restless_since_ = ended;
  }

  /// Whether threads that began to wait for an event at `mark` may still be yielding to each other.
  static bool outlasts(std::int64_t mark) noexcept {
    const spin_clock::time_point now = spin_clock::now();
    return now.time_since_epoch() - std::chrono::nanoseconds(mark) < time_slice &&
           yield_budget::allows(budget.read(), now);
  }

 private:
  static constexpr std::chrono::microseconds cost_of_a_sleep{20};
  static constexpr unsigned yields_worth_a_sleep = 16;
  static constexpr std::chrono::microseconds long_sleep = 10 * cost_of_a_sleep;
  /// A running holder is worth a longer wait than an event, whose cause may need this very core.
  static constexpr std::chrono::microseconds before_yielding_for_a_lock = cost_of_a_sleep / 4;
  static constexpr std::chrono::microseconds before_yielding_for_an_event{1};
  /// A yield that takes longer has run another thread.
  static constexpr std::chrono::microseconds idle_yield{2};
  static constexpr std::chrono::microseconds back_at_once{1};
  static constexpr std::chrono::microseconds first_rare_retry{4};
  static constexpr unsigned returns_to_keep_away = 3;
  static constexpr unsigned spins_to_forget = 64;
  static constexpr unsigned spins_after_an_event = 8;
  /// Threads that only yield run in a fixed order, in which one of them may always come too late. One that is woken is
  /// placed afresh, and often runs at once.
  static constexpr std::chrono::microseconds longest_without_sleep = 25 * cost_of_a_sleep;

  /// Only a hint, so it does no harm if each shared object has its own.
  static inline constinit yield_budget budget;

  static bool is_in_line(spin_for what) noexcept { return what == spin_for::permit || what == spin_for::broadcast; }
  static bool is_event(spin_for what) noexcept { return what == spin_for::event || is_in_line(what); }

  void begin(spin_for what, spin_clock::time_point now) noexcept {
    if (now - start_ > longest_without_sleep) restless_since_ = now;
    start_ = now;
    yields_ = 0;
    if (what == spin_for::few_steps) return;
    if (is_event(what)) {
      // A thread that waits for others to act is soon waited for in turn.
      awaited_ = spins_after_an_event;
      quick_returns_ = keep_away_ = 0;
      return;
    }
    awaited_ = one_less(awaited_);
    quick_returns_ =
        now - last_retry_ < back_at_once ? std::min(quick_returns_ + 1, unsigned{returns_to_keep_away}) : 0;
    keep_away_ = quick_returns_ == returns_to_keep_away ? spins_to_forget : one_less(keep_away_);
  }

  static unsigned one_less(unsigned count) noexcept { return count > 0 ? count - 1 : 0; }

  bool await_event(spin_clock::time_point now) noexcept {
    // After a yield that found other threads to run, spinning would only keep them waiting.
    if (now - start_ < before_yielding_for_an_event && !core_is_shared_) return pause();
    const yield_budget::balance seen = budget.read();
    core_is_shared_ = false;
    if (!yield(seen, now)) return false;
    const spin_clock::time_point back = spin_clock::now();
    core_is_shared_ = back - now > idle_yield;
    budget.charge(seen, now, back);
    return true;
  }

  /// A newcomer's yields are not charged, since others take the lock in its place, unless they may be waiting for this
  /// very thread. The first in line does not yield: the queue, and any new reader, would wait for it beside a free
  /// lock.
  bool retry_often(spin_for what, spin_clock::time_point now) noexcept {
    if (now - start_ < before_yielding_for_a_lock) return pause();
    if (what == spin_for::state_as_first) return now - start_ < cost_of_a_sleep && pause();
    const yield_budget::balance seen = budget.read();
    if (!yield(seen, now)) return false;
    if (awaited_ > 0) budget.charge(seen, now, spin_clock::now());
    return true;
  }

  [[nodiscard]] bool retry_rarely(spin_for what, unsigned round) const noexcept {
    const spin_clock::duration until = first_rare_retry * (1U << round);
    if ((what == spin_for::state_in_rush && round > 0) || until > cost_of_a_sleep) return false;
    relax_cpu_until(start_ + until);
    return true;
  }

  static bool pause() noexcept {
    relax_cpu();
    return true;
  }

  /// Gives false instead if it is time to sleep.
  bool yield(yield_budget::balance seen, spin_clock::time_point now) noexcept {
    const spin_clock::duration spent = now - start_;
    if (spent > time_slice || (spent > cost_of_a_sleep && yields_ >= yields_worth_a_sleep)) return false;
    if (!yield_budget::allows(seen, now)) return false;
    yield_core();
    ++yields_;
    return true;
  }

  spin_clock::time_point start_;
  spin_clock::time_point last_retry_;
  /// Since when it has gone from one spin to the next.
  spin_clock::time_point restless_since_;
  unsigned quick_returns_ = 0;
  unsigned keep_away_ = 0;
  unsigned awaited_ = 0;
  unsigned yields_ = 0;
  bool core_is_shared_ = false;
  bool slept_long_ = false;
};

}  // namespace aqs::detail
