// The list of threads that wait on one condition. The lock guards it.
//
// A notifier and a waiter that gives up race for the waiter's node with one compare-and-swap from
// CONDITION. The winner moves the node to the lock's queue; a notifier that loses goes on to the
// next waiter, and a waiter that loses has been notified.
#pragma once

#include <aqs/detail/facade/misuse.hpp>
#include <aqs/detail/on_exit.hpp>
#include <aqs/detail/queue/acquire.hpp>
#include <aqs/detail/queue/node.hpp>
#include <aqs/detail/queue/patience.hpp>
#include <aqs/synchronizer.hpp>
#include <aqs/wait_status.hpp>
#include <cstddef>
#include <system_error>

namespace aqs::detail {

/// The parts of a synchronizer that only conditions use.
struct condition_access {
  template <class_type Derived, platform Platform>
  static waiters<Platform>& waiters_of(synchronizer<Derived, Platform>& sync) noexcept {
    return sync.waiters_;
  }

  template <class_type Derived, platform Platform>
  static bool is_held(synchronizer<Derived, Platform>& sync) {
    return sync.call_held_hook();
  }

  template <class_type Derived, platform Platform>
  static auto hook(synchronizer<Derived, Platform>& sync, int arg) noexcept {
    return typename synchronizer<Derived, Platform>::template bound_hook<mode::exclusive>{&sync, arg};
  }
};

/// Every function needs the lock held.
template <platform Platform>
class condition_queue {
 public:
  /// Once the waiter has been notified this touches the condition no more, so it may be destroyed.
  template <class_type Derived>
  wait_status wait(synchronizer<Derived, Platform>& lock, patience<Platform>& limits) {
    waiters<Platform>& all = condition_access::waiters_of(lock);
    if (const wait_status status = limits.check(); status != wait_status::ready) return status;
    if (const wait_status status = all.wait_for_room(limits); status != wait_status::ready) return status;
    // All that the way back needs is allocated while the lock is still held.
    all.line().ensure_tail();
    entry self(Platform::template create<node>(mode::exclusive, node_status::condition));
    append(self);
    const on_exit unlist([&] {
      if (self.listed.load()) remove(self);
    });

    const int holds = lock.current_state();
    on_exit discard([&self] { Platform::destroy(self.waiter); });
    if (!lock.release(holds))
      misuse(std::errc::operation_not_permitted, "condition", "wait", "try_release did not free the lock");
    discard.dismiss();

    // From here on the lock is taken back whatever happens, a clock that throws included.
    const on_exit come_back([&] { reacquire(all, self, condition_access::hook(lock, holds)); });
    on_exit withdraw([&] { give_up(all, self); });
    wait_status status = wait_status::ready;
    self.waiter->parker.watch(limits.limit.at());
    do {
      status = limits.park(self.waiter->parker);
    } while (status == wait_status::ready && !self.queued.load());
    withdraw.dismiss();
    return status != wait_status::ready && give_up(all, self) ? status : wait_status::ready;
  }

  /// Moves the longest waiter to the lock's queue. Gives false if there is none.
  bool notify_one(waiters<Platform>& all) noexcept {
    while (entry* const first = first_.load()) {
      remove(*first);
      if (claim(*first)) {
        all.transfer(first->waiter, [first] { first->queued.store(true); });
        return true;
      }
    }
    return false;
  }

  void notify_all(waiters<Platform>& all) noexcept {
    while (notify_one(all)) {
    }
  }

  /// Unlists those that have given up, so that at zero no waiter will touch the condition again.
  [[nodiscard]] std::size_t size() noexcept {
    std::size_t count = 0;
    for (entry* current = first_.load(); current != nullptr; current = current->later.load()) {
      if (current->waiter->status.load() == node_status::condition) {
        ++count;
      } else {
        remove(*current);
      }
    }
    return count;
  }

 private:
  using node = detail::node<Platform>;

  /// On the waiter's stack. It stays valid for whoever holds the lock, since the waiter cannot
  /// return without it.
  struct entry {
    explicit entry(node* own) noexcept : waiter(own) {}

    node* const waiter;
    var<Platform, entry*> earlier{nullptr};
    var<Platform, entry*> later{nullptr};
    var<Platform, bool> listed{true};
    /// Whether the node is wholly in the lock's queue.
    atomic<Platform, bool> queued{false};
  };

  void append(entry& added) noexcept {
    entry* const last = last_.load();
    added.earlier.store(last);
    (last != nullptr ? last->later : first_).store(&added);
    last_.store(&added);
  }

  void remove(entry& removed) noexcept {
    entry* const earlier = removed.earlier.load();
    entry* const later = removed.later.load();
    (earlier != nullptr ? earlier->later : first_).store(later);
    (later != nullptr ? later->earlier : last_).store(earlier);
    removed.listed.store(false);
  }

  static bool claim(entry& contested) noexcept {
    node_status expected = node_status::condition;
    return contested.waiter->status.compare_exchange_strong(expected, node_status::initial);
  }

  /// Gives false if a notifier came first. Either way the node is queued afterwards.
  static bool give_up(waiters<Platform>& all, entry& self) noexcept {
    if (claim(self)) {
      all.line().enqueue(self.waiter);
      return true;
    }
    // The notifier does the handshake after it sets `queued`, so an unpark is bound to follow.
    while (!self.queued.load()) self.waiter->parker.park();
    return false;
  }

  /// There is no way to return without the lock, so a hook that throws here ends the program, as
  /// with std::condition_variable.
  template <acquire_hook<Platform> Hook>
  static void reacquire(waiters<Platform>& all, entry& self, Hook hook) noexcept {
    patience<Platform> endless;
    acquire_queued(all, self.waiter, self.waiter->prev.load(), hook, endless, contention::queue);
  }

  var<Platform, entry*> first_{nullptr};
  var<Platform, entry*> last_{nullptr};
};

}  // namespace aqs::detail
