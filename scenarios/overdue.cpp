// Eventual fairness. A waiter that a release has woken and a newcomer has overtaken may find itself overdue, and the
// lock is then kept for it. The search decides at each such loss, unless the scenario is on the impatient platform.
#include <mutex>

#include "impatience.hpp"
#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

enum class side : bool { writer, reader };

/// Thread 0 starts out with the lock, and keeps coming back for it. Thread 1 wants one turn.
template <has_queue Lock, side Wanted = side::writer>
struct beside_a_hog : with_held_lock<Lock> {
  bool is_served = false;

  void relock() {
    this->visit_and_unlock();
    this->lock.lock();
  }

  void take_a_turn() {
    if constexpr (Wanted == side::reader) {
      this->lock.lock_shared();
      is_served = true;
      this->section.read();
      this->lock.unlock_shared();
    } else {
      this->lock.lock();
      is_served = true;
      this->visit_and_unlock();
    }
  }
};

// The holder unlocks and locks twice, at every point of another thread's wait.
// Once that waiter is overdue nobody gets in before it, and its turn takes the mark away.
template <has_queue Lock, side Wanted = side::writer>
struct gets_the_next_turn : beside_a_hog<Lock, Wanted> {
  bool is_promised = false;
  bool is_wronged = false;

  void thread(unsigned index) {
    if (index != 0) return this->take_a_turn();
    this->relock();
    this->relock();
    this->visit_and_unlock();
  }

  void observe(const moment& now) {
    const step& done = now.last();
    is_promised |= done.thread == 1 && marks_overdue(done);
    if (!is_promised || !writes_state(done) || word::state(done.read) != 0) return;
    is_wronged |= done.thread != 1 || (done.written & word::overdue) != 0;
    is_promised = false;
  }

  void finally() {
    AQS_CHECK(!is_wronged);
    beside_a_hog<Lock, Wanted>::finally();
  }

  static bool witness(const moment& now) { return now.last().thread == 0 && is_held_back(now.last()); }
};

// A sleeping waiter is woken, and the holder may be back before it.
// That happens once at the most.
template <has_queue Lock, side Wanted = side::writer>
struct loses_only_once : beside_a_hog<Lock, Wanted> {
  void thread(unsigned index) { index == 0 ? hog() : this->take_a_turn(); }

  void hog() {
    for (int turn = 0; turn < 2; ++turn) {
      await_parked(1);
      this->relock();
    }
    AQS_CHECK(this->is_served);
    this->visit_and_unlock();
  }

  static bool witness(const moment& now) { return now.last().thread == 0 && is_held_back(now.last()); }
};

/// A user's lock that asks for eventual fairness, and whose tries write the state even when they fail.
struct scribbling_lock : aqs::synchronizer<scribbling_lock, impatient_platform> {
  static bool try_acquire(aqs::detail::state auto& state, int /*unused*/) {
    return state.barge(0, 1) || (state.compare_and_set(1, 1), false);
  }
  static bool try_release(aqs::detail::state auto& state, int /*unused*/) { return state.store(0), true; }

  void lock() { acquire(1); }
  bool try_lock() { return acquire_now(1); }
  void unlock() { release(1); }
};

// A notified waiter has slept since before it was moved to the queue, and its notifier keeps coming back.
// It too loses once at the most.
template <std::constructible_from<impatient_mutex&> Condition>
struct back_from_a_condition : loses_only_once<impatient_mutex> {
  Condition changed{lock};

  back_from_a_condition() { lock.unlock(); }

  void thread(unsigned index) {
    if (index == 0) await_parked(1);
    lock.lock();
    if (index == 0) return changed.notify_one(), hog();
    changed.wait();
    is_served = true;
    visit_and_unlock();
  }
};

enum class trouble : std::uint8_t { timeout, stop, exception };

// The first in line times out, is stopped or meets a clock that throws, before or after it has become overdue.
// A waiter behind it is served, and with nobody waiting a try_lock succeeds.
struct gives_up : beside_a_hog<mutex<aqs::unfair>> {
  trouble cause;
  stop_source source;
  bool was_overdue = false;

  explicit gives_up(trouble chosen) : cause(chosen) {}

  void thread(unsigned index) {
    take_turn(index);
    if (index == 1) return waits() ? visit_and_unlock() : void();
    if (index == 2) return take_a_turn();
    await_parked(1);
    relock();
    if (cause == trouble::stop) source.request_stop();
    visit_and_unlock();
  }

  bool waits() {
    if (cause == trouble::stop) return lock.lock(source.get_token());
    if (cause == trouble::timeout) return lock.try_lock_for(a_while);
    try {
      return lock.try_lock_until(failing_clock::time_point(a_while));
    } catch (const failing_clock::failure&) {
      return false;
    }
  }

  void observe(const moment& now) { was_overdue |= now.last().thread == 1 && marks_overdue(now.last()); }
  [[nodiscard]] bool witness(const moment& now) const {
    return was_overdue && now.last().thread == 1 && cancels(now.last());
  }
};

// The thread for which the lock was kept frees it, while the unlock that let it in may not have returned.
// Nothing touches the freed memory.
struct destroyed_once_handed_over {
  mutex<aqs::unfair>* lock = new mutex<aqs::unfair>;
  var<unsigned>* references = new var<unsigned>(2, "references");
  bool was_overdue = false;

  destroyed_once_handed_over() {
    give_a_head(*lock);
    lock->lock();
  }

  void thread(unsigned index) const {
    if (index == 0) lock->unlock();
    lock->lock();
    const unsigned left = references->load() - 1;
    references->store(left);
    lock->unlock();
    if (left != 0) return;
    delete references;
    delete lock;
  }

  void observe(const moment& now) { was_overdue |= marks_overdue(now.last()); }
  [[nodiscard]] bool witness(const moment& now) const { return was_overdue && destructor_finds_a_pin(now.last()); }
};

// The holder of a recursive lock takes it again, on each side that it has, while a waiter is overdue.
// No mark holds it back.
template <has_queue Lock>
struct holder_reenters : beside_a_hog<Lock> {
  bool was_overdue = false;

  void thread(unsigned index) {
    if (index != 0) return this->take_a_turn();
    this->relock();
    AQS_CHECK(this->lock.try_lock());
    this->lock.unlock();
    if constexpr (requires { this->lock.lock_shared(); }) {
      AQS_CHECK(this->lock.try_lock_shared());
      this->lock.unlock_shared();
    }
    this->visit_and_unlock();
  }

  void observe(const moment& now) { was_overdue |= marks_overdue(now.last()); }
  [[nodiscard]] bool witness(const moment& now) const {
    const step& done = now.last();
    return was_overdue && done.thread == 0 && writes_state(done) && word::state(done.read) == 1 &&
           word::state(done.written) > 1;
  }
};

// A thread forks while the lock is free, and kept for a waiter that the child does not have.
// The child's try_lock succeeds.
struct waiter_is_lost : beside_a_hog<mutex<aqs::unfair>> {
  void thread(unsigned index) {
    if (index != 0) return take_a_turn();
    relock();
    visit_and_unlock();
    fork_without({1});
    if (lock.is_locked()) return lock.after_fork();
    AQS_CHECK(lock.try_lock());
    lock.unlock();
  }

  static bool witness(const moment& now) { return now.last().in("clears_overdue_if_nobody_waits"); }
};

// A user's lock, whose hook does not ask for eventual fairness, is taken again before its woken waiter runs.
// Nothing keeps it for that waiter.
struct users_lock_barges_on : beside_a_hog<users_lock<aqs::unfair>> {
  bool was_marked = false;
  bool was_woken = false;

  void thread(unsigned index) { index == 0 ? (relock(), visit_and_unlock()) : take_a_turn(); }

  void observe(const moment& now) {
    was_marked |= marks_overdue(now.last());
    was_woken |= now.last().thread == 0 && gives_permit(now.last());
  }

  void finally() {
    AQS_CHECK(!was_marked);
    beside_a_hog::finally();
  }

  [[nodiscard]] bool witness(const moment& now) const {
    return was_woken && now.last().thread == 1 && sets_signal(now.last());
  }
};

template <template <aqs::detail::platform, fairness> class Lock, side Wanted = side::writer>
static bool add_waiter(const std::string& name) {
  return add<gets_the_next_turn<Lock<platform, aqs::unfair>, Wanted>, 2>("overdue/next_turn_" + name,
                                                                         {.reuse_addresses = true}) &&
         add<loses_only_once<Lock<impatient_platform, aqs::unfair>, Wanted>, 2>("overdue/loses_once_" + name);
}

[[maybe_unused]] const bool added[] = {
    add_waiter<aqs::basic_mutex>("mutex"),
    add_waiter<aqs::basic_recursive_mutex>("recursive_mutex"),
    add_waiter<aqs::basic_shared_mutex>("writer"),
    add_waiter<aqs::basic_shared_mutex, side::reader>("reader"),
    add_waiter<aqs::basic_recursive_shared_mutex>("recursive_writer"),
    add_waiter<aqs::basic_recursive_shared_mutex, side::reader>("recursive_reader"),
    add<loses_only_once<scribbling_lock>, 2>("overdue/loses_once_users_lock"),
    add<back_from_a_condition<aqs::condition<impatient_mutex>>, 2>("overdue/back_from_a_condition"),
    add<back_from_a_condition<bound_variable>, 2>("overdue/back_from_a_condition_variable"),
    add<gives_up, 2>("overdue/times_out", {}, trouble::timeout),
    add<gives_up, 3>("overdue/times_out", {}, trouble::timeout),
    add<gives_up, 2>("overdue/is_stopped", {}, trouble::stop),
    add<gives_up, 3>("overdue/is_stopped", {}, trouble::stop),
    add<gives_up, 2>("overdue/throws", {}, trouble::exception),
    add<gives_up, 3>("overdue/throws", {}, trouble::exception),
    add<destroyed_once_handed_over, 2>("overdue/destroyed_once_handed_over"),
    add<holder_reenters<aqs::basic_recursive_mutex<platform>>, 2>("overdue/holder_reenters"),
    add<holder_reenters<aqs::basic_recursive_shared_mutex<platform>>, 2>("overdue/writer_reenters"),
    add<waiter_is_lost, 2>("overdue/waiter_is_lost"),
    add<users_lock_barges_on, 2>("overdue/users_lock_barges_on"),
};

}  // namespace
}  // namespace scenarios
