// How real threads wait without parking.
#pragma once

#include <aqs/detail/lean.hpp>
#include <aqs/detail/native/backoff.hpp>
#include <aqs/detail/native/retrier.hpp>
#include <aqs/detail/native/yield_budget.hpp>
#include <aqs/detail/platform.hpp>
#include <cstdint>

namespace aqs::detail {

/// Spends about as much of its own time as sleeping and being woken would take, which at worst
/// doubles the cost of a wait. Time that a yield gives to other threads is not its own.
///
/// Hidden, for the reason given in identity.hpp.
class [[gnu::visibility("hidden")]] native_spinner {
 public:
  bool spin(spin_for what, unsigned round) noexcept {
    if (round >= most_turns) return false;
    const spin_clock::time_point now = spin_clock::now();
    if (round == 0) begin(what, now);
    if (what == spin_for::few_steps) return pause_if(now - start_ < cost_of_a_sleep / 4);
    if (!is_event(what)) return retrier_.spin(what, round, start_, now);
    if (is_in_line(what) && start_ - restless_since_ > longest_without_sleep) return false;
    if (what == spin_for::permit && slept_long_) return pause_if(now - start_ < before_yielding);
    return await_event(now);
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
  static constexpr unsigned yields_worth_a_sleep = 16;
  static constexpr std::chrono::microseconds long_sleep = 10 * cost_of_a_sleep;
  /// Short, since the cause of an event may need this very core.
  static constexpr std::chrono::microseconds before_yielding{1};
  /// A yield that takes longer has run another thread.
  static constexpr std::chrono::microseconds idle_yield{2};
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
    if (is_event(what)) {
      retrier_.note_event();
    } else if (what != spin_for::few_steps) {
      retrier_.begin(now);
    }
  }

  bool await_event(spin_clock::time_point now) noexcept {
    const spin_clock::duration spent = now - start_;
    // After a yield that found other threads to run, spinning would only keep them waiting.
    if (pause_if(spent < before_yielding && !core_is_shared_)) return true;
    const yield_budget::balance seen = budget.read();
    core_is_shared_ = false;
    if (spent > time_slice || (spent > cost_of_a_sleep && yields_ >= yields_worth_a_sleep)) return false;
    if (!yield_budget::allows(seen, now)) return false;
    yield_core();
    ++yields_;
    const spin_clock::time_point back = spin_clock::now();
    core_is_shared_ = back - now > idle_yield;
    budget.charge(seen, now, back);
    return true;
  }

  native_retrier retrier_;
  spin_clock::time_point start_;
  /// Since when it has gone from one spin to the next.
  spin_clock::time_point restless_since_;
  unsigned yields_ = 0;
  bool core_is_shared_ = false;
  bool slept_long_ = false;
};

}  // namespace aqs::detail
