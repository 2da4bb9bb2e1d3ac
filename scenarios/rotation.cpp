// Turns that a notifier promises to the waiters on a condition. On the impatient platform they are always due.
#include <array>
#include <cstddef>

#include "impatience.hpp"
#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

enum class notice : bool { one_by_one, to_all };

// Two waiters are notified of an item each, and the first comes straight back for the other. A fourth thread, if any,
// has queued for the lock ahead of them. The second waiter still finds its item, and keeps the lock for nobody else.
template <std::constructible_from<impatient_mutex&> Condition>
struct notified_together : with_lock<impatient_mutex> {
  Condition changed{lock};
  var<int> items{0, "items"};
  atomic<bool> may_queue{false};
  notice how;
  bool has_bystander;
  bool second_holds = false;
  bool second_has_marked = false;

  notified_together(notice chosen, bool crowded) : how(chosen), has_bystander(crowded) {}

  void thread(unsigned index) {
    if (index == 0) return notify();
    if (index == 3) return may_queue.wait(false), lock_and_visit();
    take_turn(index);
    lock.lock();
    changed.wait();
    AQS_CHECK(items.load() > 0);
    items.store(items.load() - 1);
    lock.unlock();
    if (index == 2) return;
    lock.lock();
    items.store(0);
    lock.unlock();
  }

  void notify() {
    await_parked(2);
    lock.lock();
    if (has_bystander) {
      may_queue.store(true);
      may_queue.notify_one();
      while (!lock.has_queued_threads()) yield();
    }
    items.store(2);
    how == notice::to_all ? changed.notify_all() : (changed.notify_one(), changed.notify_one());
    lock.unlock();
  }

  void observe(const moment& now) {
    const step& done = now.last();
    if (done.thread != 2) return;
    if (writes_state(done)) second_holds = word::state(done.written) == 1;
    second_has_marked |= second_holds && marks_overdue(done);
  }

  void finally() {
    AQS_CHECK(!second_has_marked);
    with_lock::finally();
  }

  static bool witness(const moment& now) { return now.last().thread == 1 && is_held_back(now.last()); }
};

template <std::constructible_from<impatient_mutex&> Condition>
bool add_notified_together(const std::string& name) {
  using scenario = notified_together<Condition>;
  return add<scenario, 3>("rotation/notified_one_by_one_" + name, {}, notice::one_by_one, false) &&
         add<scenario, 3>("rotation/notified_together_" + name, {}, notice::to_all, false) &&
         add<scenario, 4>("rotation/notified_together_" + name, {}, notice::to_all, true);
}

// Of two waiters on a condition the first is notified of an item, and its notifier comes straight back for that item.
// The waiter gets it. A recursive notifier can still re-enter.
template <has_queue Lock>
struct notifier_steps_back : with_lock<Lock> {
  aqs::condition<Lock> changed{this->lock};
  var<int> items{0, "items"};

  void thread(unsigned index) {
    if (index == 0) return notify();
    take_turn(index);
    this->lock.lock();
    changed.wait();
    AQS_CHECK(index == 2 || items.load() == 1);
    this->visit_and_unlock();
  }

  void notify() {
    await_parked(2);
    this->lock.lock();
    items.store(1);
    changed.notify_one();
    if constexpr (requires { this->lock.hold_count(); }) this->lock_and_visit();
    this->lock.unlock();
    this->lock.lock();
    items.store(0);
    changed.notify_one();
    this->lock.unlock();
  }

  static bool witness(const moment& now) { return now.last().thread == 0 && is_held_back(now.last()); }
};

// Two waiters are promised their turns, wait again, and are notified again when the time for promises has come.
// The lock is kept for neither. If it always were, no try_lock would ever succeed beside such threads.
template <std::constructible_from<impatient_mutex&> Condition>
struct promises_take_a_rest : with_lock<impatient_mutex> {
  Condition changed{lock};
  int round = 0;
  std::array<bool, 3> was_kept_in{};

  void thread(unsigned index) {
    if (index == 0) return notify(), notify();
    take_turn(index);
    lock.lock();
    changed.wait();
    changed.wait();
    visit_and_unlock();
  }

  void notify() {
    await_parked(1);
    await_parked(2);
    lock.lock();
    ++round;
    changed.notify_all();
    lock.unlock();
  }

  void observe(const moment& now) { was_kept_in.at(static_cast<std::size_t>(round)) |= marks_overdue(now.last()); }

  void finally() {
    AQS_CHECK(was_kept_in[1] && !was_kept_in[2]);
    with_lock::finally();
  }

  [[nodiscard]] bool witness(const moment& now) const { return round == 2 && now.last().in("transfer"); }
};

// Two waiters on a condition of a user's lock, whose hook does not ask for eventual fairness, are notified together.
// They may have been promised their turns, but nothing keeps the lock for either.
struct users_lock_keeps_no_promise : with_lock<users_lock<aqs::unfair>> {
  aqs::condition<users_lock<aqs::unfair>> changed{lock};
  bool was_marked = false;

  void thread(unsigned index) {
    index == 0 ? await_parked(2) : take_turn(index);
    lock.lock();
    index == 0 ? changed.notify_all() : static_cast<void>(changed.wait());
    visit_and_unlock();
  }

  void observe(const moment& now) { was_marked |= marks_overdue(now.last()); }

  void finally() {
    AQS_CHECK(!was_marked);
    with_lock::finally();
  }

  static bool witness(const moment& now) {
    return now.last().in("transfer") && now.last().is(operation::store, field::other);
  }
};

[[maybe_unused]] const bool added[] = {
    add_notified_together<aqs::condition<impatient_mutex>>("condition"),
    add_notified_together<bound_variable>("variable"),
    add<users_lock_keeps_no_promise, 3>("rotation/users_lock_keeps_no_promise"),
    add<notifier_steps_back<impatient_mutex>, 3>("rotation/notifier_steps_back"),
    add<notifier_steps_back<aqs::basic_recursive_mutex<impatient_platform>>, 3>(
        "rotation/recursive_notifier_steps_back"),
    add<promises_take_a_rest<aqs::condition<impatient_mutex>>, 3>("rotation/rests_condition"),
    add<promises_take_a_rest<bound_variable>, 3>("rotation/rests_variable"),
};

}  // namespace
}  // namespace scenarios
