#include <memory>

#include "support.hpp"

namespace {

template <class Lock>
struct Condition : testing::Test {
  Lock lock;
  aqs::condition<Lock> changed{lock};

  /// Starts a thread that runs `body` with the lock held, and returns once it waits.
  std::jthread start_waiter(auto body) {
    const auto count = [this] {
      const std::scoped_lock hold(lock);
      return changed.waiter_count();
    };
    const std::size_t before = count();
    std::jthread thread([this, body](const std::stop_token& stop) {
      const std::scoped_lock hold(lock);
      body(stop);
      EXPECT_TRUE(lock.held_by_current_thread());
    });
    wait_until([&] { return count() > before; });
    return thread;
  }
};

struct own_lock : aqs::synchronizer<own_lock> {
  aqs::exclusive_owner<> owner;

  bool try_acquire(auto& state, int) {
    if (!state.compare_and_set(0, 1)) return false;
    owner.claim();
    return true;
  }
  bool try_release(auto& state, int) {
    owner.clear();
    state.store(0);
    return true;
  }
  [[nodiscard]] bool is_held_exclusively() const { return owner.is_current_thread(); }

  void lock() { acquire(1); }
  void unlock() { release(1); }
  [[nodiscard]] bool held_by_current_thread() const { return is_held_exclusively(); }
};

using locks =
    testing::Types<aqs::mutex, aqs::fair_recursive_mutex, aqs::shared_mutex, aqs::recursive_shared_mutex, own_lock>;
TYPED_TEST_SUITE(Condition, locks);

TYPED_TEST(Condition, NotifyingMovesWaitersToTheLocksQueueInOrder) {
  std::vector<std::jthread> waiters;
  std::vector<std::thread::id> ids;
  for (int count = 0; count < 3; ++count) {
    waiters.push_back(this->start_waiter([&](auto) { EXPECT_EQ(this->changed.wait(), wait_status::ready); }));
    ids.push_back(waiters.back().get_id());
  }
  const std::scoped_lock hold(this->lock);
  this->changed.notify_one();
  EXPECT_EQ(this->lock.queued_threads(), std::vector{ids[0]});
  EXPECT_EQ(this->changed.waiter_count(), 2U);
  this->changed.notify_all();
  EXPECT_EQ(this->lock.queued_threads(), ids);
  EXPECT_EQ(this->changed.waiter_count(), 0U);
}

TYPED_TEST(Condition, TimeoutsComeBackWithTheLockAndLeaveTheList) {
  const std::scoped_lock hold(this->lock);
  const auto start = steady_clock::now();
  EXPECT_EQ(this->changed.wait_for(2ms), wait_status::timeout);
  EXPECT_EQ(this->changed.wait_until(start + 4ms), wait_status::timeout);
  EXPECT_GE(steady_clock::now() - start, 4ms);
  EXPECT_EQ(this->changed.wait_for(std::chrono::seconds::min()), wait_status::timeout);
  EXPECT_FALSE(this->changed.wait_for(1ms, [] { return false; }));
  int asked = 0;
  EXPECT_TRUE(this->changed.wait_until(std::stop_token(), start, [&] { return ++asked == 2; }));
  EXPECT_EQ(this->changed.waiter_count(), 0U);
  EXPECT_TRUE(this->lock.held_by_current_thread());
}

// llvm-project 76807.
TYPED_TEST(Condition, AStopRequestAloneEndsAWaitAndTheNextWaiterGetsTheNotification) {
  std::jthread first =
      this->start_waiter([&](auto stop) { EXPECT_FALSE(this->changed.wait(stop, [] { return false; })); });
  std::jthread second =
      this->start_waiter([&](auto stop) { EXPECT_EQ(this->changed.wait_for(stop, 1h), wait_status::stopped); });
  const std::jthread third = this->start_waiter([&](auto) { EXPECT_EQ(this->changed.wait(), wait_status::ready); });
  first.request_stop();
  first.join();
  const std::scoped_lock hold(this->lock);
  second.request_stop();
  wait_until([&] { return this->changed.waiter_count() == 1; });
  this->changed.notify_one();
}

// JDK-8187408.
TYPED_TEST(Condition, CallsWithoutTheLockAreRefusedAndDisturbNobody) {
  auto& changed = this->changed;
  const std::jthread proper = this->start_waiter([&](auto) { EXPECT_EQ(changed.wait(), wait_status::ready); });
  EXPECT_TRUE(refuses([&] { changed.wait(); }, std::errc::operation_not_permitted, "aqs::condition::wait:"));
  EXPECT_TRUE(refuses([&] { changed.wait_for(1ms, [] { return true; }); }, std::errc::operation_not_permitted,
                      "aqs::condition::wait_for"));
  EXPECT_TRUE(refuses([&] { changed.notify_one(); }, std::errc::operation_not_permitted, "aqs::condition::notify_one"));
  EXPECT_TRUE(refuses([&] { changed.notify_all(); }, std::errc::operation_not_permitted, "aqs::condition::notify_all"));
  const std::scoped_lock hold(this->lock);
  changed.notify_all();
}

// glibc 25847. Every notification is counted as taken, so one that reaches nobody hangs the test.
TYPED_TEST(Condition, EveryNotificationReachesAWaiter) {
  int notified = 0;
  int woken = 0;
  int running = 4;
  run_threads(4, [&](int) {
    const std::scoped_lock hold(this->lock);
    for (int turn = 0; turn < 500 && running > 1; ++turn) {
      notified += this->changed.waiter_count() > 0 ? 1 : 0;
      this->changed.notify_one();
      woken += this->changed.wait() == wait_status::ready ? 1 : 0;
    }
    --running;
    notified += static_cast<int>(this->changed.waiter_count());
    this->changed.notify_all();
  });
  EXPECT_EQ(woken, notified);
}

TEST(ConditionHolds, AWaitGivesUpAndRestoresEveryHold) {
  aqs::recursive_shared_mutex lock;
  aqs::condition changed(lock);
  const std::scoped_lock once(lock);
  const std::scoped_lock twice(lock);
  const std::shared_lock reading(lock);
  const std::jthread notifier([&] {
    const std::scoped_lock hold(lock);
    changed.notify_one();
  });
  changed.wait();
  EXPECT_EQ(lock.hold_count(), 2);
  EXPECT_EQ(lock.shared_hold_count(), 1);
  EXPECT_EQ(lock.reader_count(), 1);
}

TEST(ConditionLifetime, ItMayBeDestroyedRightAfterNotifyAll) {
  for (int round = 0; round < 200; ++round) {
    aqs::mutex lock;
    auto changed = std::make_unique<aqs::condition<aqs::mutex>>(lock);
    run_threads(3, [&](int index) {
      const std::scoped_lock hold(lock);
      if (!changed) return;
      if (index < 2) return static_cast<void>(changed->wait_for(index == 0 ? 1h : std::chrono::microseconds(round)));
      changed->notify_all();
      EXPECT_EQ(changed->waiter_count(), 0U);
      changed.reset();
    });
  }
}

}  // namespace
