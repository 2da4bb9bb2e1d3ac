// The barrier and the condition: a call puts its name down, and waits until another strikes it off.
#pragma once

#include <algorithm>
#include <aqs/check.hpp>
#include <aqs/wait_status.hpp>
#include <array>
#include <concepts>
#include <cstddef>
#include <optional>
#include <vector>

#include "stop.hpp"

namespace aqs {

/// For the table of a program that fails.
inline const char* to_string(wait_status status) {
  return std::array{"ready", "timeout", "stopped", "broken"}.at(static_cast<std::size_t>(status));
}

}  // namespace aqs

namespace scenarios::specifications {

using aqs::wait_status;

inline wait_status why_it_gave_up() { return spec::stop_requested() ? wait_status::stopped : wait_status::timeout; }

class barrier {
 public:
  explicit barrier(int parties) : parties_(parties) {}

  blocking<wait_status> arrive_and_wait() {
    if (spec::step() == 0) return was_stopped_.at(spec::thread()) = finds_stop(), next_step;
    if (spec::step() == 1) return arrive();
    if (const std::optional<wait_status> told = outcomes_.at(spec::thread())) return *told;
    if (!spec::gives_up()) return blocked;
    return break_round();
  }
  blocking<wait_status> arrive_and_wait_for(std::regular auto /*time*/) { return arrive_and_wait(); }

  void reset() {
    end_round(wait_status::broken);
    is_broken_ = false;
  }

  [[nodiscard]] bool is_broken() const { return is_broken_; }
  [[nodiscard]] int waiting() const { return static_cast<int>(waiting_.size()); }

  bool operator==(const barrier&) const = default;

 private:
  /// The token was read a step earlier, and a request may have come since.
  blocking<wait_status> arrive() {
    if (is_broken_) return wait_status::broken;
    if (was_stopped_.at(spec::thread())) return break_round();
    if (waiting() + 1 == parties_) return end_round(wait_status::ready), wait_status::ready;
    waiting_.push_back(spec::thread());
    outcomes_.at(spec::thread()).reset();
    return next_step;
  }

  wait_status break_round() {
    end_round(wait_status::broken);
    is_broken_ = true;
    return why_it_gave_up();
  }

  void end_round(wait_status outcome) {
    for (const unsigned party : waiting_) outcomes_.at(party) = outcome;
    waiting_.clear();
  }

  int parties_;
  bool is_broken_ = false;
  std::vector<unsigned> waiting_;
  std::array<bool, max_threads> was_stopped_{};
  std::array<std::optional<wait_status>, max_threads> outcomes_{};
};

/// Each call is made under the lock, which makes it one step; a wait is two.
class condition {
 public:
  blocking<wait_status> wait() {
    if (spec::step() == 0) {
      if (finds_stop()) return wait_status::stopped;
      waiting_.push_back(spec::thread());
      return next_step;
    }
    if (std::ranges::count(waiting_, spec::thread()) == 0) return wait_status::ready;
    if (!spec::gives_up()) return blocked;
    std::erase(waiting_, spec::thread());
    return why_it_gave_up();
  }
  blocking<wait_status> wait_for(std::regular auto /*time*/) { return wait(); }

  void notify_one() {
    if (!waiting_.empty()) waiting_.erase(waiting_.begin());
  }
  void notify_all() { waiting_.clear(); }
  [[nodiscard]] std::size_t waiter_count() const { return waiting_.size(); }

  bool operator==(const condition&) const = default;

 private:
  std::vector<unsigned> waiting_;
};

}  // namespace scenarios::specifications
