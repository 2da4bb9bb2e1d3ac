// Waiters move from a condition's list to the lock's queue, by a notifier's hand or their own.
#include <array>
#include <mutex>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

template <has_queue Lock>
struct with_condition : with_lock<Lock> {
  aqs::condition<Lock> changed{this->lock};
  var<int> tokens{0, "tokens"};

  with_condition() { give_a_head(this->lock); }

  void wait_for_a_token() {
    this->lock.lock();
    changed.wait([this] { return tokens.load() > 0; });
    tokens.store(tokens.load() - 1);
    this->visit_and_unlock();
  }

  void finally() {
    with_lock<Lock>::finally();
    const std::scoped_lock hold(this->lock);
    AQS_CHECK(changed.waiter_count() == 0);
  }
};

bool transfers(const step& done) { return done.in("transfer") && sets_signal(done); }
/// The loser of the race for a node that is in CONDITION.
bool loses_claim(const step& done) { return done.in("claim") && done.on == field::status && !done.succeeded; }

// A notification races the first waiter's timeout or stop; a second waiter, if any, is behind it.
// Exactly one of them wins the node, and if the waiter does, the notification goes to the next.
template <fairness Fairness>
struct notify_against_giving_up : with_condition<mutex<Fairness>> {
  unsigned waiters;
  bool by_stop;
  stop_source source;
  bool first_was_notified = false;

  notify_against_giving_up(unsigned count, bool stop) : waiters(count), by_stop(stop) {}

  void thread(unsigned index) {
    index == 0 ? await_parked(waiters) : take_turn(index);
    if (index == 0 && by_stop) source.request_stop();
    const std::scoped_lock hold(this->lock);
    if (index == 0) {
      this->tokens.store(1);
      return this->changed.notify_one();
    }
    if (index == 2) {
      if (this->tokens.load() == 0) this->changed.wait();
      return;
    }
    const wait_status status = by_stop ? this->changed.wait(source.get_token()) : this->changed.wait_for(a_while);
    AQS_CHECK(this->lock.held_by_current_thread());
    AQS_CHECK((status == wait_status::ready) == first_was_notified);
    // Only a waiter that was notified passes the notification on.
    if (status == wait_status::ready) this->changed.notify_one();
  }

  void observe(const moment& now) {
    const step& done = now.last();
    if (done.thread == 0 && done.in("claim") && done.on == field::status && done.succeeded &&
        node_touched(now).value_or(node_view{}).thread == 1)
      first_was_notified = true;
  }

  static bool witness(const moment& now) {
    return loses_claim(now.last()) && now.last().thread == 1 && now.another_is_about_to(swaps_tail);
  }
};

// A notifier moves a waiter into the queue behind a thread that is timing out.
// The moved waiter is woken all the same.
template <fairness Fairness>
struct transfer_behind_a_quitter : with_condition<mutex<Fairness>> {
  void thread(unsigned index) {
    if (index == 1) return this->wait_for_a_token();
    await_parked(1);
    if (index == 2) return this->visit_unless_timed_out();
    this->lock.lock();
    this->tokens.store(1);
    this->changed.notify_one();
    this->visit_and_unlock();
  }

  static bool witness(const moment& now) {
    return now.last().in("transfer") && is_status(now.last().read, node_status::cancelled);
  }
};

// Waiters arrive at any time around one notify_all.
// All of them wake, in the order in which they waited, and none before the notifier unlocks.
template <fairness Fairness>
struct notify_all : with_condition<mutex<Fairness>> {
  var<int> woken{0, "woken"};

  void thread(unsigned index) {
    take_turn(index);
    this->lock.lock();
    if (index == 0) {
      this->tokens.store(1);
      this->changed.notify_all();
    } else if (this->tokens.load() == 0) {
      const auto place = static_cast<int>(this->changed.waiter_count());
      AQS_CHECK(this->changed.wait() == wait_status::ready && this->tokens.load() == 1);
      AQS_CHECK(woken.load() == place);
      woken.store(place + 1);
    }
    this->visit_and_unlock();
  }

  static bool witness(const moment& now) {
    return transfers(now.last()) && now.queues().front().chain.size() == now.threads();
  }
};

// A producer and its consumers pass two items through a buffer of one, with a condition for each side.
// Each item arrives once, in order, and no notification reaches the wrong side (glibc 25847).
template <fairness Fairness>
struct bounded_buffer : with_condition<mutex<Fairness>> {
  aqs::condition<mutex<Fairness>> not_full{this->lock};
  var<int> expected{1, "expected"};
  int items_each;

  explicit bounded_buffer(int consumers) : items_each(2 / consumers) {}

  void thread(unsigned index) {
    index == 0 ? await_parked(items_each == 1 ? 2 : 1) : take_turn(index);
    const std::scoped_lock hold(this->lock);
    for (int item = 1; item <= (index == 0 ? 2 : items_each); ++item) index == 0 ? put(item) : take();
  }

  void put(int item) {
    not_full.wait([this] { return this->tokens.load() == 0; });
    this->tokens.store(item);
    this->changed.notify_one();
  }

  void take() {
    this->changed.wait([this] { return this->tokens.load() != 0; });
    AQS_CHECK(this->tokens.load() == expected.load());
    expected.store(expected.load() + 1);
    this->tokens.store(0);
    not_full.notify_one();
  }

  static bool witness(const moment& now) { return transfers(now.last()) && now.last().thread == 1 && now.is_asleep(0); }
};

// The only thing that happens to a waiter with a false predicate is a stop request (llvm-project 76807).
// It returns false, holding the lock.
template <fairness Fairness>
struct stop_alone : with_condition<mutex<Fairness>> {
  stop_source source;

  void thread(unsigned index) {
    if (index == 0) return static_cast<void>(source.request_stop());
    if (index == 2) return this->lock_and_visit();
    this->lock.lock();
    AQS_CHECK(!this->changed.wait(source.get_token(), [] { return false; }));
    this->visit_and_unlock();
  }

  static bool witness(const moment& now) {
    return gives_permit(now.last()) && now.last().thread == 0 && now.is_asleep(1);
  }
};

// A thread waits without the lock, beside one that waits properly (JDK-8187408).
// It is refused, and the proper waiter is notified.
template <fairness Fairness>
struct wait_without_lock : with_condition<mutex<Fairness>> {
  unsigned offender;

  explicit wait_without_lock(unsigned who) : offender(who) {}

  void thread(unsigned index) {
    if (index == 1) return this->wait_for_a_token();
    if (index == offender) AQS_CHECK(is_refused(std::errc::operation_not_permitted, [this] { this->changed.wait(); }));
    if (index != 0) return;
    const std::scoped_lock hold(this->lock);
    this->tokens.store(1);
    this->changed.notify_all();
  }

  [[nodiscard]] bool witness(const moment& now) const {
    return now.last().thread == offender && now.last().what == operation::allocate && now.is_asleep(1);
  }
};

// A waiter with several holds, or on a user's own lock, is notified.
// The notifier could take the lock, and the waiter gets every hold back.
template <has_queue Lock>
struct other_locks : with_condition<Lock> {
  static constexpr bool is_recursive = requires(Lock& any) { any.hold_count(); };
  static constexpr bool is_shared = requires(Lock& any) { any.reader_count(); };

  void thread(unsigned index) {
    this->lock.lock();
    if (index == 0) {
      this->tokens.store(1);
      this->changed.notify_one();
      return this->visit_and_unlock();
    }
    if constexpr (is_recursive) this->lock.lock();
    if constexpr (is_recursive && is_shared) this->lock.lock_shared();
    this->changed.wait([this] { return this->tokens.load() > 0; });
    if constexpr (is_recursive && is_shared) this->lock.unlock_shared();
    if constexpr (is_recursive) this->lock.unlock();
    this->visit_and_unlock();
  }

  static bool witness(const moment& now) { return transfers(now.last()); }
};

// An allocation fails in a condition wait (JDK-8066859).
// The caller still holds the lock, and is not on the list.
template <fairness Fairness>
struct allocation_fails : with_lock<aqs::basic_mutex<scarce_platform, Fairness>> {
  aqs::condition<aqs::basic_mutex<scarce_platform, Fairness>> changed{this->lock};
  bool failed = false;

  void thread(unsigned index) {
    if (index == 0) return this->lock_and_visit();
    if (!this->lock.try_lock()) return;
    try {
      AQS_CHECK(changed.wait_for(a_while) == wait_status::timeout);
    } catch (const std::bad_alloc&) {
      failed = true;
    }
    AQS_CHECK(changed.waiter_count() == 0);
    this->visit_and_unlock();
  }

  [[nodiscard]] bool witness() const { return failed; }
};

// The notifier frees the condition after notify_all, or once it counts no waiter, and the last waiter frees the lock.
// No waiter, notified or just timed out, touches the condition again.
template <fairness Fairness>
struct destroyed_after_notify {
  mutex<Fairness>* lock = new mutex<Fairness>;
  aqs::condition<mutex<Fairness>>* changed = new aqs::condition(*lock);
  var<unsigned> users{0, "users"};
  unsigned waiters;

  explicit destroyed_after_notify(unsigned count) : waiters(count) { users.store(count + 1); }

  void thread(unsigned index) {
    index == 0 ? await_parked(waiters) : take_turn(index);
    lock->lock();
    if (index == 0) {
      const bool one_by_one = choose(2) == 1;
      if (!one_by_one) changed->notify_all();
      while (one_by_one && changed->waiter_count() > 0) changed->notify_one();
      delete std::exchange(changed, nullptr);
    } else if (changed != nullptr) {
      index == 1 ? changed->wait_for(a_while) : changed->wait();
    }
    const unsigned left = users.load() - 1;
    users.store(left);
    lock->unlock();
    if (left == 0) delete lock;
  }

  static bool witness(const moment& now) { return loses_claim(now.last()) && now.last().thread == 0; }
};

// A waiter's clock throws as it is notified.
// If the notifier won the node the wait says ready, and so swallows no notification.
struct clock_throws : with_condition<mutex<aqs::unfair>> {
  bool was_notified = false;

  void thread(unsigned index) {
    const std::scoped_lock hold(lock);
    if (index == 0) return changed.notify_one();
    try {
      AQS_CHECK(changed.wait_until(failing_clock::time_point(a_while)) == wait_status::ready);
    } catch (const failing_clock::failure&) {
      AQS_CHECK(!was_notified);
    }
  }

  void observe(const moment& now) {
    const step& done = now.last();
    was_notified = was_notified || (done.thread == 0 && done.in("claim") && done.on == field::status && done.succeeded);
  }

  static bool witness(const moment& now) { return loses_claim(now.last()) && now.last().thread == 1; }
};

// A user's lock does not come free when a wait releases it, while another thread queues.
// The wait is refused, and leaves nothing behind.
struct stubborn_lock : aqs::synchronizer<stubborn_lock, platform> {
  static bool try_acquire(aqs::detail::state auto& /*state*/, int /*unused*/) { return false; }
  static bool try_release(aqs::detail::state auto& /*state*/, int /*unused*/) { return false; }
  static bool is_held_exclusively() { return true; }
};

struct lock_stays_held {
  stubborn_lock lock;
  aqs::condition<stubborn_lock> changed{lock};

  void thread(unsigned index) {
    if (index == 1) return AQS_CHECK(!lock.acquire_for(a_while, 1));
    AQS_CHECK(is_refused(std::errc::operation_not_permitted, [this] { changed.wait(); }));
    AQS_CHECK(changed.waiter_count() == 0);
  }

  static bool witness(const moment& now) {
    return now.last().is(operation::compare_exchange, field::head) && !now.last().succeeded;
  }
};

[[maybe_unused]] const std::array registered{
    add<clock_throws, 2>("condition/clock_throws"),
    add<lock_stays_held, 2>("condition/lock_stays_held"),
    add_both<notify_against_giving_up, 2>("condition/notify_against_timeout", {}, 1U, false),
    add_both<notify_against_giving_up, 3>("condition/notify_against_timeout", {}, 2U, false),
    add_both<notify_against_giving_up, 2>("condition/notify_against_stop", {}, 1U, true),
    add_both<notify_against_giving_up, 3>("condition/notify_against_stop", {}, 2U, true),
    add_both<transfer_behind_a_quitter, 3>("condition/transfer_behind_a_quitter"),
    add_both<notify_all, 2>("condition/notify_all"),
    add_both<notify_all, 3>("condition/notify_all"),
    add_both<bounded_buffer, 2>("condition/bounded_buffer", {}, 1),
    add_both<bounded_buffer, 3>("condition/bounded_buffer", {}, 2),
    add_both<stop_alone, 2>("condition/stop_alone"),
    add_both<stop_alone, 3>("condition/stop_alone"),
    add_both<wait_without_lock, 2>("condition/wait_without_lock", {}, 0U),
    add_both<wait_without_lock, 3>("condition/wait_without_lock", {}, 2U),
    add<other_locks<aqs::basic_recursive_mutex<platform>>, 2>("condition/recursive_mutex"),
    add<other_locks<aqs::basic_shared_mutex<platform>>, 2>("condition/shared_mutex"),
    add<other_locks<aqs::basic_recursive_shared_mutex<platform, aqs::fair>>, 2>("condition/recursive_shared_mutex"),
    add<other_locks<users_lock<aqs::unfair>>, 2>("condition/users_lock"),
    add_both<allocation_fails, 2>("condition/allocation_fails"),
    add_both<destroyed_after_notify, 2>("condition/destroyed_after_notify", {}, 1U),
    add_both<destroyed_after_notify, 3>("condition/destroyed_after_notify", {}, 2U),
};

}  // namespace
}  // namespace scenarios
