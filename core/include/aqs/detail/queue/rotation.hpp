// Keeps notified waiters from starving one another on a lock that lets threads barge.
//
// They come back in the order in which they began to wait. If the first of them locks again and again, and so uses up
// what all were notified of, the rest wait anew in the same order, and it happens again. The queue moves all the while,
// so nobody in it becomes overdue. So now and then each thread that waits is promised a turn: once it is in the queue,
// the thread before it sets the overdue mark as it acquires, and goes to the back if it locks again. A condition's
// notifier sets it too.
//
// REST  For each waiter that is moved with a promise, two are moved with none before the next promises are made. A
//       promise sets the mark twice at most, so some releases always leave the lock open to a try, however slow the
//       notifications are, and however many conditions share the lock.
#pragma once

#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/roster.hpp>
#include <concepts>
#include <cstdint>

namespace aqs::detail {

/// A base of each entry on a condition's list.
template <platform Platform>
struct promisee {
  var<Platform, bool> is_promised_a_turn{false};
};

/// Part of a condition, and guarded like its list.
template <platform Platform>
class rotation {
 public:
  /// For a notifier, before it takes anyone off the list.
  template <std::derived_from<promisee<Platform>> Entry>
  void promise_if_due(const roster<Platform, Entry>& list) noexcept {
    // A promise may cost one more hand-over, which takes about a tenth of this.
    constexpr std::int64_t nanoseconds_a_promise = 50'000;
    if (list.first() == nullptr || list.first()->later.load() == nullptr) return;
    if (rest_.load() > 0 || !Platform::is_older_than(due_.load(), 0)) return;
    std::int64_t due = Platform::mark_time();
    for (Entry* each = list.first(); each != nullptr; each = each->later.load()) {
      each->is_promised_a_turn.store(true);
      due += nanoseconds_a_promise;
    }
    due_.store(due);
  }

  /// For each waiter that goes to the lock's queue.
  void note_move(const promisee<Platform>& moved) noexcept {
    const std::uint32_t rest = rest_.load();
    if (moved.is_promised_a_turn.load()) {
      rest_.store(rest + 2);
    } else if (rest > 0) {
      rest_.store(rest - 1);
    }
  }

 private:
  /// A mark of the time at which the next promises are due.
  var<Platform, std::int64_t> due_{0};
  /// How many moves with no promise must come before them (REST).
  var<Platform, std::uint32_t> rest_{0};
};

}  // namespace aqs::detail
