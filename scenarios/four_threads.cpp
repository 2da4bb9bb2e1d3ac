#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

// Four threads lock and unlock a new lock, with no staging.
// They exclude each other, and all finish.
template <fairness Fairness>
struct lock_and_unlock : with_lock<mutex<Fairness>> {
  void thread(unsigned /*index*/) { this->lock_and_visit(); }

  static bool witness(const moment& now) {
    return swaps_tail(now.last()) && place_of_waiter(now) == place_in_line{3, 3};
  }
};

[[maybe_unused]] const bool registered = add_both<lock_and_unlock, 4>("four_threads/lock_and_unlock", {.deep = true});

}  // namespace
}  // namespace scenarios
