#include <condition_variable>
#include <limits>

#include "support.hpp"

namespace {

static_assert(sizeof(aqs::mutex) <= 40 && sizeof(aqs::fair_recursive_mutex) <= 40);
static_assert(!std::is_move_constructible_v<aqs::mutex> && std::is_nothrow_default_constructible_v<aqs::mutex>);

template <class Lock>
struct Exclusive : testing::Test {
  Lock lock;
};
using locks = testing::Types<aqs::mutex, aqs::fair_mutex, aqs::recursive_mutex, aqs::fair_recursive_mutex,
                             aqs::shared_mutex, aqs::recursive_shared_mutex>;
TYPED_TEST_SUITE(Exclusive, locks);

TYPED_TEST(Exclusive, Excludes) {
  int count = 0;
  run_threads(4, [&](int) {
    for (int turn = 0; turn < 5000; ++turn) {
      const std::scoped_lock hold(this->lock);
      ++count;
    }
  });
  EXPECT_EQ(count, 20000);
}

TYPED_TEST(Exclusive, KnowsItsHolderAndRefusesAnyOtherUnlock) {
  auto& lock = this->lock;
  const auto unlock_is_refused = [&] {
    return refuses([&] { lock.unlock(); }, std::errc::operation_not_permitted, "aqs::");
  };
  EXPECT_FALSE(lock.is_locked());
  EXPECT_TRUE(unlock_is_refused());
  const std::scoped_lock hold(lock);
  EXPECT_TRUE(on_another_thread(unlock_is_refused));
  EXPECT_TRUE(on_another_thread([&] { return lock.is_locked() && !lock.held_by_current_thread(); }));
  EXPECT_TRUE(lock.held_by_current_thread());
  EXPECT_FALSE(another_thread_can_lock(lock));
}

TYPED_TEST(Exclusive, WorksWithTheStandardLibrary) {
  TypeParam other;
  std::condition_variable_any changed;
  bool ready = false;
  std::unique_lock hold(this->lock, 1h);
  const std::jthread setter([&] {
    const std::scoped_lock both(other, this->lock);
    ready = true;
    changed.notify_one();
  });
  changed.wait(hold, [&] { return ready; });
  EXPECT_TRUE(this->lock.held_by_current_thread());
}

TEST(Mutex, LockingTwiceIsRefusedAndChangesNothing) {
  aqs::mutex lock;
  lock.lock();
  EXPECT_TRUE(refuses([&] { lock.lock(); }, std::errc::resource_deadlock_would_occur,
                      "aqs::mutex::lock: the calling thread would wait"));
  EXPECT_TRUE(refuses([&] { return lock.lock(std::stop_token()); }, std::errc::resource_deadlock_would_occur,
                      "aqs::mutex::lock"));
  EXPECT_FALSE(lock.try_lock());
  EXPECT_FALSE(lock.try_lock_for(1h) || lock.try_lock_for(std::stop_token(), 1h));
  EXPECT_FALSE(lock.try_lock_until(steady_clock::time_point::max()));
  EXPECT_FALSE(lock.try_lock_until(std::stop_token(), steady_clock::time_point::max()));
  lock.unlock();
  EXPECT_TRUE(another_thread_can_lock(lock));
}

TEST(RecursiveMutex, CountsHoldsAndLetsItsHolderPastAFairQueue) {
  aqs::fair_recursive_mutex lock;
  lock.lock();
  const std::jthread waiter = queue_up(lock, [&] {
    EXPECT_EQ(lock.hold_count(), 0);
    const std::scoped_lock hold(lock);
  });
  EXPECT_TRUE(lock.try_lock());
  EXPECT_EQ(lock.hold_count(), 2);
  lock.unlock();
  EXPECT_EQ(lock.queue_length(), 1U);
  lock.unlock();
}

TEST(RecursiveMutex, OneHoldTooManyIsRefused) {
  constexpr int most = std::numeric_limits<int>::max();
  aqs::recursive_mutex lock;
  lock.native_synchronizer().acquire(most);
  EXPECT_TRUE(refuses([&] { lock.lock(); }, std::errc::value_too_large, "aqs::recursive_mutex::lock"));
  EXPECT_FALSE(lock.try_lock());
  EXPECT_EQ(lock.hold_count(), most);
  lock.native_synchronizer().release(most);
}

/// Five queued threads lock twice each. Gives the order in which they held the lock.
template <class Lock>
std::vector<int> order_of_five_locking_twice() {
  Lock lock;
  std::vector<int> order;
  std::vector<std::jthread> threads;
  std::atomic<int> unfinished = 5;
  lock.lock();
  for (int index = 0; index < 5; ++index) {
    threads.push_back(queue_up(lock, [&, index] {
      for (int turn = 0; turn < 2; ++turn) {
        const std::scoped_lock hold(lock);
        // Hold on until every other thread that wants the lock is in line.
        wait_until([&] { return std::cmp_equal(lock.queue_length(), unfinished - 1); });
        order.push_back(index);
        unfinished -= turn;
      }
    }));
  }
  lock.unlock();
  threads.clear();
  return order;
}

TEST(Fairness, AFairLockServesInArrivalOrder) {
  for (int round = 0; round < 20; ++round)
    EXPECT_EQ(order_of_five_locking_twice<aqs::fair_mutex>(), (std::vector{0, 1, 2, 3, 4, 0, 1, 2, 3, 4}));
}

TEST(Fairness, AnUnfairLockLetsAThreadBargeBackIn) {
  bool barged = false;
  for (int round = 0; round < 1000 && !barged; ++round) {
    const std::vector<int> order = order_of_five_locking_twice<aqs::mutex>();
    barged = std::ranges::adjacent_find(order) != order.end();
  }
  EXPECT_TRUE(barged);
}

TEST(Fairness, TryLockDoesNotOvertakeAFairQueue) {
  for (int round = 0; round < 200; ++round) {
    aqs::fair_mutex lock;
    bool served = false;
    lock.lock();
    const std::jthread waiter = queue_up(lock, [&] {
      const std::scoped_lock hold(lock);
      served = true;
    });
    lock.unlock();
    const std::unique_lock hold(lock, std::try_to_lock);
    EXPECT_TRUE(!hold.owns_lock() || served);
  }
}

// JDK-6803402.
TEST(Fairness, QueriesRunWhileTheQueueIsCreated) {
  for (int round = 0; round < 500; ++round) {
    aqs::fair_mutex lock;
    lock.lock();
    const std::jthread waiter([&] { const std::scoped_lock hold(lock); });
    while (!lock.has_queued_threads()) EXPECT_FALSE(lock.try_lock());
    EXPECT_EQ(lock.queued_threads(), std::vector{waiter.get_id()});
    lock.unlock();
  }
}

}  // namespace
