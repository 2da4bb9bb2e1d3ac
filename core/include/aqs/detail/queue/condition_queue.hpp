// The list of threads that wait on one condition. The lock guards it.
//
// A notifier and a waiter that gives up race for the waiter's node with one compare-and-swap from
// CONDITION. The winner moves the node to the lock's queue; a notifier that loses goes on to the
// next waiter, and a waiter that loses has been notified.
#pragma once

#include <aqs/detail/on_exit.hpp>
#include <aqs/detail/queue/acquire.hpp>
#include <aqs/detail/queue/node.hpp>
#include <aqs/detail/queue/patience.hpp>
#include <aqs/detail/queue/roster.hpp>
#include <aqs/detail/queue/rotation.hpp>
#include <aqs/detail/was_granted.hpp>
#include <aqs/wait_status.hpp>
#include <concepts>
#include <cstddef>
#include <cstdint>

namespace aqs::detail {

/// Whether the lock lets newcomers overtake its queue. Of a user's lock, only each call of its hook tells.
enum class barging : std::uint8_t { no, unknown, yes };

/// Every function needs the lock held.
template <platform Platform, barging Barging>
class condition_queue {
 public:
  /// Once the waiter has been notified this touches the condition no more, so it may be destroyed.
  /// `release` frees the lock, and gives the hook that takes it back.
  template <std::invocable Release>
  wait_status wait(waiters<Platform>& all, Release release, patience<Platform>& limits) {
    if (const wait_status status = limits.check(); status != wait_status::ready) return status;
    if (const wait_status status = all.wait_for_room(limits); status != wait_status::ready) return status;
    // All that the way back needs is allocated while the lock is still held.
    all.line().ensure_tail();
    entry self(Platform::template create<node>(mode::exclusive, node_status::condition));
    append(self);
    const on_exit unlist([&] {
      if (self.listed.load()) remove(self);
    });

    on_exit discard([&self] { Platform::destroy(self.waiter); });
    const acquire_hook<Platform> auto hook = release();
    discard.dismiss();

    // From here on the lock is taken back whatever happens, a clock that throws included.
    const on_exit come_back([&] { reacquire(all, self, hook); });
    wait_status status = wait_status::ready;
    const auto sleep = [&] {
      self.waiter->parker.watch(limits.limit.at());
      do {
        status = limits.park(self.waiter->parker);
      } while (status == wait_status::ready && !self.queued.load());
      return status == wait_status::ready;
    };
    return was_granted(sleep, [&] { return !give_up(all, self); }) ? wait_status::ready : status;
  }

  /// Moves the longest waiter to the lock's queue. Gives false if there is none.
  bool notify_one(waiters<Platform>& all) noexcept {
    settle();
    if constexpr (Barging != barging::no) rotation_.promise_if_due(list_);
    return move_first(all);
  }

  void notify_all(waiters<Platform>& all) noexcept {
    for (bool found = notify_one(all); found;) found = move_first(all);
  }

  /// Unlists those that have given up, so that at zero no waiter will touch the condition again.
  [[nodiscard]] std::size_t size() noexcept {
    settle();
    std::size_t count = 0;
    for (entry* current = list_.first(); current != nullptr; current = current->later.load()) {
      if (current->waiter->status.load() == node_status::condition) {
        ++count;
      } else {
        remove(*current);
      }
    }
    return count;
  }

  /// In the child of a fork. The entries are on the stacks of lost threads, and are not looked at.
  void forget() noexcept { list_.forget(); }

 private:
  using node = detail::node<Platform>;

  /// On the waiter's stack. It stays valid for whoever holds the lock, since the waiter cannot
  /// return without it.
  struct entry : roster_links<Platform, entry>, promisee<Platform> {
    explicit entry(node* own) noexcept : waiter(own) {}

    node* const waiter;
    var<Platform, bool> listed{true};
    /// Whether the node is wholly in the lock's queue.
    atomic<Platform, bool> queued{false};
  };

  void settle() noexcept {
    const std::uint32_t here = Platform::this_process();
    if (process_.load() == here) return;
    forget();
    process_.store(here);
  }

  void append(entry& added) noexcept {
    settle();
    list_.append(added);
  }

  void remove(entry& removed) noexcept {
    list_.remove(removed);
    removed.listed.store(false);
  }

  /// Gives false if nobody waits.
  bool move_first(waiters<Platform>& all) noexcept {
    while (entry* const first = list_.first()) {
      remove(*first);
      if (claim(*first)) {
        move(all, *first);
        return true;
      }
    }
    return false;
  }

  void move(waiters<Platform>& all, entry& claimed) noexcept {
    const bool is_promised = claimed.is_promised_a_turn.load();
    rotation_.note_move(claimed);
    all.transfer(claimed.waiter, is_promised, [&claimed] { claimed.queued.store(true); });
    // The notifier too may lock again and again.
    if (Barging == barging::yes && is_promised) all.mark_overdue();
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
    acquire_queued(all, self.waiter, self.waiter->prev.load(), hook, endless, spin_policy<Platform>(contention::queue),
                   /*has_slept=*/true);
  }

  roster<Platform, entry> list_;
  rotation<Platform> rotation_;
  /// The process whose threads are listed.
  var<Platform, std::uint32_t> process_{0};
};

}  // namespace aqs::detail
