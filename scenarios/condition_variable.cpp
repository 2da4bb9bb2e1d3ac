// A condition variable, notified by the lock's holder or by a thread that has just unlocked.
#include <array>
#include <mutex>
#include <shared_mutex>
#include <utility>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

using condition_variable = aqs::basic_condition_variable<platform>;
using unfair_mutex = mutex<aqs::unfair>;

enum class notified : bool { under_the_lock, after_unlocking };

template <has_queue Lock>
struct with_variable : with_lock<Lock> {
  condition_variable changed;
  var<int> tokens{0, "tokens"};
  notified when;

  explicit with_variable(notified chosen) : when(chosen) { give_a_head(this->lock); }

  void give(int count) {
    this->lock.lock();
    tokens.store(tokens.load() + count);
    if (when == notified::after_unlocking) this->visit_and_unlock();
    count == 1 ? changed.notify_one() : changed.notify_all();
    if (when == notified::under_the_lock) this->visit_and_unlock();
  }

  void take() {
    std::unique_lock hold(this->lock);
    changed.wait(hold, [this] { return tokens.load() > 0; });
    tokens.store(tokens.load() - 1);
    this->section.write();
  }

  /// Whether a notifier hands a sleeper over in the way that `when` calls for.
  [[nodiscard]] bool delivers(const step& done) const {
    return when == notified::under_the_lock ? done.in("transfer") && sets_signal(done) : gives_permit(done);
  }
};

bool wins_a_claim(const step& done) { return done.in("leave_listed") && done.succeeded; }
bool loses_a_claim(const step& done) { return done.in("leave_listed") && !done.succeeded; }
bool quits_too_late(const step& done) { return done.in("quit") && !done.succeeded; }

// Waiters arrive at any time around one notification that is meant for all of them.
// Each is served, and comes back with the lock.
template <fairness Fairness>
struct handover : with_variable<mutex<Fairness>> {
  int waiters;

  handover(notified chosen, int count) : with_variable<mutex<Fairness>>(chosen), waiters(count) {}

  void thread(unsigned index) {
    take_turn(index);
    index == 0 ? this->give(waiters) : this->take();
  }

  [[nodiscard]] bool witness(const moment& now) const {
    return now.last().thread == 0 && this->delivers(now.last()) && now.is_asleep(1);
  }
};

// The lock's holder notifies all, and takes the waiter to be still spinning, whether or not it is.
// The waiter is woken and not moved, and is served.
struct woken_by_the_holder : with_variable<unfair_mutex> {
  bool was_moved = false;

  woken_by_the_holder() : with_variable(notified::under_the_lock) {}

  void thread(unsigned index) { index == 0 ? give(2) : take(); }

  void observe(const moment& now) { was_moved |= now.last().in("transfer"); }
  [[nodiscard]] bool witness(const moment& now) const {
    return !was_moved && now.last().thread == 0 && gives_permit(now.last()) && now.is_asleep(1);
  }
};

// A notification races the first waiter's timeout; a second waiter, if any, is behind it.
// The first says that it was notified only if it was, and otherwise the notification goes to the second.
struct notify_against_timeout : with_variable<unfair_mutex> {
  unsigned waiters;
  bool notifier_won = false;

  notify_against_timeout(notified chosen, unsigned count) : with_variable(chosen), waiters(count) {}

  void thread(unsigned index) {
    index == 0 ? await_parked(waiters) : take_turn(index);
    if (index == 0) return give(1);
    if (index == 2) return take();
    std::unique_lock hold(lock);
    if (changed.wait_for(hold, a_while) == std::cv_status::timeout) return;
    AQS_CHECK(notifier_won);
    hold.unlock();
    changed.notify_one();
  }

  void observe(const moment& now) {
    notifier_won = notifier_won || (now.last().thread == 0 && wins_a_claim(now.last()));
  }

  [[nodiscard]] bool witness(const moment& now) const {
    return waiters == 1 ? quits_too_late(now.last()) : now.last().thread == 0 && loses_a_claim(now.last());
  }
};

// One thread requests stop as another notifies, and the waiter's callback races the notifier for it.
// The wait says what won, and the waiter does not leave while either still touches it.
struct notify_against_stop : with_variable<unfair_mutex> {
  stop_source source;
  bool notifier_won = false;

  using with_variable::with_variable;

  void thread(unsigned index) {
    if (index != 1) await_parked(1);
    if (index == 0) return give(1);
    if (index == 2) return static_cast<void>(source.request_stop());
    std::unique_lock hold(lock);
    const wait_status status = changed.wait(source.get_token(), hold);
    AQS_CHECK(status == (notifier_won ? wait_status::ready : wait_status::stopped));
  }

  void observe(const moment& now) {
    notifier_won = notifier_won || (now.last().thread == 0 && wins_a_claim(now.last()));
  }
  static bool witness(const moment& now) { return now.last().thread == 2 && loses_a_claim(now.last()); }
};

// The first of two waiters is stopped, and then there is one notification.
// It goes to the second, though the first is still on the list.
struct stopped_waiter_is_passed_over : with_variable<unfair_mutex> {
  stop_source source;

  using with_variable::with_variable;

  void thread(unsigned index) {
    index == 0 ? await_parked(2) : take_turn(index);
    if (index == 0) return source.request_stop(), give(1);
    if (index == 2) return take();
    std::unique_lock hold(lock);
    AQS_CHECK(!changed.wait(hold, source.get_token(), [] { return false; }));
  }

  static bool witness(const moment& now) { return now.last().thread == 0 && loses_a_claim(now.last()); }
};

// The only thing that happens to a waiter, at any point, is a stop request.
// It returns false, holding the lock.
struct stop_alone : with_variable<unfair_mutex> {
  stop_source source;

  stop_alone() : with_variable(notified::under_the_lock) {}

  void thread(unsigned index) {
    if (index == 0) return static_cast<void>(source.request_stop());
    lock.lock();
    AQS_CHECK(!changed.wait(source.get_token(), lock, [] { return false; }));
    visit_and_unlock();
  }

  static bool witness(const moment& now) {
    return gives_permit(now.last()) && now.last().thread == 0 && now.is_asleep(1);
  }
};

// A thread begins a timed wait at any point of a notification for one that waits already (glibc 25847).
// The earlier waiter is served, and the later one times out.
struct latecomer_takes_nothing : with_variable<unfair_mutex> {
  bool is_claimed = false;

  using with_variable::with_variable;

  void thread(unsigned index) {
    if (index == 1) return take();
    await_parked(1);
    if (index == 0) return give(1);
    std::unique_lock hold(lock);
    AQS_CHECK(changed.wait_for(hold, a_while) == std::cv_status::timeout);
  }

  void observe(const moment& now) { is_claimed = is_claimed || wins_a_claim(now.last()); }
  [[nodiscard]] bool witness(const moment& now) const {
    return is_claimed && now.is_asleep(1) && now.last().thread == 2;
  }
};

// Two threads notify at once, with no lock, while a third lists itself.
// Each finds the list whole, and the waiter is served once.
struct two_notifiers : with_variable<unfair_mutex> {
  two_notifiers() : with_variable(notified::after_unlocking) {}

  void thread(unsigned index) {
    if (index == 2) return changed.notify_all();
    index == 0 ? give(1) : take();
  }

  static bool witness(const moment& now) { return now.last().what == operation::yield && now.last().in("visit"); }
};

// A notifier moves a waiter into the lock's queue behind a thread that is timing out.
// The moved waiter is woken all the same.
struct transfer_behind_a_quitter : with_variable<unfair_mutex> {
  transfer_behind_a_quitter() : with_variable(notified::under_the_lock) {}

  void thread(unsigned index) {
    if (index == 1) return take();
    await_parked(1);
    index == 0 ? give(1) : visit_unless_timed_out();
  }

  static bool witness(const moment& now) {
    return now.last().in("transfer") && is_status(now.last().read, node_status::cancelled);
  }
};

// A notifier has barged in ahead of a thread that is waking up for the lock.
// The waiter is woken and not queued behind that thread, and both are served.
struct barger_notifies : with_variable<unfair_mutex> {
  barger_notifies() : with_variable(notified::under_the_lock) {}

  void thread(unsigned index) {
    if (index == 1) return take();
    await_parked(1);
    lock_and_visit();
    if (index == 0) give(1);
  }

  static bool witness(const moment& now) {
    return now.last().thread == 0 && now.last().in("would_join_a_stalled_queue") &&
           !aqs::detail::word::flagged(now.last().read);
  }
};

// The notifier frees the condition variable right after notify_all, while the first waiter is timing out.
// No waiter, notified or not, touches it afterwards.
struct destroyed_by_notifier : with_lock<unfair_mutex> {
  condition_variable* changed = new condition_variable;
  var<bool> is_closed{false, "is_closed"};
  notified when;
  unsigned waiters;

  destroyed_by_notifier(notified chosen, unsigned count) : when(chosen), waiters(count) { give_a_head(lock); }

  void thread(unsigned index) {
    index == 0 ? await_parked(waiters) : take_turn(index);
    std::unique_lock hold(lock);
    if (index != 0) {
      if (!is_closed.load()) index == 1 ? static_cast<void>(changed->wait_for(hold, a_while)) : changed->wait(hold);
      return;
    }
    is_closed.store(true);
    if (when == notified::after_unlocking) hold.unlock();
    changed->notify_all();
    delete changed;
  }

  static bool witness(const moment& now) { return destructor_finds_a_guest(now.last()); }
};

// A waiter frees the condition variable and the lock as soon as it has been notified, by a thread that holds nothing.
// The notifier touches neither afterwards, nor the waiter's stack.
struct destroyed_by_waiter {
  unfair_mutex* lock = new unfair_mutex;
  condition_variable* changed = new condition_variable;
  bool is_gone = false;

  void thread(unsigned index) {
    if (index == 0) return await_parked(1), changed->notify_one();
    std::unique_lock hold(*lock);
    const bool was_notified = changed->wait_for(hold, a_while) == std::cv_status::no_timeout;
    hold.unlock();
    if (was_notified) destroy();
  }

  void destroy() {
    delete changed;
    delete lock;
    is_gone = true;
  }

  void finally() {
    if (!is_gone) destroy();
  }

  [[nodiscard]] bool witness(const moment& now) const { return is_gone && now.last().what == operation::futex_wake; }
};

// A waiter uses one lock, which is then freed, and goes on with one of another kind.
// The condition variable remembers nothing of the first.
struct one_lock_after_another : with_variable<aqs::basic_recursive_mutex<platform, aqs::fair>> {
  using with_variable::with_variable;

  void thread(unsigned index) {
    if (index == 0) return give(1);
    auto* const earlier = new unfair_mutex;
    earlier->lock();
    static_cast<void>(changed.wait_for(*earlier, a_while));
    earlier->unlock();
    delete earlier;
    take();
  }

  [[nodiscard]] bool witness(const moment& now) const {
    return now.last().thread == 0 && delivers(now.last()) && now.is_asleep(1);
  }
};

// Two threads wait with a lock each, and the notifier holds one of the two.
// That lock's waiter is moved to its queue, and the other is woken.
struct two_locks_at_once : with_variable<unfair_mutex> {
  unfair_mutex other;

  two_locks_at_once() : with_variable(notified::under_the_lock) { give_a_head(other); }

  void thread(unsigned index) {
    if (index == 1) return take();
    if (index == 0) return await_parked(2), give(2);
    std::unique_lock hold(other);
    changed.wait(hold);
  }

  [[nodiscard]] bool witness(const moment& now) const { return delivers(now.last()); }
};

// A waiter with several holds, or on a lock that is not the library's, is notified.
// The notifier could take the lock, and the waiter gets every hold back.
template <has_queue Lock>
struct other_locks : with_variable<Lock> {
  static constexpr bool is_recursive = requires(Lock& any) { any.hold_count(); };
  static constexpr bool is_shared = requires(Lock& any) { any.reader_count(); };

  using with_variable<Lock>::with_variable;

  void thread(unsigned index) {
    if (index == 0) return this->give(1);
    if constexpr (is_recursive) this->lock.lock();
    if constexpr (is_recursive && is_shared) this->lock.lock_shared();
    this->take();
    if constexpr (is_recursive && is_shared) this->lock.unlock_shared();
    if constexpr (is_recursive) this->lock.unlock();
  }

  static bool witness(const moment& now) { return wins_a_claim(now.last()) && now.is_asleep(1); }
};

// A waiter on a condition_variable_any has one hold or two on a recursive lock, which another thread tries.
// The wait releases one hold, so that thread gets in only if that was all.
struct any_lends_one_hold : with_lock<aqs::basic_recursive_mutex<platform>> {
  aqs::basic_condition_variable_any<platform> changed;
  var<bool> is_back{false, "is_back"};
  bool has_two = choose(2) == 1;

  any_lends_one_hold() {
    lock.lock();
    if (has_two) lock.lock();
  }

  void thread(unsigned index) {
    if (index == 1) {
      if (lock.try_lock()) AQS_CHECK(!has_two || is_back.load()), visit_and_unlock();
      return changed.notify_one();
    }
    static_cast<void>(changed.wait_for(lock, a_while));
    AQS_CHECK(lock.hold_count() == (has_two ? 2 : 1));
    is_back.store(true);
    if (has_two) lock.unlock();
    visit_and_unlock();
  }

  [[nodiscard]] bool witness(const moment& now) const { return has_two && wins_a_claim(now.last()); }
};

// A wait whose time is up at once has another thread queued for its fair lock.
// It lets that thread in, so that a loop of such waits is no deadlock.
struct expired_wait_unlocks : with_variable<mutex<aqs::fair>> {
  expired_wait_unlocks() : with_variable(notified::under_the_lock) { lock.lock(); }

  void thread(unsigned index) {
    if (index == 1) return give(1);
    await_parked(1);
    static_cast<void>(changed.wait_for(lock, std::chrono::seconds(0)));
    AQS_CHECK(tokens.load() == 1);
    visit_and_unlock();
  }

  static bool witness(const moment& now) { return loses_a_claim(now.last()); }
};

// An allocation fails in a wait, while another thread wants the lock.
// The caller still holds the lock, and is not on the list. The way back allocates nothing.
struct allocation_fails : with_lock<aqs::basic_mutex<scarce_platform>> {
  aqs::basic_condition_variable<scarce_platform> changed;
  bool failed = false;

  void thread(unsigned index) {
    if (index == 0) return lock_and_visit(), changed.notify_one();
    if (!lock.try_lock()) return;
    try {
      static_cast<void>(changed.wait_for(lock, a_while));
    } catch (const std::bad_alloc&) {
      failed = true;
    }
    visit_and_unlock();
  }

  [[nodiscard]] bool witness() const { return failed; }
};

// A reader's wait ends while a writer holds the lock, and there is no memory to queue with.
// It comes back with the lock all the same.
struct reader_lacks_memory : with_lock<aqs::basic_shared_mutex<scarce_platform>> {
  aqs::basic_condition_variable_any<scarce_platform> changed;

  void thread(unsigned index) {
    if (index == 0) return lock.lock(), changed.notify_one(), visit_and_unlock();
    std::shared_lock hold(lock, std::try_to_lock);
    if (!hold) return AQS_CHECK(is_refused(std::errc::operation_not_permitted, [&] { changed.wait(hold); }));
    static_cast<void>(changed.wait_for(hold, a_while));
    section.read();
  }

  static bool witness(const moment& now) { return now.last().what == operation::yield && now.last().in("take_back"); }
};

// A waiter's clock throws as it is notified.
// If the notifier won, the wait says so, and so swallows no notification. Either way it holds the lock.
struct clock_throws : with_variable<unfair_mutex> {
  bool notifier_won = false;

  using with_variable::with_variable;

  void thread(unsigned index) {
    if (index == 0) return give(1);
    lock.lock();
    try {
      AQS_CHECK(changed.wait_until(lock, failing_clock::time_point(a_while)) == std::cv_status::no_timeout);
    } catch (const failing_clock::failure&) {
      AQS_CHECK(!notifier_won);
    }
    visit_and_unlock();
  }

  void observe(const moment& now) { notifier_won = notifier_won || wins_a_claim(now.last()); }
  static bool witness(const moment& now) { return quits_too_late(now.last()); }
};

// A thread waits with a guard that owns nothing, and with a lock that is not its own, beside one that waits properly.
// It is refused, and the proper waiter is notified.
struct wait_without_lock : with_variable<unfair_mutex> {
  wait_without_lock() : with_variable(notified::after_unlocking) {}

  void thread(unsigned index) {
    if (index == 1) return take();
    std::unique_lock<unfair_mutex> empty;
    AQS_CHECK(is_refused(std::errc::operation_not_permitted, [&] { changed.wait(empty); }));
    AQS_CHECK(is_refused(std::errc::operation_not_permitted, [&] { changed.wait(lock); }));
    AQS_CHECK(is_refused(std::errc::operation_not_permitted, [&] { lock.assert_held(); }));
    give(1);
  }

  static bool witness(const moment& now) { return now.last().what == operation::allocate && now.is_asleep(1); }
};

// A thread forks while another is anywhere in a timed wait, and a third anywhere in a notification.
// The child finds no waiter and no door held: it can notify, wait and destroy.
struct others_are_lost : with_variable<unfair_mutex> {
  others_are_lost() : with_variable(notified::after_unlocking) {}

  void thread(unsigned index) {
    if (index == 2) return changed.notify_one();
    std::unique_lock hold(lock);
    if (index == 1) return static_cast<void>(changed.wait_for(hold, a_while));
    fork_without({1, 2});
    const unsigned first_use = choose(4);
    if (first_use == 0) changed.after_fork();
    if (first_use == 1) changed.notify_all();
    if (first_use == 2) AQS_CHECK(changed.wait_for(hold, a_while) == std::cv_status::timeout);
  }

  static bool witness(const moment& now) {
    return now.last().what == operation::fork && now.queues().back().state == aqs::detail::door_sync<platform>::held;
  }
};

/// Registers "NAME_locked_THREADS" and "NAME_unlocked_THREADS".
template <scenario Scenario, unsigned Threads, std::copyable... Args>
bool add_each_way(const std::string& name, budget cost = {}, Args... args) {
  return add<Scenario, Threads>("condition_variable/" + name + "_locked", cost, notified::under_the_lock, args...) &&
         add<Scenario, Threads>("condition_variable/" + name + "_unlocked", cost, notified::after_unlocking, args...);
}

[[maybe_unused]] const std::array registered{
    add_each_way<handover<aqs::unfair>, 2>("handover_unfair", {}, 1),
    add_each_way<handover<aqs::fair>, 2>("handover_fair", {}, 1),
    add_each_way<handover<aqs::unfair>, 3>("handover_unfair", {}, 2),
    add_each_way<handover<aqs::fair>, 3>("handover_fair", {}, 2),
    add_each_way<notify_against_timeout, 2>("notify_against_timeout", {}, 1U),
    add_each_way<notify_against_timeout, 3>("notify_against_timeout", {}, 2U),
    add_each_way<notify_against_stop, 3>("notify_against_stop"),
    add_each_way<stopped_waiter_is_passed_over, 3>("stopped_waiter_is_passed_over"),
    add_each_way<latecomer_takes_nothing, 3>("latecomer_takes_nothing"),
    add_each_way<destroyed_by_notifier, 2>("destroyed_by_notifier", {}, 1U),
    add_each_way<destroyed_by_notifier, 3>("destroyed_by_notifier", {}, 2U),
    add_each_way<one_lock_after_another, 2>("one_lock_after_another"),
    add_each_way<other_locks<aqs::basic_recursive_mutex<platform>>, 2>("recursive_mutex"),
    add_each_way<other_locks<aqs::basic_shared_mutex<platform>>, 2>("shared_mutex"),
    add_each_way<other_locks<aqs::basic_recursive_shared_mutex<platform, aqs::fair>>, 2>("recursive_shared_mutex"),
    add_each_way<other_locks<users_lock<aqs::unfair>>, 2>("users_lock"),
    add_each_way<clock_throws, 2>("clock_throws"),
    add<stop_alone, 2>("condition_variable/stop_alone"),
    add<two_notifiers, 3>("condition_variable/two_notifiers"),
    add<woken_by_the_holder, 2>("condition_variable/woken_by_the_holder"),
    add<transfer_behind_a_quitter, 3>("condition_variable/transfer_behind_a_quitter"),
    add<barger_notifies, 3>("condition_variable/barger_notifies"),
    add<destroyed_by_waiter, 2>("condition_variable/destroyed_by_waiter"),
    add<two_locks_at_once, 3>("condition_variable/two_locks_at_once"),
    add<expired_wait_unlocks, 2>("condition_variable/expired_wait_unlocks"),
    add<any_lends_one_hold, 2>("condition_variable/any_lends_one_hold"),
    add<allocation_fails, 2>("condition_variable/allocation_fails"),
    add<reader_lacks_memory, 2>("condition_variable/reader_lacks_memory"),
    add<wait_without_lock, 2>("condition_variable/wait_without_lock"),
    add<others_are_lost, 3>("condition_variable/others_are_lost"),
};

}  // namespace
}  // namespace scenarios
