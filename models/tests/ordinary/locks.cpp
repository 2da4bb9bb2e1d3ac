// The standard's locks and what waits, their pthread counterparts, and ours.
#include <pthread.h>
#include <semaphore.h>

#include <aqs/aqs.hpp>
#include <array>
#include <barrier>
#include <condition_variable>
#include <future>
#include <latch>
#include <memory>
#include <mutex>
#include <semaphore>
#include <shared_mutex>
#include <stdexcept>
#include <vector>

#include "twins.hpp"

template <class Lock>
static void count_under(bool both_lock) {
  Lock lock;
  int n = 0;
  const auto add = [&] {
    const std::scoped_lock hold(lock);
    ++n;
  };
  both(add, [&] { both_lock ? add() : void(++n); });
  AQS_CHECK(n == 2);
}

TWINS(mutex, data_race) { count_under<std::mutex>(right); }
TWINS(aqs_mutex, data_race) { count_under<aqs::mutex>(right); }

template <class Lock>
static void lock_two(bool in_one_order) {
  Lock a;
  Lock b;
  const auto lock_both = [](Lock& first, Lock& second) {
    const std::lock_guard outer(first);
    const std::lock_guard inner(second);
  };
  both([&] { lock_both(a, b); }, [&] { in_one_order ? lock_both(a, b) : lock_both(b, a); });
}

TWINS(lock_order, deadlock) { lock_two<std::mutex>(right); }
TWINS(aqs_lock_order, deadlock) { lock_two<aqs::mutex>(right); }

TWINS(aqs_mutex_is_polled, livelock) {
  aqs::mutex lock;
  bool is_done = false;
  both([&] { std::lock_guard{lock}, is_done = right; },
       [&] {
         while (std::lock_guard{lock}, !is_done) {
         }
       });
}

// Stale, the first thread's own token may show after the second has cleared it.
TWINS(aqs_owner_is_cleared_by_another, assertion) {
  aqs::exclusive_owner<> owner;
  std::atomic<bool> is_cleared = false;
  owner.claim();
  both(
      [&] {
        owner.clear();
        is_cleared.store(true, right ? release : relaxed);
      },
      [&] { AQS_CHECK(!is_cleared.load(acquire) || !owner.is_current_thread()); });
}

// An atomic that the caller of claim_if uses is no owner, wherever its code ends up.
TWINS(aqs_owner_runs_inlined_code, assertion) {
  aqs::exclusive_owner<> owner;
  std::atomic<long> message = 0;
  std::atomic<bool> is_sent = false;
  both(
      [&] {
        AQS_CHECK(owner.claim_if([&]() __attribute__((always_inline)) { return message.store(1, relaxed), true; }));
        is_sent.store(true, right ? release : relaxed);
      },
      [&] { AQS_CHECK(!is_sent.load(acquire) || message.load(relaxed) == 1); });
}

using native_node = aqs::detail::node<aqs::native_platform>;

static native_node* make_a_node() {
  return aqs::native_platform::create<native_node>(aqs::detail::mode::exclusive, aqs::detail::node_status::initial);
}

TWINS(aqs_node_of_an_earlier_thread, use_after_free) {
  native_node* first = nullptr;
  std::jthread([&] { aqs::native_platform::destroy(first = make_a_node()); }).join();
  std::jthread([&] {
    native_node* const second = make_a_node();
    (right ? second : first)->next_retired.store(nullptr);
    aqs::native_platform::destroy(second);
  }).join();
}

// A smaller block from the same allocator must not bring the end of a node back to life.
TWINS(aqs_node_among_other_sizes, use_after_free) {
  using smaller = std::array<char, 40>;
  const std::unique_ptr<smaller, void (*)(smaller*)> before(aqs::native_platform::create<smaller>(),
                                                            aqs::native_platform::destroy);
  native_node* const node = make_a_node();
  if (!right) aqs::native_platform::destroy(node);
  smaller* const after = aqs::native_platform::create<smaller>();
  node->next_retired.store(nullptr);
  aqs::native_platform::destroy(after);
  if (right) aqs::native_platform::destroy(node);
}

TWINS(scoped_lock_of_two, deadlock) {
  std::mutex a;
  std::mutex b;
  both(
      [&] {
        right ? std::lock(a, b) : (a.lock(), b.lock());
        b.unlock();
        a.unlock();
      },
      [&] {
        right ? std::lock(b, a) : (b.lock(), a.lock());
        a.unlock();
        b.unlock();
      });
}

TWINS(try_lock, assertion) {
  std::mutex lock;
  both([&] { const std::scoped_lock hold(lock); },
       [&] {
         const std::unique_lock hold(lock, std::try_to_lock);
         AQS_CHECK(right || hold.owns_lock());
       });
}

TWINS(timed_mutex, assertion) {
  std::timed_mutex lock;
  twice([&] {
    while (!lock.try_lock_for(1s)) AQS_CHECK(right);
    lock.unlock();
  });
}

TWINS(recursive_mutex, deadlock) {
  std::recursive_mutex lock;
  int n = 0;
  twice([&] {
    const std::scoped_lock hold(lock);
    lock.lock();
    ++n;
    if (right) lock.unlock();
  });
}

TWINS(mutex_is_unlocked_by_its_holder, assertion) {
  std::mutex lock;
  lock.lock();
  if (right) return lock.unlock();
  const std::jthread other([&] { lock.unlock(); });
}

TWINS(mutex_outlives_its_users, use_after_free) {
  auto lock = std::make_unique<std::mutex>();
  std::jthread user([held = lock.get()] { const std::scoped_lock hold(*held); });
  if (right) user.join();
  lock.reset();
}

template <class Lock>
static void write_beside_a_reader(bool exclusively) {
  Lock lock;
  int n = 0;
  both(
      [&] {
        const std::shared_lock hold(lock);
        AQS_CHECK(n <= 1);
      },
      [&] {
        exclusively ? lock.lock() : lock.lock_shared();
        n = 1;
        exclusively ? lock.unlock() : lock.unlock_shared();
      });
}

TWINS(shared_mutex, data_race) { write_beside_a_reader<std::shared_mutex>(right); }
TWINS(shared_timed_mutex, data_race) { write_beside_a_reader<std::shared_timed_mutex>(right); }
TWINS(aqs_shared_mutex, data_race) { write_beside_a_reader<aqs::shared_mutex>(right); }

TWINS(shared_lock_taken_once, assertion) {
  std::shared_mutex lock;
  twice([&] {
    std::shared_lock outer(lock);
    if (right) outer.unlock();
    const std::shared_lock inner(lock);
  });
}

AQS_MODEL("passed/posix_read_lock_taken_twice") {
  pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
  twice([&] {
    AQS_CHECK(pthread_rwlock_rdlock(&lock) == 0 && pthread_rwlock_rdlock(&lock) == 0);
    AQS_CHECK(pthread_rwlock_unlock(&lock) == 0 && pthread_rwlock_unlock(&lock) == 0);
  });
}

TWINS(wait_in_a_loop, assertion) {
  std::mutex lock;
  std::condition_variable changed;
  bool ready = false;
  const std::jthread worker([&] {
    const std::scoped_lock hold(lock);
    ready = true;
    changed.notify_one();
  });
  std::unique_lock hold(lock);
  if (!ready) changed.wait(hold);
  if (right) changed.wait(hold, [&] { return ready; });
  AQS_CHECK(ready);
}

TWINS(notify_all, deadlock) {
  std::mutex lock;
  std::condition_variable changed;
  bool ready = false;
  const auto wait = [&] {
    std::unique_lock hold(lock);
    changed.wait(hold, [&] { return ready; });
  };
  const std::jthread one(wait);
  const std::jthread other(wait);
  const std::scoped_lock hold(lock);
  ready = true;
  right ? changed.notify_all() : changed.notify_one();
}

TWINS(condition_outlives_its_notifier, use_after_free) {
  std::mutex lock;
  auto changed = std::make_unique<std::condition_variable>();
  bool ready = false;
  const std::jthread worker([&, condition = changed.get()] {
    std::unique_lock hold(lock);
    ready = true;
    if (!right) hold.unlock();
    condition->notify_one();
  });
  std::unique_lock hold(lock);
  changed->wait(hold, [&] { return ready; });
  hold.unlock();
  delete changed.release();
}

TWINS(condition_variable_any_is_stopped, deadlock) {
  std::mutex lock;
  std::condition_variable_any changed;
  const std::jthread waiter([&](const std::stop_token& stop) {
    std::unique_lock hold(lock);
    if (right) return void(changed.wait(hold, stop, [] { return false; }));
    changed.wait(hold, [&] { return stop.stop_requested(); });
  });
}

TWINS(stop_callback, data_race) {
  std::stop_source source;
  int calls = 0;
  const std::jthread stopper([&] { source.request_stop(); });
  {
    const std::stop_callback count(source.get_token(), [&] { ++calls; });
    if (!right) AQS_CHECK(calls <= 1);
  }
  AQS_CHECK(calls <= 1);
}

TWINS(call_once, data_race) {
  std::once_flag flag;
  int value = 0;
  twice([&] {
    if (right || value == 0) std::call_once(flag, [&] { ++value; });
    AQS_CHECK(value == 1);
  });
}

TWINS(call_once_throws, assertion) {
  std::once_flag flag;
  int tries = 0;
  twice([&] {
    try {
      std::call_once(flag, [&] {
        if (++tries == 1) throw std::runtime_error("the first try fails");
      });
    } catch (const std::runtime_error&) {
      AQS_CHECK(right);
    }
  });
  AQS_CHECK(tries == 2);
}

TWINS(promise, deadlock) {
  std::promise<std::string> answer;
  std::future<std::string> coming = answer.get_future();
  both(
      [&] {
        if (right) answer.set_value(std::string(40, 'a'));
      },
      [&] { AQS_CHECK(coming.get().size() == 40); });
}

TWINS(future_carries_an_exception, assertion) {
  std::packaged_task<void()> task([] { throw std::out_of_range("a message that is long enough for the heap"); });
  std::future<void> done = task.get_future();
  const std::jthread worker(std::move(task));
  try {
    done.get();
  } catch (const std::out_of_range& thrown) {
    AQS_CHECK(thrown.what()[0] == 'a');
    if (!right) throw;
  }
}

TWINS(future_times_out, assertion) {
  std::future<int> coming = std::async(std::launch::async, [] { return 1; });
  while (coming.wait_for(1s) != std::future_status::ready) AQS_CHECK(right);
}

TWINS(promise_at_thread_exit, data_race) {
  std::promise<void> ended;
  int result = 0;
  std::future<void> coming = ended.get_future();
  const std::jthread worker([&] {
    right ? ended.set_value_at_thread_exit() : ended.set_value();
    result = 1;
  });
  coming.get();
  AQS_CHECK(result <= 1);
}

template <class Latch>
static void count_down_after_the_work(bool after) {
  Latch done(1);
  int result = 0;
  both(
      [&] {
        if (after) result = 1;
        done.count_down();
        if (!after) result = 1;
      },
      [&] {
        done.wait();
        AQS_CHECK(result == 1 || !after);
      });
}

TWINS(latch, data_race) { count_down_after_the_work<std::latch>(right); }
TWINS(aqs_latch, data_race) { count_down_after_the_work<aqs::latch>(right); }

TWINS(barrier, deadlock) {
  int rounds = 0;
  std::barrier meeting(right ? 2 : 3, [&]() noexcept { ++rounds; });
  twice([&] {
    meeting.arrive_and_wait();
    AQS_CHECK(rounds == 1);
  });
}

template <class Semaphore>
static void count_with_permits(int permits) {
  Semaphore entry(permits);
  int n = 0;
  twice([&] {
    entry.acquire();
    ++n;
    entry.release();
  });
}

TWINS(semaphore, data_race) { count_with_permits<std::counting_semaphore<2>>(right ? 1 : 2); }
TWINS(aqs_semaphore, data_race) { count_with_permits<aqs::semaphore>(right ? 1 : 2); }

TWINS(semaphore_times_out, assertion) {
  std::binary_semaphore signal(0);
  both([&] { signal.release(); },
       [&] {
         while (!signal.try_acquire_for(1s)) AQS_CHECK(right);
       });
}

TWINS(aqs_condition, deadlock) {
  aqs::mutex lock;
  aqs::condition<aqs::mutex> changed(lock);
  bool ready = false;
  const std::jthread worker([&] {
    const std::scoped_lock hold(lock);
    ready = true;
    if (right) changed.notify_one();
  });
  const std::scoped_lock hold(lock);
  while (!ready) changed.wait();
}

TWINS(pthread_condition, deadlock) {
  static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
  static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
  std::atomic<bool> ready = false;
  const std::jthread worker([&] {
    if (right) pthread_mutex_lock(&lock);
    ready = true;
    if (right) pthread_mutex_unlock(&lock);
    pthread_cond_signal(&changed);
  });
  pthread_mutex_lock(&lock);
  while (!ready) pthread_cond_wait(&changed, &lock);
  pthread_mutex_unlock(&lock);
}

TWINS(pthread_barrier, data_race) {
  pthread_barrier_t meeting;
  pthread_barrier_init(&meeting, nullptr, 2);
  int n = 0;
  twice([&] {
    if (pthread_barrier_wait(&meeting) != 0) ++n;
    if (right) pthread_barrier_wait(&meeting);
    AQS_CHECK(n == 1 || !right);
  });
  pthread_barrier_destroy(&meeting);
}

TWINS(pthread_spin_lock, data_race) {
  pthread_spinlock_t lock{};
  pthread_spin_init(&lock, PTHREAD_PROCESS_PRIVATE);
  int n = 0;
  twice([&] {
    const bool is_held = (right ? pthread_spin_lock(&lock) : pthread_spin_trylock(&lock)) == 0;
    ++n;
    if (is_held) pthread_spin_unlock(&lock);
  });
  pthread_spin_destroy(&lock);
}

TWINS(pthread_key, leak) {
  pthread_key_t key{};
  pthread_key_create(&key, right ? +[](void* value) { delete static_cast<int*>(value); } : nullptr);
  const std::jthread worker([key] {
    pthread_setspecific(key, new int(1));
    AQS_CHECK(*static_cast<int*>(pthread_getspecific(key)) == 1);
  });
  AQS_CHECK(pthread_getspecific(key) == nullptr);
}

TWINS(posix_semaphore, deadlock) {
  sem_t permits;
  sem_init(&permits, 0, right ? 1 : 0);
  both([&] { sem_post(&permits); }, [&] { sem_wait(&permits), sem_wait(&permits); });
  sem_destroy(&permits);
}

TWINS(shared_mutex_outlives_its_reader, use_after_free) {
  auto* const lock = new std::shared_mutex;
  std::atomic<bool> has_read = false;
  const std::jthread reader([&] {
    const std::shared_lock hold(*lock);
    has_read = true;
  });
  while (!has_read) std::this_thread::yield();
  if (right) lock->lock(), lock->unlock();
  delete lock;
}

TWINS(transfer_between_accounts, deadlock) {
  std::vector<std::mutex> accounts(2);
  const auto transfer = [](std::mutex* from, std::mutex* to) {
    const std::lock_guard outer(*from);
    const std::lock_guard inner(*to);
  };
  both([&] { transfer(&accounts.front(), &accounts.back()); },
       [&] { transfer(&accounts[right ? 0 : 1], &accounts[right ? 1 : 0]); });
}

TWINS(storing_periodic_worker, data_race) {
  std::mutex lock;
  std::condition_variable_any changed;
  bool has_worked = false;
  const std::jthread worker([&](const std::stop_token& stop) {
    std::unique_lock hold(lock);
    while (!stop.stop_requested()) has_worked = !changed.wait_for(hold, stop, 100ms, [] { return false; });
  });
  AQS_CHECK(right || has_worked || !has_worked);
}

TWINS(barriers_rounds_order_only_their_own, data_race) {
  pthread_barrier_t alone;
  pthread_barrier_init(&alone, nullptr, 1);
  int data = 0;
  std::atomic<bool> has_met = false;
  both([&] { data = 1, pthread_barrier_wait(&alone), has_met.store(true, right ? release : relaxed); },
       [&] {
         if (!has_met.load(acquire)) return;
         pthread_barrier_wait(&alone);
         AQS_CHECK(data == 1);
       });
}

TWINS(thread_ends_with_a_lock, deadlock) {
  std::recursive_mutex lock;
  std::jthread([&] {
    lock.lock();
    if (right) lock.unlock();
  }).join();
  std::jthread([&] { const std::scoped_lock hold(lock); }).join();
}
