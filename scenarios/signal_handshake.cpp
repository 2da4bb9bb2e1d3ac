// A waiter sets SIGNAL on its predecessor, and looks once more, before it parks.
#include <array>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

/// Checks that nobody sleeps unless someone is bound to wake it: whenever the holder is in its
/// critical section and no other thread is running, the flag is set and so is every SIGNAL.
template <fairness Fairness>
struct with_wake_invariant : with_held_lock<mutex<Fairness>> {
  bool invariant_held = true;

  void observe(const moment& now) {
    if (!now.last().in("write") || now.last().what != operation::preempt || !anyone_sleeps(now)) return;
    if (now.another_is_about_to(
            [&](const step& next) { return next.what != operation::finish && !now.is_asleep(next.thread); }))
      return;
    const queue_view queue = now.queues().front();
    const auto is_signal = [](const node_view& node) { return node.status == node_status::signal; };
    invariant_held = invariant_held && queue.flag && queue.chain.size() > 1 &&
                     std::all_of(queue.chain.begin(), queue.chain.end() - 1, is_signal);
  }

  void visit_and_unlock() {
    this->section.write();
    AQS_CHECK(invariant_held);
    this->lock.unlock();
  }

  void lock_and_visit() {
    this->lock.lock();
    visit_and_unlock();
  }
};

// A release clears SIGNAL just as the waiter, having seen it, is about to rely on it.
// Whoever clears SIGNAL wakes the waiter.
template <fairness Fairness>
struct set_against_clear : with_wake_invariant<Fairness> {
  void thread(unsigned index) {
    if (index == 0) this->visit_and_unlock();
    if (index < 2) return this->lock_and_visit();
    if (this->lock.try_lock()) this->visit_and_unlock();
  }

  static bool witness(const moment& now) {
    return clears_signal(now.last()) &&
           now.another_is_about_to([](const step& next) { return next.in("set_flag") || next.in("park"); });
  }
};

// A waiter sets SIGNAL on a predecessor that is cancelling.
// Either the predecessor sees the SIGNAL or the waiter sees the cancellation.
template <fairness Fairness>
struct predecessor_cancels : with_wake_invariant<Fairness> {
  unsigned quitter;

  explicit predecessor_cancels(unsigned who) : quitter(who) {}

  void thread(unsigned index) {
    if (index == 1) {
      await_parked(quitter);
      return this->lock_and_visit();
    }
    if (index == 0 && quitter == 0) time_out_on(this->lock);
    const bool holds = index == 0 || (index == quitter && this->lock.try_lock_for(a_while));
    if (holds) this->visit_and_unlock();
  }

  static bool witness(const moment& now) {
    return sets_signal(now.last()) && is_status(now.last().read, node_status::cancelled);
  }
};

// A waiter sets SIGNAL on a predecessor that has the lock and is about to become the head.
// Either the predecessor's release sees the SIGNAL or the waiter sees that it is first.
template <fairness Fairness>
struct predecessor_becomes_head : with_wake_invariant<Fairness> {
  unsigned threads;

  explicit predecessor_becomes_head(unsigned count) : threads(count) {}

  void thread(unsigned index) {
    if (index == 0) this->visit_and_unlock();
    if (index > 0 || threads == 2) this->lock_and_visit();
  }

  static bool witness(const moment& now) {
    return sets_signal(now.last()) && now.last().succeeded && now.another_is_about_to(sets_head);
  }
};

[[maybe_unused]] const std::array registered{
    add_both<set_against_clear, 2>("signal_handshake/set_against_clear"),
    add_both<set_against_clear, 3>("signal_handshake/set_against_clear"),
    add_both<predecessor_cancels, 2>("signal_handshake/predecessor_cancels", {}, 0U),
    add_both<predecessor_cancels, 3>("signal_handshake/predecessor_cancels", {weak::deep}, 2U),
    add_both<predecessor_becomes_head, 2>("signal_handshake/predecessor_becomes_head", {}, 2U),
    add_both<predecessor_becomes_head, 3>("signal_handshake/predecessor_becomes_head", {}, 3U),
};

}  // namespace
}  // namespace scenarios
