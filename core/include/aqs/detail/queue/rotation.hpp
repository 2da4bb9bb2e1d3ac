// Keeps notified waiters from starving one another on a lock that lets threads barge.
//
// They come back in the order in which they began to wait. If the first of them locks again and again, and so uses up
// what all were notified of, the rest wait anew in the same order, and it happens again. The queue moves all the while,
// so nobody in it becomes overdue. So now and then a notifier sets the overdue mark itself, and each notified waiter
// hands that on to the next (acquire.hpp). Until they are through, a thread that locks again goes to the back.
#pragma once

#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/waiters.hpp>
#include <cstdint>

namespace aqs::detail {

/// Part of a condition, and guarded like its list.
template <platform Platform>
class rotation {
 public:
  /// For the lock's holder, whose notification puts `count` waiters in the queue with somebody ahead of them.
  void note_moves(waiters<Platform>& all, unsigned count) noexcept {
    // Each may cost a hand-over more, which takes a few hundredths of this.
    constexpr std::int64_t a_hundred_microseconds = 100'000;
    if (count == 0 || !Platform::is_older_than(last_.load(), a_hundred_microseconds * (std::int64_t{count} + 1)))
      return;
    last_.store(Platform::mark_time());
    all.mark_overdue();
  }

 private:
  var<Platform, std::int64_t> last_{0};
};

}  // namespace aqs::detail
