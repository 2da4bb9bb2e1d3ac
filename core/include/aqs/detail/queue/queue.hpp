// The links of the CLH queue. Who may call what, and when, is told in waiters.hpp.
//
//            +------+  prev  +-----+  prev  +-----+
//   head --> | done | <----- |  B  | <----- |  C  | <-- tail
//            |      | -----> |     | - - -> |     |
//            +------+  next  +-----+  next  +-----+
//
// The head stands for the thread that acquired last, or is a dummy; the waiters are behind it.
//
// CHAIN  Every waiter is on the chain of prev links from the tail.
// OWNER  Whoever takes a node off that chain retires it: its successor, or the thread that swings
//        the tail back over it. So a waiter may always touch its own predecessor.
// NEXT   No next link on the chain points to a retired node.
#pragma once

#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/node.hpp>
#include <aqs/detail/queue/reservation.hpp>
#include <atomic>
#include <concepts>

namespace aqs::detail {

template <platform Platform>
class queue {
 public:
  using node = detail::node<Platform>;

  [[nodiscard]] node* head() const noexcept { return head_.load(); }

  /// Needs no pin, as it follows no pointer. A thread counts until its cancel() has returned.
  [[nodiscard]] bool empty() const noexcept {
    // The tail first: it is set after the head, and the head never passes it.
    const node* const last = tail_.load();
    return last == nullptr || last == head_.load();
  }

  /// Gives the tail, after creating the dummy head if this is the first contention.
  node* ensure_tail(reservation<Platform>& nodes) {
    typename Platform::backoff backoff;
    for (;; backoff.pause()) {
      if (node* const last = tail_.load()) return last;
      if (head_.load() != nullptr) continue;
      node* const dummy = nodes.take_dummy();
      node* none = nullptr;
      if (head_.compare_exchange_strong(none, dummy)) {
        tail_.store(dummy);
        return dummy;
      }
      Platform::destroy(dummy);
    }
  }

  node* ensure_tail() {
    reservation<Platform> none;
    return ensure_tail(none);
  }

  /// Gives the predecessor. Racing threads all point at one old tail, the tail fork, until the
  /// compare-and-swap picks one. Throws only from ensure_tail(), before anything has changed.
  node* enqueue(node* self, reservation<Platform>&& nodes = {}) {
    for (;;) {
      node* last = ensure_tail(nodes);
      // Relaxed: nobody can reach the node until the CAS on tail_ publishes it.
      self->prev.store(last, std::memory_order_relaxed);
      if (tail_.compare_exchange_strong(last, self)) {
        last->next.store(self);
        return last;
      }
    }
  }

  /// Unlinks the cancelled predecessor, for the caller to retire, and gives the one before it.
  static node* step_over(node* self, node* cancelled) noexcept {
    node* const pred = cancelled->prev.load();
    self->prev.store(pred);
    pred->next.store(self);
    return pred;
  }

  /// Unlinks the old head, for the caller to retire.
  void set_head(node* self) noexcept {
    self->prev.store(nullptr);
    head_.store(self);
  }

  /// Swings the tail back over cancelled nodes, whoever cancelled them: of two neighbours that
  /// give up together, the later one clears both away. Needs a pin.
  template <std::invocable<node*> Retire>
  void trim(Retire retire) noexcept {
    node* last = tail_.load();
    while (last != nullptr && last->status.load() == node_status::cancelled) {
      node* const pred = last->prev.load();
      if (tail_.compare_exchange_strong(last, pred)) {
        retire(last);
        last = pred;
      }
    }
  }

  /// Visits the waiters from last to first. Needs a pin.
  template <std::invocable<node*> Visit>
  void walk_back(Visit visit) const {
    node* current = tail_.load();
    while (current != nullptr) {
      node* const pred = current->prev.load();
      if (pred != nullptr && current->status.load() != node_status::cancelled) visit(current);
      current = pred;
    }
  }

  /// The first waiter behind `front`, which is or was the head; null if none. Needs a pin.
  [[nodiscard]] node* first_behind(node* front) const noexcept {
    node* first = front->next.load();
    // A waiter clears the link to it before it cancels, so a cancelled one shows as missing.
    if (first == nullptr) walk_back([&first](node* waiter) { first = waiter; });
    return first;
  }

  /// Returns to the state before the first contention, unless a thread waits. Gives the old head,
  /// for the caller to retire, or null. Needs a pin.
  [[nodiscard]] node* dismantle() noexcept {
    node* front = head_.load();
    if (front == nullptr || !tail_.compare_exchange_strong(front, nullptr)) return nullptr;
    head_.store(nullptr);
    return front;
  }

  /// In the child of a fork, with no other thread inside. The nodes of lost threads are left where they
  /// are: any of them may be half linked, or in the middle of a sleep.
  void forget() noexcept {
    if (head_.load() == tail_.load()) return;
    tail_.store(nullptr);
    head_.store(nullptr);
  }

 private:
  atomic<Platform, node*, role::head> head_{nullptr};
  atomic<Platform, node*, role::tail> tail_{nullptr};
};

}  // namespace aqs::detail
