// Keeps notified waiters from starving one another on a lock that lets threads barge.
//
// They come back in the order in which they began to wait. If the first of them locks again and again, and so uses up
// what all were notified of, the rest wait anew in the same order, and it happens again. The queue moves all the while,
// so nobody in it becomes overdue. So now and then each thread that waits is promised a turn: once it is in the queue,
// the thread before it sets the overdue mark as it acquires, and goes to the back if it locks again.
#pragma once

#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/roster.hpp>
#include <cstdint>

namespace aqs::detail {

template <class Entry>
concept promisee = requires(Entry& each) { each.is_promised_a_turn.store(true); };

/// Part of a condition, and guarded like its list.
template <platform Platform>
class rotation {
 public:
  /// For a notifier, before it takes anyone off the list.
  template <promisee Entry>
  void promise_if_due(const roster<Platform, Entry>& list) noexcept {
    // A promise may cost one more hand-over, which takes a few hundredths of this.
    constexpr std::int64_t nanoseconds_a_promise = 100'000;
    if (list.first() == nullptr || list.first()->later.load() == nullptr) return;
    if (!Platform::is_older_than(due_.load(), 0)) return;
    std::int64_t due = Platform::mark_time();
    for (Entry* each = list.first(); each != nullptr; each = each->later.load()) {
      each->is_promised_a_turn.store(true);
      due += nanoseconds_a_promise;
    }
    due_.store(due);
  }

 private:
  /// A mark of the time at which the next promises are due.
  var<Platform, std::int64_t> due_{0};
};

}  // namespace aqs::detail
