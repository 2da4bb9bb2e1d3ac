// The semaphore, the latch and the once flag.
#pragma once

#include <algorithm>
#include <aqs/check.hpp>
#include <aqs/fairness.hpp>
#include <array>
#include <concepts>
#include <optional>
#include <utility>

#include "line.hpp"
#include "stop.hpp"

namespace scenarios::specifications {

template <aqs::fairness Fairness>
class semaphore : line {
 public:
  using line::has_queued_threads;
  using line::queue_length;

  explicit semaphore(int permits) : free_(permits) {}

  blocking<bool> acquire(int count = 1) { return take(count, true); }
  blocking<bool> try_acquire(int count = 1) { return take(count, false); }
  blocking<bool> try_acquire_for(std::regular auto /*time*/, int count = 1) { return take(count, true); }
  void release(int count = 1) { free_ += count; }
  [[nodiscard]] int available() const { return free_; }

  /// A fair one looks at the queue first, as every fair call does.
  blocking<int> drain() {
    if (std::same_as<Fairness, aqs::fair> && spec::step() == 0)
      return has_queued_threads() ? blocking<int>(0) : next_step;
    return std::exchange(free_, 0);
  }

  bool operator==(const semaphore&) const = default;

 private:
  blocking<bool> take(int count, bool waits) {
    return line::acquire({if_unfair<Fairness>(defers_to::nobody), waits},
                         [this, count] { return free_ >= count && (free_ -= count) >= 0; });
  }

  int free_;
};

class latch {
 public:
  explicit latch(int count) : count_(count) {}

  void count_down(int steps = 1) { count_ = std::max(count_ - steps, 0); }
  [[nodiscard]] int count() const { return count_; }
  [[nodiscard]] bool try_wait() const { return count_ == 0; }

  /// A stop request that came first decides. After that, only a latch that is shut lets a wait fail.
  [[nodiscard]] blocking<bool> wait() const {
    if (spec::step() == 0) return finds_stop() ? blocking<bool>(false) : next_step;
    return await();
  }
  [[nodiscard]] blocking<bool> wait_for(std::regular auto /*time*/) const { return wait(); }

  blocking<bool> arrive_and_wait() {
    bool& was_stopped = was_stopped_.at(spec::thread());
    if (spec::step() == 0) return was_stopped = finds_stop(), next_step;
    if (spec::step() == 1) return count_down(), next_step;
    return was_stopped ? false : await();
  }

  bool operator==(const latch&) const = default;

 private:
  [[nodiscard]] blocking<bool> await() const {
    if (try_wait()) return true;
    return spec::gives_up() ? blocking<bool>(false) : blocked;
  }

  int count_;
  std::array<bool, max_threads> was_stopped_{};
};

/// Each call says whether its own function ran, or nothing if it was stopped.
class once {
 public:
  struct failure {};

  blocking<std::optional<bool>> call() { return run(true); }
  blocking<std::optional<bool>> call_and_throw() { return run(false); }

  bool operator==(const once&) const = default;

 private:
  using result = blocking<std::optional<bool>>;

  result run(bool returns) {
    if (spec::step() == 0) return finds_stop() ? result(std::optional<bool>()) : next_step;
    if (runner_ == spec::thread()) {
      runner_.reset();
      is_done_ = returns;
      return returns ? std::optional(true) : throw failure();
    }
    if (is_done_) return std::optional(false);
    if (!runner_) return runner_ = spec::thread(), next_step;
    return spec::gives_up() ? result(std::optional<bool>()) : blocked;
  }

  std::optional<unsigned> runner_;
  bool is_done_ = false;
};

}  // namespace scenarios::specifications
