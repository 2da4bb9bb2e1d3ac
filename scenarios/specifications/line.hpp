// How a call waits for anything that has a queue. A primitive's specification says when a call can
// have what it wants; this says who may ask when.
#pragma once

#include <algorithm>
#include <aqs/check.hpp>
#include <aqs/fairness.hpp>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace scenarios::specifications {

using namespace aqs::check;  // NOLINT(google-build-using-namespace): this is the scenarios' vocabulary.

/// Whom a newcomer lets go first. Each takes in those before it.
enum class defers_to : std::uint8_t { nobody, an_overdue_waiter, a_writer_in_front, everyone };

template <aqs::fairness Fairness>
constexpr defers_to if_unfair(defers_to manners) {
  return std::same_as<Fairness, aqs::fair> ? defers_to::everyone : manners;
}

struct wish {
  defers_to manners;
  bool waits;
  bool is_writer = false;
};

class line {
 public:
  /// `take` takes what the call wants if that is to be had. The steps are those that the reference
  /// lists: look at the queue, try, join, be served or give up, and leave.
  template <std::predicate Take>
  blocking<bool> acquire(wish wanted, Take take) {
    visitor& own = visitors_.at(spec::thread());
    switch (spec::step()) {
      case 0: own = {.is_writer = wanted.is_writer, .may_try = !must_defer(wanted.manners)}; return next_step;
      case 1:
        if (own.may_try && !meets_an_overdue_waiter(wanted.manners) && take()) return true;
        return wanted.waits ? blocking<bool>(next_step) : false;
      case 2: order_.push_back(spec::thread()); return next_step;
      case 3:
        own.was_served = !spec::gives_up();
        if (own.was_served && !(order_.front() == spec::thread() && take())) return blocked;
        std::erase(order_, spec::thread());
        own.is_leaving = true;
        return next_step;
      default: own.is_leaving = false; return own.was_served;
    }
  }

  [[nodiscard]] std::size_t queue_length() const {
    const auto counts = [](const visitor& each) { return each.is_leaving && spec::may(still_counts); };
    return order_.size() + static_cast<std::size_t>(std::ranges::count_if(visitors_, counts));
  }

  [[nodiscard]] bool has_queued_threads() const { return queue_length() > 0; }

  bool operator==(const line&) const = default;

 private:
  static constexpr const char* still_counts = "a thread that was served or gave up counts until its node is unlinked";

  struct visitor {
    bool is_writer = false;
    bool may_try = false;
    bool was_served = false;
    bool is_leaving = false;

    bool operator==(const visitor&) const = default;
  };

  [[nodiscard]] bool meets_an_overdue_waiter(defers_to manners) const {
    return manners != defers_to::nobody && manners != defers_to::everyone && has_queued_threads() &&
           spec::may("the first in line may be overdue");
  }

  [[nodiscard]] bool must_defer(defers_to manners) const {
    if (manners <= defers_to::an_overdue_waiter || !has_queued_threads()) return false;
    if (manners == defers_to::everyone) return true;
    if (spec::may("while nodes are backed up nobody may walk the queue, and a reader assumes the worst")) return true;
    const auto is_a_leaving_reader = [](const visitor& each) { return each.is_leaving && !each.is_writer; };
    if (std::ranges::any_of(visitors_, is_a_leaving_reader) && spec::may(still_counts)) return false;
    return !order_.empty() && visitors_.at(order_.front()).is_writer;
  }

  std::vector<unsigned> order_;
  std::array<visitor, max_threads> visitors_{};
};

}  // namespace scenarios::specifications
