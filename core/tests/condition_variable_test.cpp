// What condition_variable promises beyond the standard's, which conformance/ covers.
#include "support.hpp"

namespace {

template <class Lock>
struct waiting_line {
  Lock lock;
  aqs::condition_variable changed;
  std::vector<int> order;
  std::vector<std::jthread> threads;

  /// Returns once each waits, having begun after the one before it.
  explicit waiting_line(int count) {
    for (int index = 0; index < count; ++index) {
      std::atomic<bool> has_locked = false;
      threads.emplace_back([&, index] {
        std::unique_lock hold(lock);
        has_locked = true;
        changed.wait(hold);
        order.push_back(index);
      });
      wait_until([&] { return has_locked.load(); });
      const std::scoped_lock once_it_waits(lock);
    }
  }
};

template <class Lock>
void expect_waiters_to_move() {
  waiting_line<Lock> line(4);
  line.lock.lock();
  line.changed.notify_one();
  EXPECT_EQ(line.lock.queued_threads(), std::vector{line.threads[0].get_id()});
  line.changed.notify_one();
  EXPECT_EQ(line.lock.queue_length(), 2U);
  line.changed.notify_all();
  EXPECT_EQ(line.lock.queue_length(), 4U);
  line.lock.unlock();
  line.threads.clear();
  EXPECT_EQ(line.order, (std::vector{0, 1, 2, 3}));
}

TEST(ConditionVariable, AHolderMovesWaitersToTheLocksQueueInTheirOrder) {
  expect_waiters_to_move<aqs::mutex>();
  expect_waiters_to_move<aqs::fair_mutex>();
}

template <class Lock>
struct VariableWith : testing::Test {};
using locks =
    testing::Types<aqs::mutex, aqs::recursive_mutex, aqs::shared_mutex, aqs::recursive_shared_mutex, std::mutex>;
TYPED_TEST_SUITE(VariableWith, locks);

TYPED_TEST(VariableWith, EachNotificationWakesTheLongestWaiterAlone) {
  waiting_line<TypeParam> line(3);
  for (int index = 0; index < 3; ++index) {
    line.changed.notify_one();
    line.threads[index].join();
    const std::scoped_lock hold(line.lock);
    EXPECT_EQ(line.order.size(), index + 1U);
  }
}

TYPED_TEST(VariableWith, AStopEndsAWaitWhichComesBackWithTheLock) {
  TypeParam lock;
  aqs::condition_variable changed;
  std::atomic<bool> has_locked = false;
  const std::jthread waiter([&](const std::stop_token& stop) {
    std::unique_lock hold(lock);
    has_locked = true;
    EXPECT_EQ(changed.wait(stop, hold), wait_status::stopped);
    EXPECT_FALSE(another_thread_can_lock(lock));
    EXPECT_EQ(changed.wait_for(stop, hold, 1h), wait_status::stopped);
    EXPECT_EQ(changed.wait_until(std::stop_token(), hold, steady_clock::now()), wait_status::timeout);
    EXPECT_FALSE(changed.wait_until(stop, hold, steady_clock::now() + 1h, [] { return false; }));
    EXPECT_TRUE(changed.wait_for(stop, hold, 1h, [] { return true; }));
  });
  wait_until([&] { return has_locked.load(); });
  const std::scoped_lock once_it_waits(lock);
}

TEST(ConditionVariable, AWaitReleasesEveryHoldAndRestoresThem) {
  aqs::recursive_mutex lock;
  aqs::condition_variable changed;
  const std::scoped_lock outer(lock);
  std::unique_lock inner(lock);
  const std::jthread notifier([&] { std::scoped_lock{lock}, changed.notify_one(); });
  changed.wait(inner);
  EXPECT_EQ(lock.hold_count(), 2);
}

TEST(ConditionVariable, AClassThatDerivesFromALockHasItsOwnCallsMade) {
  struct counting : aqs::mutex {
    int calls = 0;
    void lock() { aqs::mutex::lock(), ++calls; }
    void unlock() { ++calls, aqs::mutex::unlock(); }
  } lock;
  std::unique_lock hold(lock);
  aqs::condition_variable().wait_for(hold, 0s);
  EXPECT_EQ(lock.calls, 3);
}

TEST(ConditionVariable, AWaitWithoutTheLockIsRefused) {
  aqs::mutex lock;
  aqs::condition_variable changed;
  std::unique_lock unowned(lock, std::defer_lock);
  constexpr std::errc refusal = std::errc::operation_not_permitted;
  EXPECT_TRUE(refuses([&] { changed.wait(unowned); }, refusal, "aqs::condition_variable::wait: the calling thread"));
  EXPECT_TRUE(refuses([&] { return changed.wait_for(lock, 1h); }, refusal, "aqs::condition_variable::wait_for"));
  EXPECT_TRUE(refuses([&] { aqs::notify_all_at_thread_exit(changed, std::move(unowned)); }, refusal,
                      "aqs::condition_variable::notify_all_at"));
  EXPECT_TRUE(refuses([&] { lock.assert_held(); }, refusal, "aqs::mutex::assert_held"));
}

}  // namespace
