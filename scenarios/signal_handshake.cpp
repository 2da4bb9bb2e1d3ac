// The checker's witnesses for shared/signal_handshake.hpp, and an invariant that takes its view of the queue.
#include "shared/signal_handshake.hpp"

#include <array>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

/// Checks that nobody sleeps unless someone is bound to wake it: whenever the holder is in its
/// critical section and no other thread is running, the flag is set and so is every SIGNAL.
template <fairness Fairness, std::destructible Start = with_held_lock<mutex<Fairness>>>
struct with_wake_invariant : Start {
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

template <fairness Fairness>
struct set_against_clear : shared::set_against_clear<with_wake_invariant<Fairness>> {
  static bool witness(const moment& now) {
    return clears_signal(now.last()) &&
           now.another_is_about_to([](const step& next) { return next.in("set_flag") || next.in("park"); });
  }
};

template <fairness Fairness>
struct predecessor_cancels : shared::predecessor_cancels<with_wake_invariant<Fairness>> {
  using shared::predecessor_cancels<with_wake_invariant<Fairness>>::predecessor_cancels;

  static bool witness(const moment& now) {
    return sets_signal(now.last()) && is_status(now.last().read, node_status::cancelled);
  }
};

template <fairness Fairness>
struct predecessor_becomes_head : shared::predecessor_becomes_head<with_wake_invariant<Fairness>> {
  using shared::predecessor_becomes_head<with_wake_invariant<Fairness>>::predecessor_becomes_head;

  static bool witness(const moment& now) {
    return sets_signal(now.last()) && now.last().succeeded && now.another_is_about_to(sets_head);
  }
};

// Three threads lock a new lock, with no staging.
// Whenever both others sleep behind the holder, the flag is set and so is every SIGNAL.
template <fairness Fairness>
struct unstaged : with_wake_invariant<Fairness, with_lock<mutex<Fairness>>> {
  void thread(unsigned /*index*/) { this->lock_and_visit(); }
  static bool witness(const moment& now) {
    return sets_signal(now.last()) && now.last().succeeded && now.another_is_about_to(sets_head);
  }
};

[[maybe_unused]] const std::array registered{
    add_both<unstaged, 3>("signal_handshake/unstaged"),
    add_both<set_against_clear, 2>("signal_handshake/set_against_clear"),
    add_both<set_against_clear, 3>("signal_handshake/set_against_clear"),
    add_both<predecessor_cancels, 2>("signal_handshake/predecessor_cancels", {}, 0U),
    add_both<predecessor_cancels, 3>("signal_handshake/predecessor_cancels", {}, 2U),
    add_both<predecessor_becomes_head, 2>("signal_handshake/predecessor_becomes_head", {}, 2U),
    add_both<predecessor_becomes_head, 3>("signal_handshake/predecessor_becomes_head", {}, 3U),
};

}  // namespace
}  // namespace scenarios
