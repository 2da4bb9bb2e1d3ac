// Yielding is the fastest way for threads on one core to take turns, unless a busy thread is there
// too. Then each yield loses a time slice, where a sleeper would have been woken at once. So a
// process may lose only a small part of its time that way, and otherwise sleeps.
#pragma once

#include <aqs/detail/lean.hpp>
#include <aqs/detail/native/backoff.hpp>
#include <atomic>

namespace aqs::detail {

/// A yield that takes longer has given the core to a thread that keeps it for as long as it may.
[[gnu::visibility("hidden")]] inline constexpr std::chrono::milliseconds time_slice{1};

/// All relaxed: it orders nothing, and any value is safe.
class yield_budget {
 public:
  /// The debt, as the time at which it will have been repaid.
  using balance = spin_clock::time_point;

  [[nodiscard]] balance read() const noexcept { return balance_.load(std::memory_order_relaxed); }

  [[nodiscard]] static bool allows(balance seen, spin_clock::time_point now) noexcept { return seen <= now + credit; }

  /// For a yield that began with the balance `seen`. A stall counts once, however many threads it hit.
  void charge(balance seen, spin_clock::time_point began, spin_clock::time_point ended) noexcept {
    if (ended - began <= time_slice) return;
    const spin_clock::duration lost = std::min<spin_clock::duration>(ended - began, longest_stall);
    balance_.compare_exchange_strong(seen, std::max(seen, ended) + lost * repayment, std::memory_order_relaxed);
  }

 private:
  /// One part in this many may be lost.
  [[gnu::visibility("hidden")]] static constexpr int repayment = 16;
  /// Forgives the odd stall, which any machine has.
  [[gnu::visibility("hidden")]] static constexpr std::chrono::milliseconds credit{100};
  /// More than this is a process that was stopped, not a busy neighbour.
  [[gnu::visibility("hidden")]] static constexpr std::chrono::milliseconds longest_stall{20};

  std::atomic<balance> balance_{balance{}};
};

}  // namespace aqs::detail
