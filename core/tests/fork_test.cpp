// The child of a fork, whose parent's other threads were anywhere.
#include <memory>

#include "child.hpp"
#include "support.hpp"

namespace {

/// Hands the lock, which the caller holds, to a new thread that has had to queue for it.
bool hands_over(auto& lock) {
  const std::jthread waiter = queue_up(lock, [&] { const std::scoped_lock hold(lock); });
  const bool is_alone = lock.queue_length() == 1;
  lock.unlock();
  return is_alone;
}

/// Runs `turn` on several threads, over and over, for as long as it exists.
std::vector<std::jthread> keep_busy(auto turn) {
  std::vector<std::jthread> threads(4);
  for (std::jthread& each : threads) {
    each = std::jthread([turn](const std::stop_token& stop) {
      while (!stop.stop_requested()) turn(stop);
    });
  }
  return threads;
}

template <class Lock>
struct ForkedLock : testing::Test {
  Lock lock;
};

using locks = testing::Types<aqs::mutex, aqs::fair_mutex, aqs::recursive_mutex, aqs::shared_mutex,
                             aqs::fair_shared_mutex, aqs::recursive_shared_mutex>;
TYPED_TEST_SUITE(ForkedLock, locks);

TYPED_TEST(ForkedLock, TheHolderKeepsItAndTheWaitersAreForgotten) {
  auto& lock = this->lock;
  lock.lock();
  const std::jthread waiter = queue_up(lock, [&] { const std::scoped_lock hold(lock); });
  for (const bool says_so : {false, true}) {
    EXPECT_TRUE(holds_in_a_child([&] {
      if (says_so) lock.after_fork();
      const bool is_kept = lock.held_by_current_thread();
      lock.unlock();
      return is_kept && lock.try_lock() && !lock.has_queued_threads() && hands_over(lock);
    }));
  }
  lock.unlock();
}

TYPED_TEST(ForkedLock, AfterForkFreesItOfWhateverTheOthersWereDoing) {
  auto& lock = this->lock;
  const auto others = keep_busy([&](const std::stop_token&) {
    if (lock.try_lock_for(20us)) std::this_thread::yield(), lock.unlock();
  });
  for (int round = 0; round < 30; ++round) {
    ASSERT_TRUE(holds_in_a_child([&] {
      lock.after_fork();
      return lock.try_lock() && hands_over(lock);
    }));
  }
}

TEST(Fork, AfterForkKeepsTheCallersReadsAndDropsTheOthers) {
  aqs::recursive_shared_mutex table;
  aqs::shared_mutex plain;
  aqs::latch done(1);
  const std::jthread reader = queue_up(done, [&] {
    const std::shared_lock one(table);
    const std::shared_lock two(plain);
    done.wait();
  });
  const std::shared_lock one(table);
  const std::shared_lock again(table);
  const std::shared_lock two(plain);
  EXPECT_TRUE(holds_in_a_child([&] {
    table.after_fork();
    plain.after_fork();
    const bool keeps_all = plain.reader_count() == 2;
    plain.after_fork(1);
    return table.reader_count() == 1 && table.shared_hold_count() == 2 && keeps_all && plain.reader_count() == 1;
  }));
  EXPECT_TRUE(refuses([&] { plain.after_fork(3); }, std::errc::invalid_argument, "aqs::shared_mutex::after_fork"));
  done.count_down();
}

TEST(Fork, WaitersOnConditionsAndBarriersAreForgotten) {
  aqs::mutex lock;
  aqs::condition changed(lock);
  aqs::barrier meeting(2);
  const std::jthread waiter([&](const std::stop_token& stop) { std::scoped_lock{lock}, changed.wait(stop); });
  const std::jthread party([&](const std::stop_token& stop) { meeting.arrive_and_wait(stop); });
  wait_until([&] { return std::scoped_lock(lock), changed.waiter_count() == 1 && meeting.waiting() == 1; });
  EXPECT_TRUE(holds_in_a_child([&] {
    changed.after_fork();
    meeting.after_fork();
    lock.lock();
    changed.notify_all();
    return changed.waiter_count() == 0 && hands_over(lock) && meeting.waiting() == 0 &&
           meeting.arrive_and_wait_for(1ms) == wait_status::timeout;
  }));
}

TEST(Fork, AConditionVariableForgetsWhateverTheOthersWereDoing) {
  aqs::mutex lock;
  const auto changed = std::make_unique<aqs::condition_variable>();
  const auto waiters =
      keep_busy([&](const std::stop_token&) { std::scoped_lock{lock}, changed->wait_for(lock, 20us); });
  const auto notifiers = keep_busy([&](const std::stop_token&) { changed->notify_one(), std::this_thread::yield(); });
  for (int round = 0; round < 60; ++round) {
    ASSERT_TRUE(holds_in_a_child([&] {
      aqs::mutex own;
      bool is_done = false;
      if (round % 2 == 0) changed->after_fork();
      std::unique_lock hold(own);
      std::jthread notifier([&] { std::scoped_lock{own}, is_done = true, changed->notify_one(); });
      changed->wait(hold, [&] { return is_done; });
      std::destroy_at(changed.get());
      return true;
    }));
  }
}

TEST(Fork, AfterForkLetsTheChildRunAFunctionThatWasLost) {
  aqs::once_flag flag;
  aqs::latch done(1);
  const std::jthread runner = queue_up(done, [&] { aqs::call_once(flag, [&] { done.wait(); }); });
  const std::jthread waiter = queue_up(flag, [&] { aqs::call_once(flag, [] {}); });
  EXPECT_TRUE(holds_in_a_child([&] {
    int runs = 0;
    flag.after_fork();
    for (int call = 0; call < 2; ++call) aqs::call_once(flag, [&] { ++runs; });
    return runs == 1;
  }));
  done.count_down();
}

TEST(Fork, NoDestructorWaitsForALostThreadEvenBesideNewOnes) {
  struct everything {
    aqs::fair_mutex lock;
    aqs::semaphore permits{1};
    aqs::barrier meeting{2};
    aqs::latch gate{1};
  };
  const auto all = std::make_unique<everything>();
  const auto lockers = keep_busy([&](const std::stop_token&) {
    std::scoped_lock{all->lock}, all->permits.acquire();
    static_cast<void>(all->lock.queue_length());
    all->permits.release();
  });
  const auto parties = keep_busy([&](const std::stop_token& stop) { all->meeting.arrive_and_wait(stop); });
  const auto waiters = keep_busy([&](const std::stop_token& stop) { static_cast<void>(all->gate.wait(stop)); });
  for (int round = 0; round < 300; ++round) {
    ASSERT_TRUE(holds_in_a_child([&] {
      std::thread(pause).detach();
      all->gate.count_down();
      std::destroy_at(all.get());
      return true;
    }));
  }
}

}  // namespace
