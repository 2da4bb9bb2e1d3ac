// A waiter gives up: by timeout, by stop, or because its hook throws. The others wait with no
// deadline, so stranding one of them is a deadlock.
#include <array>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

enum class by : std::uint8_t { timeout, stop };

// In a line of parked waiters, one gives up as the holder releases.
// Everyone else is served, and the queue ends up empty.
template <fairness Fairness>
struct one_of_a_line : with_held_lock<mutex<Fairness>> {
  by cause;
  place_in_line quitter;
  stop_source source;

  one_of_a_line(by how, place_in_line who) : cause(how), quitter(who) {}

  void thread(unsigned index) {
    if (index == 0) {
      await_parked(static_cast<unsigned>(quitter.length));
      if (cause == by::stop) source.request_stop();
      return this->visit_and_unlock();
    }
    take_turn(index);
    if (index != quitter.position) return this->lock_and_visit();
    if (cause == by::timeout) return this->visit_unless_timed_out();
    if (this->lock.lock(source.get_token())) this->visit_and_unlock();
  }

  [[nodiscard]] bool witness(const moment& now) const { return cancels(now.last()) && place_of_waiter(now) == quitter; }
};

// The release picks a waiter that is just timing out.
// The wake-up is not swallowed.
template <fairness Fairness>
struct timeout_against_release : with_held_lock<mutex<Fairness>> {
  void thread(unsigned index) {
    if (index == 0) return this->visit_and_unlock();
    index == 1 ? this->visit_unless_timed_out() : this->lock_and_visit();
  }

  static bool witness(const moment& now) { return wakes_a_cancelled_waiter(now); }
};

// Stop is requested at any point of a wait, while the lock is released.
// A request that came first is honoured, and the callback never meets a freed node.
template <fairness Fairness>
struct stop_against_release : with_held_lock<mutex<Fairness>> {
  stop_source source;
  unsigned requester;

  explicit stop_against_release(unsigned who) : requester(who) {}

  void thread(unsigned index) {
    if (index == requester) source.request_stop();
    if (index == 0) this->visit_and_unlock();
    if (index != 1) return;
    const bool was_stopped = source.stop_requested();
    if (!this->lock.lock(source.get_token())) return AQS_CHECK(source.stop_requested());
    AQS_CHECK(!was_stopped);
    this->visit_and_unlock();
  }

  static bool witness(const moment& now) { return wakes_a_cancelled_waiter(now); }
};

// The hook of the waiter that a release has woken throws (JDK-6503247, JDK-8191937).
// That waiter gets the exception, and the one behind it gets the lock.
template <fairness Fairness>
struct throwing_hook : with_held_lock<users_lock<Fairness>> {
  throwing_hook() { this->lock.victim = 1; }

  void thread(unsigned index) {
    if (index == 0) return this->visit_and_unlock();
    if (index != 1) return this->lock_and_visit();
    try {
      this->lock.lock();
      fail("the exception was swallowed");
    } catch (const typename users_lock<Fairness>::hook_failure&) {
      return;
    }
  }

  static bool witness(const moment& now) { return cancels(now.last()) && (now.threads() == 2 || now.is_asleep(2)); }
};

// Two neighbours at the end of the queue give up at once (JDK-8191483).
// Neither is left behind to make a fair try_lock fail.
template <fairness Fairness>
struct neighbours : with_held_lock<mutex<Fairness>> {
  unsigned threads;

  explicit neighbours(unsigned count) : threads(count) {}

  void thread(unsigned index) {
    if (index > 0) return this->visit_unless_timed_out();
    if (threads == 2) time_out_on(this->lock);
    this->visit_and_unlock();
  }

  static bool witness(const moment& now) {
    // One swings the tail back over the other's node.
    const step& done = now.last();
    if (!done.in("trim") || done.on != field::prev) return false;
    const std::optional<node_view> node = node_touched(now);
    return node && node->thread != done.thread;
  }
};

// Two neighbours give up at once, in front of a third waiter.
// It steps over both, and is served.
template <fairness Fairness>
struct neighbours_in_front : with_held_lock<mutex<Fairness>> {
  void thread(unsigned index) {
    if (index == 0) {
      time_out_on(this->lock);
      return this->visit_and_unlock();
    }
    await_parked(index - 1);
    index == 1 ? this->visit_unless_timed_out() : this->lock_and_visit();
  }

  static bool witness(const moment& now) {
    return steps_over(now.last()) &&
           std::ranges::count(now.queues().front().chain, node_status::cancelled, &node_view::status) == 2;
  }
};

[[maybe_unused]] const std::array registered{
    add_both<one_of_a_line, 3>("cancellation/first_by_timeout", {}, by::timeout, place_in_line{1, 2}),
    add_both<one_of_a_line, 3>("cancellation/last_by_timeout", {}, by::timeout, place_in_line{2, 2}),
    add_both<one_of_a_line, 4>("cancellation/middle_by_timeout", {}, by::timeout, place_in_line{2, 3}),
    add_both<one_of_a_line, 3>("cancellation/first_by_stop", {}, by::stop, place_in_line{1, 2}),
    add_both<one_of_a_line, 3>("cancellation/last_by_stop", {}, by::stop, place_in_line{2, 2}),
    add_both<one_of_a_line, 4>("cancellation/middle_by_stop", {}, by::stop, place_in_line{2, 3}),
    add_both<timeout_against_release, 2>("cancellation/timeout_against_release"),
    add_both<timeout_against_release, 3>("cancellation/timeout_against_release", {weak::never}),
    add_both<stop_against_release, 2>("cancellation/stop_against_release", {}, 0U),
    add_both<stop_against_release, 3>("cancellation/stop_against_release", {}, 2U),
    add_both<throwing_hook, 2>("cancellation/throwing_hook"),
    add_both<throwing_hook, 3>("cancellation/throwing_hook", {weak::deep}),
    add_both<neighbours, 2>("cancellation/neighbours", {}, 2U),
    add_both<neighbours, 3>("cancellation/neighbours", {weak::never}, 3U),
    add_both<neighbours_in_front, 3>("cancellation/neighbours_in_front", {weak::never}),
};

}  // namespace
}  // namespace scenarios
