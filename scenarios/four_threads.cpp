#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

// Four threads lock and unlock a new lock, with no staging.
// They exclude each other, and all finish.
template <fairness Fairness>
struct lock_and_unlock : with_lock<mutex<Fairness>> {
  unsigned placed = 0;

  void thread(unsigned /*index*/) { this->lock_and_visit(); }

  /// The threads are alike, so every execution is, but for their numbers, one in which they take
  /// the lock or join the queue in the order 0, 1, 2, 3. Only those are searched.
  bool is_redundant(const moment& now) {
    const step& done = now.last();
    const bool takes_a_place = writes_state(done) || (swaps_tail(done) && done.succeeded);
    if (!takes_a_place || done.thread < placed) return false;
    return done.thread != placed++;
  }

  static bool witness(const moment& now) {
    return swaps_tail(now.last()) && place_of_waiter(now) == place_in_line{3, 3};
  }
};

[[maybe_unused]] const bool registered =
    add_both<lock_and_unlock, 4>("four_threads/lock_and_unlock", {.weak = weak::never, .deep = true});

}  // namespace
}  // namespace scenarios
