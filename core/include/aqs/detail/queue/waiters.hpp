// Everything in a synchronizer that does not depend on its hooks: who waits, and who wakes whom.
//
// WAKE  No thread parks unless another is bound to wake it. A waiter parks only after it has seen
//       SIGNAL on its predecessor and then looked once more, and from there on:
//       - If the predecessor cancels, it finds the SIGNAL and wakes the waiter.
//       - If the predecessor is the head, the waiter set the word's flag before its last try. The
//         next release takes the flag, finds the SIGNAL and wakes the waiter.
//       - If the predecessor acquires later, it sets the flag in the same step. A release that
//         takes this flag may still find the old head, so the new head passes that release on. An
//         exclusive one learns of it from the flag; a shared one from the old head's status.
//
// MEMO  With no pins, the word's memo is true. A thread sets it under a pin before it looks who is
//       first, and erases it with that pin unless it found a shared waiter. Such a waiter leaves the
//       line only under a pin of its own, with which it erases the memo.
#pragma once

#include <aqs/detail/on_exit.hpp>
#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/guests.hpp>
#include <aqs/detail/queue/home.hpp>
#include <aqs/detail/queue/node.hpp>
#include <aqs/detail/queue/parker.hpp>
#include <aqs/detail/queue/patience.hpp>
#include <aqs/detail/queue/queue.hpp>
#include <aqs/detail/queue/reclaimer.hpp>
#include <aqs/detail/queue/word.hpp>
#include <aqs/wait_status.hpp>
#include <concepts>
#include <cstdint>
#include <optional>
#include <utility>

namespace aqs::detail {

/// How far a thread that has just acquired must pass the wake-up on.
enum class pass_on : std::uint8_t { no, to_shared, to_anyone };

template <platform Platform>
class waiters {
 public:
  using node = detail::node<Platform>;

  constexpr explicit waiters(std::int32_t state) noexcept : word_(word::with_state(0, state)) {}
  waiters(const waiters&) = delete;
  waiters& operator=(const waiters&) = delete;

  ~waiters() { shut_down(); }

  /// Frees all memory, once every release has left. It leaves a working object behind, and leaves
  /// the queue alone if a thread is in it: a global lock is destroyed at exit, while other
  /// destructors and detached threads may still use it.
  void shut_down() noexcept;

  /// Makes the queue this process's (HOME).
  void settle() noexcept {
    home_.settle([this] { forget_other_threads(); });
  }

  /// In the child of a fork, with no other thread inside. Only the state is kept.
  void forget_other_threads() noexcept {
    queue_.forget();
    word_.fetch_and(word::state_mask);
    guests_.forget();
  }

  [[nodiscard]] atomic_word<Platform>& shared_word() noexcept { return word_; }
  [[nodiscard]] queue<Platform>& line() noexcept { return queue_; }
  [[nodiscard]] guests<Platform>& guest_count() noexcept { return guests_; }

  void add_guests(std::uint32_t count) noexcept {
    settle();
    guests_.add(count);
  }

  /// Makes the caller a guest, whom the destructor may wait for, until the result is destroyed.
  [[nodiscard]] auto stay_as_guest() noexcept {
    add_guests(1);
    return on_exit([this] { guests_.remove(1); });
  }

  void see_guests_off() noexcept {
    if (settle_if_claimed()) guests_.see_off();
  }

  [[nodiscard]] bool anyone_waits() noexcept { return settle_if_claimed() && !queue_.empty(); }

  /// Stands back while too many nodes wait to be freed. Call it before making a node.
  [[nodiscard]] wait_status wait_for_room(patience<Platform>& limits) {
    settle();
    for (typename Platform::backoff backoff; !has_room(); backoff.pause()) {
      if (const wait_status status = limits.check(); status != wait_status::ready) return status;
    }
    return wait_status::ready;
  }

  void set_flag() noexcept { word_.fetch_or(word::flag); }

  /// Keeps the lock for the first in line, whose acquiring write clears the mark. If it gives up, the next inherits it.
  void mark_overdue() noexcept { word_.fetch_or(word::overdue); }

  /// For a newcomer whom that mark has held back. Gives false if it must defer.
  [[nodiscard, gnu::noinline]] bool clears_overdue_if_nobody_waits() noexcept {
    if (anyone_waits()) return false;
    word_.fetch_and(~word::overdue);
    return true;
  }

  /// Takes a cancelled predecessor out of the queue, and gives the new one.
  node* step_over(node* self, node* cancelled) noexcept {
    node* const pred = queue<Platform>::step_over(self, cancelled);
    pin(queue_, word_).retire(cancelled);
    return pred;
  }

  /// For a waiter whose exclusive hook succeeded. It set the flag if it wrote the state. `was_idle` says
  /// that the write found no pin and no backlog.
  void become_head(node* self, node* old_head, bool was_idle) noexcept {
    deferred_unpark<Platform> unpark;
    // A backlog moves with the old head, where nobody could collect it unless a pin says so.
    std::optional<pin> pinned;
    if (!was_idle) pinned.emplace(queue_, word_);
    queue_.set_head(self);
    const word::bits seen = word_.load();
    if (word::flagged(seen) && word::is_idle(seen)) return reclaimer<Platform>::destroy_all(old_head);
    if (was_idle) pinned.emplace(queue_, word_);
    // Another thread released in the meantime, and may have looked at the old head.
    if (!word::flagged(seen)) signal_head<true>(unpark);
    pinned->retire(old_head);
  }

  /// For a waiter whose shared hook succeeded. `before` is the old head's status before the try.
  void become_head_and_propagate(node* self, node* old_head, node_status before, pass_on reach) noexcept {
    deferred_unpark<Platform> unpark;
    // Pinned first: a successor may retire this node as soon as it is the head.
    pin pinned(queue_, word_);
    queue_.set_head(self);
    // Releases move a head from SIGNAL to initial to PROPAGATE, where further ones leave no mark.
    if (reach == pass_on::to_anyone || before == node_status::propagate || old_head->status.load() != before ||
        (reach == pass_on::to_shared && may_share_with_next(self))) {
      signal_head<true>(unpark);
    }
    pinned.retire(old_head);
  }

  /// For a waiter that gives up. Its successor is woken to mend the links itself, so that no
  /// third thread ever writes them; that also hands on any wake-up meant for this node.
  void cancel(node* self, node* pred) noexcept {
    deferred_unpark<Platform> unpark;
    // All this comes before the mark, after which others may retire this node (NEXT) and its predecessor.
    pin pinned(queue_, word_);
    while (pred->status.load() == node_status::cancelled)
      pinned.retire(std::exchange(pred, queue<Platform>::step_over(self, pred)));
    pred->next.store(nullptr);
    if (self->status.exchange(node_status::cancelled) == node_status::signal) {
      // A successor sets the link before it counts on SIGNAL. If the link is gone, that successor
      // is cancelling too, and wakes its own.
      if (node* const successor = self->next.load()) unpark.add(successor->parker);
    }
    // Neighbours that keep cancelling together could grow a run that nobody steps over. Their pins
    // overlap all the while, so counting them as backlog puts an end to it.
    if (pred->status.load() == node_status::cancelled) pinned.count_straggler();
    queue_.trim([&pinned](node* unlinked) { pinned.retire(unlinked); });
  }

  /// For a release that took the flag, and a pin with it, when it wrote the state `written`.
  /// `freed` is the hook's answer.
  template <bool MayBeShared>
  [[gnu::noinline]] void finish_release(bool freed, std::int32_t written) noexcept {
    deferred_unpark<Platform> unpark;
    if (freed || !put_flag_back(written)) signal_head<MayBeShared>(unpark);
    // The backlog is left to waiters, so that a release stays short.
    word_.fetch_sub(word::one_pin);
  }

  /// Queues the node of a parked thread, and does its half of the handshake for it. The caller
  /// holds the lock. `announce` tells the thread, should it wake early, that its node is queued.
  template <std::invocable Announce>
  void transfer(node* sleeper, bool is_promised_a_turn, Announce announce) noexcept {
    deferred_unpark<Platform> unpark;
    const pin pinned(queue_, word_);
    node* const pred = queue_.enqueue(sleeper);
    if (is_promised_a_turn) pred->owes_a_turn.store(true);
    announce();
    node_status seen = pred->status.load();
    if (seen == node_status::cancelled || !pred->status.compare_exchange_strong(seen, node_status::signal)) {
      unpark.add(sleeper->parker);
    }
    set_flag();
  }

  /// Visits the waiters from last to first, under a pin: `visit` must not allocate, as that may wait.
  template <std::invocable<node*> Visit>
  void for_each(Visit visit) {
    if (!anyone_waits()) return;
    for (typename Platform::backoff backoff; !has_room();) backoff.pause();
    const pin pinned(queue_, word_);
    queue_.walk_back(visit);
  }

  [[nodiscard]] bool first_is_exclusive() noexcept {
    return anyone_waits() && !word::has_valid_memo(word_.load()) && look_whether_first_is_exclusive();
  }

 private:
  using pin = typename reclaimer<Platform>::pin;

  /// Hooks call this, and a hook must not block: under a full backlog it assumes the worst.
  [[nodiscard, gnu::noinline]] bool look_whether_first_is_exclusive() noexcept {
    if (!has_room()) return true;
    pin pinned(queue_, word_);
    word_.fetch_or(word::memo);
    node* const front = queue_.head();
    const node* const first = front == nullptr ? nullptr : queue_.first_behind(front);
    if (first == nullptr) return false;
    if (first->waiter.load().wants == mode::exclusive) return true;
    pinned.keep_memo();
    return false;
  }

  /// Gives false for an object that has never been contended, and leaves it so.
  [[nodiscard]] bool settle_if_claimed() noexcept {
    if (!home_.is_claimed()) return false;
    settle();
    return true;
  }

  [[nodiscard]] bool has_room() noexcept { return reclaimer<Platform>::make_room(queue_, word_); }

  static bool may_share_with_next(node* self) noexcept {
    const node* const successor = self->next.load();
    return successor == nullptr || successor->waiter.load().wants == mode::shared;
  }

  /// Fails if the state has moved on: another release may have gone by while the flag was clear.
  bool put_flag_back(std::int32_t written) noexcept {
    const auto set = [written](word::bits seen) {
      return proposal<word::bits>{seen | word::flag, word::state(seen) == written};
    };
    return word::state(Platform::update(word_, set)) == written;
  }

  /// Wakes the first waiter, if it asked for that. Where waiters may be shared, a release that
  /// finds nobody to signal is recorded, for one that is about to become the head. Needs a pin.
  template <bool MayBeShared>
  void signal_head(deferred_unpark<Platform>& unpark) noexcept {
    const auto mark = [](node_status seen) {
      if (seen == node_status::signal) return proposal<node_status>{node_status::initial, true};
      return proposal<node_status>{node_status::propagate, MayBeShared && seen == node_status::initial};
    };
    node* front = queue_.head();
    while (front != nullptr) {
      if (Platform::update(front->status, mark) == node_status::signal) {
        if (node* const first = queue_.first_behind(front)) unpark.add(first->parker);
      }
      // A shared waiter that became the head meanwhile may have read the status too early.
      node* const current = MayBeShared ? queue_.head() : front;
      if (current == front) return;
      front = current;
    }
  }

  atomic_word<Platform> word_;
  queue<Platform> queue_;
  home<Platform> home_;
  guests<Platform> guests_;
};

// Not inline, so that it can be compiled separately (slow_paths.hpp).
template <platform Platform>
void waiters<Platform>::shut_down() noexcept {
  if (!settle_if_claimed()) return;
  typename Platform::backoff backoff;
  while (word::pins(word_.load()) != 0) backoff.pause();
  if (queue_.head() == nullptr) return;
  pin pinned(queue_, word_);
  if (node* const front = queue_.dismantle()) pinned.retire(front);
}

}  // namespace aqs::detail
