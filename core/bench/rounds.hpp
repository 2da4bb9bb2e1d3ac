// Workloads whose threads go through numbered rounds together.
#pragma once

#include <atomic>
#include <cstdint>
#include <limits>

#include "harness.hpp"

namespace bench {

/// Threads that depend on each other must stop together. Thread 0 names the last round, at a time
/// when nobody can have finished it.
class last_round {
 public:
  /// Call before the round's operation. Gives false for the last one.
  bool goes_on(const worker& self, std::uint64_t round) {
    if (self.index == 0 && self.should_stop() && last_ > round + 2) last_ = round + 2;
    return round < last_.load(std::memory_order_relaxed);
  }

 private:
  alignas(cache_line) std::atomic<std::uint64_t> last_ = std::numeric_limits<std::uint64_t>::max();
};

template <class T>
concept round_based = requires(T& shared) { shared.round(0U, std::uint64_t{0}); };

template <round_based Rounds>
struct in_rounds : Rounds {
  using Rounds::Rounds;
  last_round end;

  void run(worker& self) {
    std::uint64_t number = 0;
    self.repeat([&] {
      const bool more = end.goes_on(self, number);
      this->round(self.index, number++);
      return more;
    });
  }
};

}  // namespace bench
