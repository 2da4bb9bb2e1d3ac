// The checker's witnesses for shared/lost_wakeup.hpp, and the scenarios that only the checker runs.
#include "shared/lost_wakeup.hpp"

#include <array>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

template <fairness Fairness>
struct release_before_park : shared::release_before_park<Fairness> {
  static bool witness(const moment& now) {
    // The narrowest gap: the permit came after the parker said "sleeping", before the system call.
    return now.last().what == operation::futex_wait && !now.last().succeeded && !now.last().spurious;
  }
};

template <fairness Fairness>
struct barging : shared::barging<Fairness> {
  using shared::barging<Fairness>::barging;

  [[nodiscard]] bool witness(const moment& now) const {
    const step& done = now.last();
    const queue_view queue = now.queues().front();
    if (std::same_as<Fairness, aqs::fair>)
      return done.thread == this->barger && done.in("empty") && queue.state == 0 && queue.chain.size() == 2;
    return done.thread == 1 && done.in("write") && !done.succeeded && queue.chain.size() == 2 &&
           this->lock_was_released;
  }

  void observe(const moment& now) { lock_was_released = lock_was_released || takes_flag(now.last()); }

  bool lock_was_released = false;
};

// A waiter finds a permit left over from a release that someone else has already used up.
// It parks again, and the next release wakes it (JDK-6822370).
template <fairness Fairness>
struct stale_permit : with_held_lock<users_lock<Fairness>> {
  void thread(unsigned index) {
    if (index == 0) this->visit_and_unlock();
    this->lock_and_visit();
  }

  static bool witness(const moment& now) {
    const step& done = now.last();
    const queue_view queue = now.queues().front();
    const bool finds_permit =
        done.in("park") && done.what == operation::compare_exchange && !done.succeeded && done.read == 1;
    return finds_permit && (queue.state == 1 || (std::same_as<Fairness, aqs::fair> && now.threads() == 2));
  }
};

template <fairness Fairness>
struct spurious_wakeup : shared::spurious_wakeup<Fairness> {
  static bool witness(const moment& now) { return now.last().what == operation::futex_wait && now.last().spurious; }
};

// A thread that is not the holder releases, after the woken waiter has taken the state but before it is the head.
// The new head passes that release on.
template <fairness Fairness>
struct release_by_another : with_held_lock<users_lock<Fairness>> {
  void thread(unsigned index) {
    if (index > 0) return this->lock.lock();
    this->lock.unlock();
    while (this->lock.current_state() == 0) yield();
    this->lock.unlock();
  }

  void finally() { check_nobody_waits(this->lock); }
  static bool witness(const moment& now) {
    return takes_flag(now.last()) && now.another_is_about_to(sets_head) && anyone_sleeps(now);
  }
};

struct parker_alone : shared::parker_alone {
  static bool witness(const moment& now) {
    return gives_permit(now.last()) && now.last().read == 1 && now.next(0).is(operation::exchange, field::parker);
  }
};

// A lock keeps its state in an atomic of its own, with the weakest orders that a lock can have.
// Its release, which never writes the synchronizer's state, still wakes the waiter.
struct lock_with_own_state : aqs::synchronizer<lock_with_own_state, platform> {
  atomic<bool> held{false, "held"};

  bool try_acquire(aqs::detail::state auto& /*state*/, int /*unused*/) {
    return !held.exchange(true, std::memory_order_acquire);
  }
  bool try_release(aqs::detail::state auto& /*state*/, int /*unused*/) {
    held.store(false, std::memory_order_release);
    return true;
  }

  void lock() { acquire(1); }
  bool try_lock() { return acquire_now(1); }
  void unlock() { release(1); }
};

struct state_elsewhere : with_held_lock<lock_with_own_state> {
  void thread(unsigned index) { index == 0 ? visit_and_unlock() : lock_and_visit(); }
  static bool witness(const moment& now) { return takes_flag(now.last()) && anyone_sleeps(now); }
};

struct lock_in_stages : aqs::synchronizer<lock_in_stages, platform> {
  static bool try_acquire(aqs::detail::state auto& state, int /*unused*/) { return state.compare_and_set(0, 1); }
  static bool try_release(aqs::detail::state auto& state, int /*unused*/) {
    state.store(2);
    AQS_CHECK(!state.compare_and_set(1, 0));
    state.store(0);
    return true;
  }

  void lock() { acquire(1); }
  bool try_lock() { return acquire_now(1); }
  void unlock() { release(1); }
};

// A release hook writes the state several times, and a waiter sets the flag again in between.
// The waiter is woken, and the release takes and drops one pin.
struct hook_writes_twice : with_held_lock<lock_in_stages> {
  /// A waiter that has given up may leave the flag set.
  hook_writes_twice() { AQS_CHECK(!lock.acquire_for(a_while, 1)); }

  void thread(unsigned index) { index == 0 ? visit_and_unlock() : lock_and_visit(); }
  static bool witness(const moment& now) {
    return now.last().in("write_and_pin") && now.queues().front().flag && now.queues().front().pins == 1;
  }
};

// Three threads come to a new lock, with no staging, and one of them only tries it.
// Whoever has gone to sleep is woken, though the lock may be taken again before that.
template <fairness Fairness>
struct unstaged : with_lock<mutex<Fairness>> {
  void thread(unsigned index) {
    if (index > 0) return this->lock_and_visit();
    if (this->lock.try_lock()) this->visit_and_unlock();
  }
  static bool witness(const moment& now) {
    return takes_flag(now.last()) && now.last().thread == 0 && anyone_sleeps(now);
  }
};

[[maybe_unused]] const std::array registered{
    add_both<unstaged, 3>("lost_wakeup/unstaged"),
    add<state_elsewhere, 2>("lost_wakeup/state_elsewhere"),
    add<state_elsewhere, 3>("lost_wakeup/state_elsewhere"),
    add_both<release_before_park, 2>("lost_wakeup/release_before_park"),
    add_both<release_before_park, 3>("lost_wakeup/release_before_park"),
    add_both<barging, 2>("lost_wakeup/barging", {}, 0U),
    add_both<barging, 3>("lost_wakeup/barging", {}, 2U),
    add_both<stale_permit, 2>("lost_wakeup/stale_permit"),
    add_both<stale_permit, 3>("lost_wakeup/stale_permit"),
    add_both<spurious_wakeup, 2>("lost_wakeup/spurious_wakeup"),
    add_both<spurious_wakeup, 3>("lost_wakeup/spurious_wakeup"),
    add_both<release_by_another, 3>("lost_wakeup/release_by_another"),
    add<hook_writes_twice, 2>("lost_wakeup/hook_writes_twice"),
    add<parker_alone, 2>("lost_wakeup/parker_alone"),
};

}  // namespace
}  // namespace scenarios
