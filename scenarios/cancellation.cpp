// The checker's witnesses for shared/cancellation.hpp.
#include "shared/cancellation.hpp"

#include <array>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

using shared::by;

template <fairness Fairness>
struct one_of_a_line : shared::one_of_a_line<Fairness> {
  using shared::one_of_a_line<Fairness>::one_of_a_line;

  [[nodiscard]] bool witness(const moment& now) const {
    return cancels(now.last()) && place_of_waiter(now) == place_in_line{this->quitter, this->waiters};
  }
};

template <fairness Fairness>
struct timeout_against_release : shared::timeout_against_release<Fairness> {
  static bool witness(const moment& now) { return wakes_a_cancelled_waiter(now); }
};

template <fairness Fairness>
struct stop_against_release : shared::stop_against_release<Fairness> {
  using shared::stop_against_release<Fairness>::stop_against_release;

  static bool witness(const moment& now) { return wakes_a_cancelled_waiter(now); }
};

template <fairness Fairness>
struct throwing_hook : shared::throwing_hook<Fairness> {
  static bool witness(const moment& now) { return cancels(now.last()) && (now.threads() == 2 || now.is_asleep(2)); }
};

template <fairness Fairness>
struct neighbours : shared::neighbours<Fairness> {
  using shared::neighbours<Fairness>::neighbours;

  static bool witness(const moment& now) {
    // One swings the tail back over the other's node.
    const step& done = now.last();
    if (!done.in("trim") || done.on != field::prev) return false;
    const std::optional<node_view> node = node_touched(now);
    return node && node->thread != done.thread;
  }
};

template <fairness Fairness>
struct neighbours_in_front : shared::neighbours_in_front<Fairness> {
  static bool witness(const moment& now) {
    return steps_over(now.last()) &&
           std::ranges::count(now.queues().front().chain, node_status::cancelled, &node_view::status) == 2;
  }
};

// The second of three waiters gives up, and then the first is stopped as the holder releases.
// The third, which has stepped over the second, is woken by the first.
template <fairness Fairness>
struct second_then_first : with_held_lock<mutex<Fairness>> {
  stop_source source;

  void thread(unsigned index) {
    if (index == 1) return this->lock.lock(source.get_token()) ? this->visit_and_unlock() : void();
    await_parked(1);
    if (index == 2) return this->lock_and_visit();
    time_out_on(this->lock);
    await_parked(2);
    source.request_stop();
    this->visit_and_unlock();
  }

  static bool witness(const moment& now) {
    return now.last().thread == 2 && steps_over(now.last()) && now.is_asleep(1);
  }
};

// Three threads come to a new lock, with no staging, and one of them may time out.
// The other two are served, and the queue ends up empty.
template <fairness Fairness>
struct unstaged : with_lock<mutex<Fairness>> {
  void thread(unsigned index) { index == 0 ? this->visit_unless_timed_out() : this->lock_and_visit(); }
  static bool witness(const moment& now) { return wakes_a_cancelled_waiter(now); }
};

[[maybe_unused]] const std::array registered{
    add_both<unstaged, 3>("cancellation/unstaged"),
    add_both<one_of_a_line, 3>("cancellation/first_by_timeout", {}, by::timeout, 1U, 2U),
    add_both<one_of_a_line, 3>("cancellation/last_by_timeout", {}, by::timeout, 2U, 2U),
    add_both<one_of_a_line, 4>("cancellation/middle_by_timeout", {}, by::timeout, 2U, 3U),
    add_both<one_of_a_line, 3>("cancellation/first_by_stop", {}, by::stop, 1U, 2U),
    add_both<one_of_a_line, 3>("cancellation/last_by_stop", {}, by::stop, 2U, 2U),
    add_both<one_of_a_line, 4>("cancellation/middle_by_stop", {}, by::stop, 2U, 3U),
    add_both<timeout_against_release, 2>("cancellation/timeout_against_release"),
    add_both<timeout_against_release, 3>("cancellation/timeout_against_release"),
    add_both<stop_against_release, 2>("cancellation/stop_against_release", {}, 0U),
    add_both<stop_against_release, 3>("cancellation/stop_against_release", {}, 2U),
    add_both<throwing_hook, 2>("cancellation/throwing_hook"),
    add_both<throwing_hook, 3>("cancellation/throwing_hook"),
    add_both<neighbours, 2>("cancellation/neighbours", {}, 2U),
    add_both<neighbours, 3>("cancellation/neighbours", {}, 3U),
    add_both<neighbours_in_front, 3>("cancellation/neighbours_in_front"),
    add<second_then_first<aqs::fair>, 3>("cancellation/second_then_first_fair"),
};

}  // namespace
}  // namespace scenarios
