// Enqueue takes three steps, and other threads act between them.
#include <array>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

/// The threads that have swapped the tail and not yet acquired, in the order of their swaps.
class arrivals {
 public:
  void observe(const step& done) {
    if (swaps_tail(done) && done.succeeded) order_.at(size_++) = done.thread;
  }

  [[nodiscard]] std::vector<unsigned> waiting() const { return {order_.begin(), order_.begin() + size_}; }

  [[nodiscard]] unsigned as_mask() const {
    unsigned mask = 0;
    for (unsigned place = 0; place < size_; ++place) mask |= 1U << order_.at(place);
    return mask;
  }

  /// A thread that queued must be the first of them.
  void acquired(unsigned thread) {
    if ((as_mask() >> thread & 1U) == 0) return;
    AQS_CHECK(order_.front() == thread);
    order_ = {order_[1], order_[2], 0};
    --size_;
  }

 private:
  std::array<unsigned, 3> order_{};
  unsigned size_ = 0;
};

// Three threads lock at once, and two of them point at the same old tail.
// No node is lost, those who queue are served in the order of their swaps, and nobody overtakes a fair queue.
template <fairness Fairness>
struct racing_enqueuers : with_lock<mutex<Fairness>> {
  arrivals line;

  explicit racing_enqueuers(bool used) {
    if (used) give_a_head(this->lock);
  }

  void thread(unsigned index) {
    const unsigned ahead = std::same_as<Fairness, aqs::fair> ? line.as_mask() : 0;
    this->lock.lock();
    AQS_CHECK((line.as_mask() & ahead) == 0);
    line.acquired(index);
    this->visit_and_unlock();
  }

  void observe(const moment& now) { line.observe(now.last()); }
  static bool witness(const moment& now) { return swaps_tail(now.last()) && !now.last().succeeded; }
};

// Two threads both find no queue, and both make a dummy head.
// One head is used, the other is freed, and the waiter is served.
template <fairness Fairness>
struct two_creators : with_lock<mutex<Fairness>> {
  two_creators() { this->lock.lock(); }

  void thread(unsigned index) {
    if (index > 0) return this->lock_and_visit();
    time_out_on(this->lock);
    this->visit_and_unlock();
  }

  static bool witness(const moment& now) {
    return now.last().is(operation::compare_exchange, field::head) && !now.last().succeeded;
  }
};

// An earlier waiter has left SIGNAL on the head, and the release finds no `next` yet.
// The walk back from the tail is safe, and every waiter is served.
template <fairness Fairness>
struct release_in_window : with_held_lock<mutex<Fairness>> {
  release_in_window() { time_out_on(this->lock); }

  void thread(unsigned index) { index == 0 ? this->visit_and_unlock() : this->lock_and_visit(); }

  static bool witness(const moment& now) { return gives_permit(now.last()) && now.another_is_about_to(links_next); }
};

// The holder asks who waits while the queue is being created and `next` lags (JDK-6803402).
// The answer has everyone who had swapped the tail before the question, in that order.
template <fairness Fairness>
struct query_in_window : with_lock<mutex<Fairness>> {
  arrivals line;

  query_in_window() { this->lock.lock(); }

  void thread(unsigned index) {
    if (index > 0) return this->lock_and_visit();
    ask();
    asked = true;
    line = {};
    this->lock.unlock();
  }

  void ask() {
    const bool anyone_before = line.as_mask() != 0;
    const bool anyone = this->lock.has_queued_threads();
    AQS_CHECK(anyone ? line.as_mask() != 0 : !anyone_before);
    const auto at_least = static_cast<std::size_t>(std::popcount(line.as_mask()));
    const std::vector<unsigned> answer = this->lock.queued_threads();
    std::vector<unsigned> truth = line.waiting();
    AQS_CHECK(answer.size() >= at_least && answer.size() <= truth.size());
    truth.resize(answer.size());
    AQS_CHECK(answer == truth);
  }

  void observe(const moment& now) {
    if (!asked) line.observe(now.last());
  }
  static bool witness(const moment& now) { return now.last().in("walk_back") && now.another_is_about_to(links_next); }

  bool asked = false;
};

// A waiter gives up when its successor has swapped the tail but not yet linked itself.
// The successor is not lost.
template <fairness Fairness>
struct cancel_in_window : with_held_lock<mutex<Fairness>> {
  void thread(unsigned index) {
    if (index > 0) return this->lock_and_visit();
    time_out_on(this->lock);
    this->visit_and_unlock();
  }

  static bool witness(const moment& now) {
    if (!cancels(now.last()) || !now.another_is_about_to(links_next)) return false;
    const place_in_line place = place_of_waiter(now);
    return place.position + 1 == place.length;
  }
};

// Between a thread's look at the tail and its swap, that node is freed and a new one gets its address.
// The swap that succeeds by this accident is still right.
template <fairness Fairness>
struct reused_address : with_held_lock<mutex<Fairness>> {
  void thread(unsigned index) {
    if (index > 0) return this->lock_and_visit();
    time_out_on(this->lock);
    time_out_on(this->lock);
    this->visit_and_unlock();
  }

  static bool witness(const moment& now) {
    const step& done = now.last();
    return done.what == operation::allocate &&
           now.another_is_about_to([&](const step& next) { return swaps_tail(next) && next.expected == done.read; });
  }
};

[[maybe_unused]] const std::array registered{
    add_both<two_creators, 2>("tail_fork/two_creators"),
    add_both<racing_enqueuers, 3>("tail_fork/fresh_queue", {weak::never}, false),
    add_both<racing_enqueuers, 3>("tail_fork/used_queue", {}, true),
    add_both<release_in_window, 2>("tail_fork/release_in_window"),
    add_both<release_in_window, 3>("tail_fork/release_in_window", {weak::never}),
    add_both<query_in_window, 2>("tail_fork/query_in_window"),
    add_both<query_in_window, 3>("tail_fork/query_in_window", {weak::never}),
    add_both<cancel_in_window, 2>("tail_fork/cancel_in_window"),
    add_both<cancel_in_window, 3>("tail_fork/cancel_in_window", {weak::never}),
    add_both<reused_address, 2>("tail_fork/reused_address", {.reuse_addresses = true}),
};

}  // namespace
}  // namespace scenarios
