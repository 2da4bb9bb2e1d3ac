// How real threads wait without parking.
#pragma once

#include <aqs/detail/platform.hpp>
#include <cerrno>
#include <chrono>
#include <thread>

namespace aqs::detail {

inline void relax_cpu(unsigned times) noexcept {
  for (unsigned i = 0; i < times; ++i) {
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb");
#else
    __asm__ volatile("");
#endif
  }
}

/// Spins for about as long as sleeping and being woken would take, which at worst doubles the
/// cost of a wait. Limits are times, not counts, so they mean the same on every processor.
///
/// There are two ways to retry a hook. Trying often hands the lock over promptly, which pays when
/// threads have work to overlap. But a thread that is back within a microsecond has too little
/// work to pay for moving the cache line, and does better to leave the holder alone for a while.
class native_spinner {
 public:
  bool spin(spin_for what, unsigned round) noexcept {
    const clock::time_point now = clock::now();
    if (round == 0) begin(what, now);
    const bool go_on = what == spin_for::event || keep_away_ == 0 ? poll(what, now - start_) : stay_away(what, round);
    last_turn_ = clock::now();
    return go_on;
  }

 private:
  using clock = std::chrono::steady_clock;

  static constexpr std::chrono::nanoseconds back_at_once{700};
  static constexpr std::chrono::microseconds before_yielding{1};
  static constexpr std::chrono::microseconds longest_spin{20};
  /// A yield may run other waiters for long. A few more are still cheaper than a sleep, unless
  /// one has cost a whole time slice.
  static constexpr unsigned cheap_yields = 3;
  static constexpr std::chrono::microseconds time_slice{500};
  static constexpr unsigned spins_to_forget = 16;

  void begin(spin_for what, clock::time_point now) noexcept {
    start_ = now;
    yields_ = 0;
    if (what == spin_for::event) return;
    keep_away_ = now - last_turn_ < back_at_once ? spins_to_forget : keep_away_ - (keep_away_ > 0 ? 1 : 0);
  }

  bool poll(spin_for what, clock::duration spent) noexcept {
    if (spent > longest_spin && (what != spin_for::event || yields_ >= cheap_yields || spent > time_slice))
      return false;
    // After a yield that found other threads to run, spinning would only keep them waiting.
    if (spent < before_yielding && !core_is_shared_) {
      relax_cpu(4);
      return true;
    }
    const clock::time_point before = clock::now();
    std::this_thread::yield();
    core_is_shared_ = clock::now() - before > 2 * before_yielding;
    ++yields_;
    return true;
  }

  [[nodiscard]] bool stay_away(spin_for what, unsigned round) const noexcept {
    const clock::duration until = std::chrono::microseconds(4) * (1U << round);
    if (what == spin_for::state_in_rush || until > longest_spin) return false;
    while (clock::now() - start_ < until) relax_cpu(4);
    return true;
  }

  clock::time_point start_;
  clock::time_point last_turn_;
  unsigned keep_away_ = 0;
  unsigned yields_ = 0;
  bool core_is_shared_ = false;
};

/// Waits for a thread that was preempted in the middle of a few steps. It ends up sleeping,
/// because yielding never lets a thread of lower real-time priority run.
class native_backoff {
 public:
  void pause() noexcept {
    const int saved = errno;
    if (yields_left_ > 0) {
      --yields_left_;
      std::this_thread::yield();
    } else {
      std::this_thread::sleep_for(std::chrono::microseconds(50));
    }
    errno = saved;
  }

 private:
  unsigned yields_left_ = 16;
};

}  // namespace aqs::detail
