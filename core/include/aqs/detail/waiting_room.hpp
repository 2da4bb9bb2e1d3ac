// The threads that wait on one condition variable. No lock of the user's guards them, so they have a door of their own.
//
// LISTED  A sleeper is taken off the list by the winner of its CLAIM (queue/sleeper.hpp). So one that was notified
//         never comes back to the room, and one that quits is on the list for as long as it may come back.
//
// A notifier lets its sleepers go after it has left, so that no system call is made while the door is held.
#pragma once

#include <aqs/detail/facade/access.hpp>
#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <aqs/detail/queue/guests.hpp>
#include <aqs/detail/queue/home.hpp>
#include <aqs/detail/queue/roster.hpp>
#include <aqs/detail/queue/rotation.hpp>
#include <aqs/detail/queue/sleeper.hpp>
#include <aqs/detail/spin_policy.hpp>
#include <aqs/detail/was_granted.hpp>
#include <aqs/exclusive_owner.hpp>
#include <aqs/synchronizer.hpp>
#include <aqs/wait_status.hpp>
#include <concepts>
#include <cstdint>
#include <optional>
#include <utility>

namespace aqs::detail {

/// Held for a few steps at a time. Nobody queues for it: that takes memory, and a notifier must not fail.
template <platform Platform>
struct door_sync : synchronizer<door_sync<Platform>, Platform>, built_in {
  static constexpr int room_is_empty = 0;
  static constexpr int room_has_sleepers = 1;
  static constexpr int held = 2;

  bool try_acquire(state auto& door, int /*unused*/) noexcept {
    return door.update([](int /*seen*/) { return held; }) != held;
  }

  bool try_release(state auto& door, int left) noexcept { return door.compare_and_set(held, left); }
};

template <platform Platform>
class waiting_room {
 public:
  struct entry : roster_links<Platform, entry>, sleeper<Platform>, promisee<Platform> {
    using sleeper<Platform>::sleeper;

    /// Who holds the lock, if the sleeper can be moved to its queue.
    const exclusive_owner<Platform>* holder = nullptr;
    bool is_fair = false;
    /// Whether it is a guest of the door, for whom the destructor waits.
    var<Platform, bool> is_awaited{false};
  };

  enum class whom : bool { longest_waiter, everyone };

  constexpr waiting_room() noexcept = default;
  waiting_room(const waiting_room&) = delete;
  waiting_room& operator=(const waiting_room&) = delete;

  /// Lets quitters leave, for which they need no lock. Those that still sleep, when a global is destroyed at exit,
  /// are left to it.
  ~waiting_room() {
    if (!is_empty()) see_quitters_off();
  }

  /// `release` frees the lock, which the caller takes back. Only a wait that does not give `ready` touches the room
  /// after that.
  template <std::invocable Release, std::same_as<typename Platform::stop_token>... Stop>
  [[nodiscard]] wait_status wait(entry& self, Release release, deadline<Platform>& limit, const Stop&... stop) {
    const last_notice guess = enter(self);
    wait_status status = wait_status::ready;
    const auto sleep = [&] {
      release();
      status = self.sleep(guess, limit, stop...);
      return status == wait_status::ready;
    };
    const auto is_too_late = [&] {
      if (!self.quit()) return true;
      visit(*this).list.remove(self);
      if (self.is_awaited.load()) leavers().remove(1);
      return false;
    };
    return was_granted(sleep, is_too_late) ? wait_status::ready : status;
  }

  void notify(whom reach) noexcept {
    if (!is_empty()) notify_sleepers(reach);
  }

  /// In the child of a fork. The entries are on the stacks of lost threads.
  void forget() noexcept {
    list_.forget();
    door_.after_fork(door::room_is_empty);
  }

 private:
  using door = door_sync<Platform>;

  /// Holds the door. The room may be gone once it has ended.
  struct visit {
    explicit visit(waiting_room& room) noexcept : list(room.list_), held(room.door_) {
      room.home_.settle([&room] { room.forget(); });
      bool is_inside = held.acquire_now(0);
      for (unsigned round = 0; !is_inside && Platform::spin(spin_for::few_steps, round, {}); ++round)
        is_inside = held.acquire_now(0);
      for (typename Platform::backoff backoff; !is_inside; is_inside = held.acquire_now(0)) backoff.pause();
    }
    visit(const visit&) = delete;
    visit& operator=(const visit&) = delete;
    ~visit() { held.release(list.first() == nullptr ? door::room_is_empty : door::room_has_sleepers); }

    roster<Platform, entry>& list;
    door& held;
  };

  [[nodiscard]] bool is_empty() const noexcept { return door_.current_state() == door::room_is_empty; }

  last_notice enter(entry& self) noexcept {
    const visit inside(*this);
    list_.append(self);
    return last_.load();
  }

  [[gnu::noinline]] void notify_sleepers(whom reach) noexcept {
    roster<Platform, entry> claimed;
    take(reach, claimed);
    for (entry* next = claimed.first(); next != nullptr;) {
      entry& each = *std::exchange(next, next->later.load());
      each.deliver(each.is_promised_a_turn.load());
    }
  }

  /// `may_all_spin` is found out once for each notification.
  bool should_move(const entry& each, whom reach, std::optional<bool>& may_all_spin) noexcept {
    // Only a holder can count on a release to come, which will wake the queue.
    if (each.holder == nullptr || !each.holder->is_current_thread()) return false;
    if (each.is_fair) return true;
    // While the first in line wakes up, threads barge in and take what those behind it were notified of.
    if (reach == whom::longest_waiter) return !each.would_join_a_stalled_queue();
    // To move those that still spin saves no wake-up, and makes them wait for a core in a fixed order.
    if (!may_all_spin) {
      may_all_spin = Platform::spins_outlast(last_to_everyone_.load());
      last_to_everyone_.store(Platform::mark_time());
    }
    return !*may_all_spin;
  }

  void take(whom reach, roster<Platform, entry>& claimed) noexcept {
    const visit inside(*this);
    std::optional<bool> may_all_spin;
    for (entry* next = list_.first(); next != nullptr;) {
      entry& each = *std::exchange(next, next->later.load());
      const bool moves = should_move(each, reach, may_all_spin);
      if (!each.claim(moves)) continue;
      if (moves && !each.is_fair && claimed.first() == nullptr) rotation_.promise_if_due(list_);
      if (moves) rotation_.note_move(each);
      const last_notice to_many = moves ? last_notice::moved_many : last_notice::woke_many;
      last_.store(claimed.first() == nullptr ? last_notice::to_one : to_many);
      list_.remove(each);
      claimed.append(each);
      if (reach == whom::longest_waiter) return;
    }
  }

  [[nodiscard]] guests<Platform>& leavers() noexcept { return access::waiters_of(door_).guest_count(); }

  /// It takes the door only once, since the quitters need it.
  void see_quitters_off() noexcept {
    {
      const visit inside(*this);
      for (entry* each = list_.first(); each != nullptr; each = each->later.load()) {
        if (!each->is_quitting()) continue;
        each->is_awaited.store(true);
        leavers().add(1);
      }
    }
    leavers().see_off();
  }

  door door_;
  roster<Platform, entry> list_;
  rotation<Platform> rotation_;
  var<Platform, std::int64_t> last_to_everyone_{0};
  home<Platform> home_;
  var<Platform, last_notice> last_{last_notice::to_one};
};

}  // namespace aqs::detail
