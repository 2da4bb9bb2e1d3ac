// How a real thread lets another one finish a few steps. Limits are times, not counts of
// instructions, so they mean the same on every processor.
#pragma once

#include <aqs/detail/lean.hpp>
#include <aqs/detail/native/undisturbed.hpp>
#include <thread>

namespace aqs::detail {

using spin_clock = std::chrono::steady_clock;

/// About what it takes to sleep and be woken, and so the measure of every spin.
[[gnu::visibility("hidden")]] inline constexpr std::chrono::microseconds cost_of_a_sleep{20};

/// Ends a spin if the clock is coarse or stands still.
inline constexpr unsigned most_turns = 1024;

inline void relax_cpu() noexcept {
  for (int i = 0; i < 4; ++i) {
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb");
#else
    __asm__ volatile("");
#endif
  }
}

inline bool pause_if(bool goes_on) noexcept {
  if (goes_on) relax_cpu();
  return goes_on;
}

inline void relax_cpu_until(spin_clock::time_point end) noexcept {
  for (unsigned turn = 0; turn < most_turns && spin_clock::now() < end; ++turn) relax_cpu();
}

/// For a thread whose compare-and-swap has lost. It leaves the cache line to the winner, at first for about as long
/// as moving the line a few times takes. Gives the doublings for the next loss in a row, which stop growing, so that
/// under the checker a loop that keeps losing comes back to a state.
[[gnu::noinline, gnu::cold]] inline unsigned after_collision(unsigned doublings) noexcept {
  constexpr std::chrono::nanoseconds shortest{500};
  constexpr unsigned most_doublings = 3;
  relax_cpu_until(spin_clock::now() + shortest * (1U << doublings));
  return doublings < most_doublings ? doublings + 1 : doublings;
}

[[gnu::noinline]] inline void nap(std::chrono::nanoseconds length) noexcept {
  const errno_kept unchanged;
  const cancellation_deferred not_now;
  std::this_thread::sleep_for(length);
}

[[gnu::noinline]] inline void yield_core() noexcept {
  const errno_kept unchanged;
  std::this_thread::yield();
}

/// Waits for a thread that was preempted in the middle of a few steps. It ends up sleeping,
/// because yielding never lets a thread of lower real-time priority run.
class native_backoff {
 public:
  void pause() noexcept {
    constexpr std::chrono::microseconds short_nap{50};
    if (yields_left_ == 0) return nap(short_nap);
    const spin_clock::time_point before = spin_clock::now();
    yield_core();
    // Once a yield takes as long as a nap, it has no advantage left.
    yields_left_ = spin_clock::now() - before < short_nap ? yields_left_ - 1 : 0;
  }

 private:
  unsigned yields_left_ = 16;
};

}  // namespace aqs::detail
