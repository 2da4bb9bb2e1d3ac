// Who owns a lock, and how many times.
#include <array>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

// Holders take the lock again, and let go of one hold, while others queue.
// Re-entry never waits, even on a fair lock, and only the last unlock lets anyone in.
template <fairness Fairness>
struct nested_holds : with_held_lock<aqs::basic_recursive_mutex<platform, Fairness>> {
  void thread(unsigned index) {
    if (index > 0) this->lock.lock();
    if (index < 2) {
      AQS_CHECK(this->lock.try_lock());
      AQS_CHECK(this->lock.hold_count() == 2);
      this->lock.unlock();
    }
    this->visit_and_unlock();
  }

  static bool witness(const moment& now) {
    return now.last().in("put_flag_back") && now.last().succeeded && anyone_sleeps(now);
  }
};

// A thread that does not hold the lock unlocks it, and the holder locks it again, during a hand-over.
// Both are refused, whatever stale owner they see, and change nothing.
template <fairness Fairness>
struct misuse : with_held_lock<mutex<Fairness>> {
  void thread(unsigned index) {
    if (index == 0) {
      AQS_CHECK(is_refused(std::errc::resource_deadlock_would_occur, [this] { this->lock.lock(); }));
      this->visit_and_unlock();
    }
    if (index == 1) return this->lock_and_visit();
    AQS_CHECK(is_refused(std::errc::operation_not_permitted, [this] { this->lock.unlock(); }));
  }

  static bool witness(const moment& now) {
    return now.last().is(operation::load, field::owner) &&
           now.another_is_about_to([](const step& next) { return next.in("set_token") && next.written != 0; });
  }
};

[[maybe_unused]] const std::array registered{
    add_both<nested_holds, 2>("reentrancy/nested_holds"),
    add_both<nested_holds, 3>("reentrancy/nested_holds"),
    add_both<misuse, 2>("reentrancy/misuse"),
    add_both<misuse, 3>("reentrancy/misuse"),
};

}  // namespace
}  // namespace scenarios
