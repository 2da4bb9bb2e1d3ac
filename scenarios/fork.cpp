// The child of a fork. The parent's other threads are lost at any point of their calls, and whatever
// they left behind is all that the child has.
#include <array>
#include <memory>
#include <mutex>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

bool forks(const step& done) { return done.what == operation::fork; }

bool forks_beside_a_pin(const moment& now) { return forks(now.last()) && now.queues().front().pins > 0; }
bool forks_beside_a_waiter(const moment& now) { return forks(now.last()) && now.queues().front().chain.size() > 1; }

// One thread forks while another is anywhere in a contended unlock, and the child only destroys the lock.
// The destructor returns.
template <fairness Fairness>
struct child_exits {
  mutex<Fairness> lock;

  child_exits() {
    lock.lock();
    time_out_on(lock);
  }

  void thread(unsigned index) { index == 0 ? lock.unlock() : fork_without({0}); }
  static bool witness(const moment& now) { return forks_beside_a_pin(now); }
};

// The holder forks while another thread is anywhere in a timed wait, and the child calls no after_fork().
// It unlocks, and its own threads, which race to find that the queue is the parent's, exclude each other.
template <fairness Fairness>
struct holder_forks : with_held_lock<mutex<Fairness>> {
  parker new_thread;
  unsigned threads;

  explicit holder_forks(unsigned count) : threads(count) {}

  void thread(unsigned index) {
    if (index == 1) return time_out_on(this->lock);
    if (index == 2) return new_thread.park(), this->lock_and_visit();
    // It adds no execution, but a random search would otherwise hardly ever fork so late.
    if (choose(2) == 1) await_parked(1);
    fork_without({1});
    new_thread.unpark();
    this->visit_and_unlock();
    if (threads == 3) return;
    AQS_CHECK(this->lock.try_lock());
    this->visit_and_unlock();
  }

  [[nodiscard]] bool witness(const moment& now) const {
    return threads == 2 ? forks_beside_a_pin(now) : now.last().what == operation::yield && now.last().in("move_in");
  }
};

// A reader forks while another thread is anywhere in a query or a read of a lock that has never been contended.
// That thread has left no pin, so the child can contend for the lock and then destroy it.
struct never_contended {
  aqs::basic_shared_mutex<platform> lock;

  never_contended() { lock.lock_shared(); }

  void thread(unsigned index) {
    if (index == 1) return AQS_CHECK(lock.queue_length() == 0 && lock.try_lock_shared());
    fork_without({1});
    time_out_on(lock);
  }

  static bool witness(const moment& now) { return now.last().on == field::home && now.another_is_about_to(forks); }
};

// A thread forks while another is anywhere in an uncontended use of a lock that has a head.
// The child keeps that node, and does not leak it.
struct idle_queue_is_kept {
  mutex<aqs::fair> lock;

  idle_queue_is_kept() { give_a_head(lock); }

  void thread(unsigned index) {
    if (index == 1) return lock.lock(), lock.unlock();
    const void* const head = insides(lock).line().head();
    fork_without({1});
    lock.after_fork();
    AQS_CHECK(insides(lock).line().head() == head);
  }

  static bool witness(const moment& now) { return forks(now.last()) && now.queues().front().state != 0; }
};

// A thread forks, holding a lock or not, while another is anywhere in taking, holding or leaving it.
// After after_fork() the child has its own holds, and no others.
template <has_queue Lock>
struct holds_are_kept : with_lock<Lock> {
  static constexpr bool is_recursive = requires(Lock& any) { any.hold_count(); };
  static constexpr bool is_shared = requires(Lock& any) { any.reader_count(); };

  bool read(unsigned chosen) {
    if constexpr (is_shared) {
      if (chosen == 0) return this->lock.lock_shared(), true;
    }
    return false;
  }

  void unread() {
    if constexpr (is_shared) this->lock.unlock_shared();
  }

  void thread(unsigned index) {
    const unsigned chosen = choose(index == 0 ? 3 : 2);
    const bool reads = read(chosen);
    const bool writes = !reads && chosen < 2;
    if (writes) this->lock.lock();
    if (index == 0) become_the_child(reads, writes);
    if (reads) unread();
    if (writes) this->lock.unlock();
  }

  void become_the_child(bool reads, bool writes) {
    fork_without({1});
    this->lock.after_fork();
    if constexpr (is_shared && !is_recursive) {
      AQS_CHECK(is_refused(std::errc::invalid_argument, [this] { this->lock.after_fork(3); }));
      this->lock.after_fork(reads ? 1 : 0);
    }
    AQS_CHECK(this->lock.is_locked() == writes && this->lock.held_by_current_thread() == writes);
    if constexpr (is_shared) AQS_CHECK(this->lock.reader_count() == (reads ? 1 : 0));
  }

  static bool witness(const moment& now) { return forks_beside_a_waiter(now); }
};

// A thread forks while another is anywhere in a wait on a latch, and the child opens and destroys it.
// The destructor returns.
struct latch_is_opened {
  aqs::basic_latch<platform> gate{2};

  void thread(unsigned index) {
    if (index == 1) return gate.arrive_and_wait();
    fork_without({1});
    if (choose(2) == 1) gate.after_fork();
    gate.count_down(2);
  }

  static bool witness(const moment& now) { return forks_beside_a_waiter(now); }
};

// A thread forks while another waits on a fair semaphore.
// That waiter is forgotten, and keeps no permit from the child.
struct semaphore_waiter_is_lost {
  aqs::basic_semaphore<platform, aqs::fair> permits{1};

  void thread(unsigned index) {
    if (index == 1) return permits.acquire(2);
    fork_without({1});
    AQS_CHECK(permits.try_acquire());
  }

  static bool witness(const moment& now) { return forks_beside_a_waiter(now); }
};

// The holder forks while another thread is anywhere in a timed wait on a condition.
// The child counts no waiter, its notification brings none back, and it can wait itself.
struct condition_waiter_is_lost : with_lock<mutex<aqs::fair>> {
  aqs::condition<mutex<aqs::fair>> changed{lock};

  condition_waiter_is_lost() { give_a_head(lock); }

  void thread(unsigned index) {
    const std::scoped_lock hold(lock);
    if (index == 1) return static_cast<void>(changed.wait_for(a_while));
    fork_without({1});
    if (choose(2) == 1) changed.after_fork();
    const unsigned first_use = choose(3);
    if (first_use == 0) changed.notify_all();
    if (first_use == 1) AQS_CHECK(changed.wait_for(a_while) == wait_status::timeout);
    AQS_CHECK(changed.waiter_count() == 0);
  }

  static bool witness(const moment& now) {
    return forks(now.last()) && std::ranges::count(now.nodes(), node_status::condition, &node_view::status) == 1;
  }
};

// A thread forks while another is anywhere in an arrival, or forks from the completion.
// The child's barrier has no party left, can be reset, and is destroyed.
struct party_is_lost {
  bool from_completion;
  bool is_at_the_gate = false;
  aqs::basic_barrier<platform> meeting{2, [] { fork_without({1}); }};

  explicit party_is_lost(bool in_round) : from_completion(in_round) {}

  void thread(unsigned index) {
    if (index == 1) return static_cast<void>(meeting.arrive_and_wait());
    if (from_completion) {
      while (meeting.waiting() == 0) yield();
      AQS_CHECK(meeting.arrive_and_wait() == wait_status::ready);
    } else {
      fork_without({1});
      AQS_CHECK(meeting.waiting() == 0);
      meeting.after_fork();
    }
    AQS_CHECK(meeting.waiting() == 0 && !meeting.is_broken());
    meeting.reset();
  }

  void observe(const moment& now) { is_at_the_gate = is_at_the_gate || now.last().on == field::parker; }
  [[nodiscard]] bool witness(const moment& now) const { return forks(now.last()) && is_at_the_gate; }
};

// A barrier that has had a guest is used again in the child, by a party with a deadline, and then destroyed.
// The child forgets the parent's guests before it counts its own.
struct guest_in_the_child {
  aqs::basic_barrier<platform> meeting{2};
  atomic<int> stage{0, "stage"};
  int rounds = 0;

  void thread(unsigned index) {
    meet(index);
    if (index == 1) stage.store(1);
    while (stage.load() != static_cast<int>(index) + 1) yield();
    if (index == 0) {
      fork_without({});
      stage.store(2);
    }
    meet(index);
  }

  void meet(unsigned index) {
    if (index == 1) return static_cast<void>(meeting.arrive_and_wait_for(a_while));
    while (meeting.waiting() == 0 && !meeting.is_broken()) yield();
    if (meeting.arrive_and_wait() == wait_status::ready) ++rounds;
  }

  [[nodiscard]] bool witness() const { return rounds == 2; }
};

// A completion forks and calls after_fork(), and then tells a thread of the child that the barrier can go.
// The destructor does not take the completion for one that was lost.
struct completion_goes_on {
  atomic<bool> is_done{false, "is_done"};
  aqs::basic_barrier<platform>* meeting = new aqs::basic_barrier<platform>(1, [this] {
    fork_without({});
    meeting->after_fork();
    is_done.store(true);
  });

  void thread(unsigned index) const {
    if (index == 0) return static_cast<void>(meeting->arrive_and_wait());
    while (!is_done.load()) yield();
    delete meeting;
  }

  static bool witness(const moment& now) { return now.is_asleep(1); }
};

// A reader constructs a new lock over the one that it holds, and reads that, while a writer tries it.
// The new lock knows nothing of the old hold, so the two are never inside together.
struct new_lock_at_an_old_address {
  using lock_type = aqs::basic_recursive_shared_mutex<platform>;
  lock_type lock;
  critical_section section;

  new_lock_at_an_old_address() {
    lock.lock_shared();
    std::construct_at(&lock);
    AQS_CHECK(lock.shared_hold_count() == 0);
  }

  void thread(unsigned index) {
    if (index == 0) return lock.lock_shared(), section.read(), lock.unlock_shared();
    if (lock.try_lock()) section.write(), lock.unlock();
  }

  static bool witness(const moment& now) { return now.last().thread == 1 && now.queues().front().state > 1; }
};

[[maybe_unused]] const std::array registered{
    add_both<child_exits, 2>("fork/child_exits"),
    add_both<holder_forks, 2>("fork/holder_forks", {}, 2U),
    add_both<holder_forks, 3>("fork/holder_forks", {}, 3U),
    add<holds_are_kept<mutex<aqs::unfair>>, 2>("fork/mutex_holds"),
    add<holds_are_kept<aqs::basic_recursive_mutex<platform, aqs::fair>>, 2>("fork/recursive_mutex_holds"),
    add<holds_are_kept<aqs::basic_shared_mutex<platform>>, 2>("fork/shared_mutex_holds"),
    add<holds_are_kept<aqs::basic_recursive_shared_mutex<platform, aqs::fair>>, 2>("fork/recursive_shared_mutex_holds"),
    add<never_contended, 2>("fork/never_contended"),
    add<idle_queue_is_kept, 2>("fork/idle_queue_is_kept"),
    add<latch_is_opened, 2>("fork/latch_is_opened"),
    add<semaphore_waiter_is_lost, 2>("fork/semaphore_waiter_is_lost"),
    add<condition_waiter_is_lost, 2>("fork/condition_waiter_is_lost"),
    add<party_is_lost, 2>("fork/party_is_lost", {}, false),
    add<party_is_lost, 2>("fork/from_a_completion", {}, true),
    add<guest_in_the_child, 2>("fork/guest_in_the_child"),
    add<completion_goes_on, 2>("fork/completion_goes_on"),
    add<new_lock_at_an_old_address, 2>("fork/new_lock_at_an_old_address"),
};

}  // namespace
}  // namespace scenarios
