// The barrier and the condition: a call puts its name down, and waits until another strikes it off.
#pragma once

#include <algorithm>
#include <aqs/check.hpp>
#include <aqs/wait_status.hpp>
#include <array>
#include <concepts>
#include <cstddef>
#include <optional>
#include <system_error>
#include <utility>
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

  /// The token is the round's number.
  int arrive(int count) {
    if (is_broken_) return broken_token;
    if (count > lacking()) throw std::system_error(std::error_code());
    const auto token = static_cast<int>(ended_.size());
    count == lacking() ? end_round(wait_status::ready) : static_cast<void>(gone_on_ += count);
    return token;
  }

  /// Takes the steps from `first` on.
  blocking<wait_status> wait(int token, unsigned first) {
    if (token == broken_token) return wait_status::broken;
    if (std::cmp_less(token, ended_.size())) return ended_.at(static_cast<std::size_t>(token));
    if (spec::step() == first) return ++with_tokens_, next_step;
    return spec::gives_up() ? blocking<wait_status>(break_round()) : blocked;
  }

  void arrive_and_drop() {
    if (lacking() == 0) throw std::system_error(std::error_code());
    --parties_;
    if (lacking() == 0 && !is_broken_) end_round(wait_status::ready);
  }

  void reset() {
    end_round(wait_status::broken);
    is_broken_ = false;
  }

  [[nodiscard]] bool is_broken() const { return is_broken_; }
  [[nodiscard]] int waiting() const { return static_cast<int>(waiting_.size()) + with_tokens_; }
  [[nodiscard]] int parties() const { return parties_; }

  bool operator==(const barrier&) const = default;

 private:
  static constexpr int broken_token = -1;

  [[nodiscard]] int lacking() const { return parties_ - gone_on_ - static_cast<int>(waiting_.size()); }

  /// The token was read a step earlier, and a request may have come since.
  blocking<wait_status> arrive() {
    if (is_broken_) return wait_status::broken;
    if (lacking() == 0) throw std::system_error(std::error_code());
    if (was_stopped_.at(spec::thread())) return break_round();
    if (lacking() == 1) return end_round(wait_status::ready), wait_status::ready;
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
    ended_.push_back(outcome);
    gone_on_ = with_tokens_ = 0;
  }

  int parties_;
  int gone_on_ = 0;
  int with_tokens_ = 0;
  std::vector<wait_status> ended_;
  bool is_broken_ = false;
  std::vector<unsigned> waiting_;
  std::array<bool, max_threads> was_stopped_{};
  std::array<std::optional<wait_status>, max_threads> outcomes_{};
};

/// A barrier whose calls keep their tokens to themselves.
class split_barrier : public barrier {
 public:
  using barrier::barrier;

  void arrive_only(int count) { arrive(count); }

  blocking<wait_status> arrive_then_wait() {
    int& token = tokens_.at(spec::thread());
    // The arrival counts whether or not stop was requested.
    if (spec::step() == 0) return static_cast<void>(spec::gives_up()), token = arrive(1), next_step;
    return wait(token, 1);
  }

  bool operator==(const split_barrier&) const = default;

 private:
  std::array<int, max_threads> tokens_{};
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
