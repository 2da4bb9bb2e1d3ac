#include <deque>
#include <optional>

#include "support.hpp"

namespace {

template <class Lock>
struct SharedMutex : testing::Test {
  Lock lock;
};
using locks = testing::Types<aqs::shared_mutex, aqs::fair_shared_mutex, aqs::recursive_shared_mutex,
                             aqs::fair_recursive_shared_mutex>;
TYPED_TEST_SUITE(SharedMutex, locks);

TYPED_TEST(SharedMutex, QueuedReadersAreLetInTogether) {
  auto& lock = this->lock;
  aqs::latch all_inside(4);
  std::vector<std::jthread> readers;
  lock.lock();
  for (int count = 0; count < 3; ++count) {
    readers.push_back(queue_up(lock, [&] {
      const std::shared_lock hold(lock);
      all_inside.arrive_and_wait();
    }));
  }
  lock.unlock_and_lock_shared();
  wait_until([&] { return all_inside.count() == 1; });
  EXPECT_EQ(lock.reader_count(), 4);
  EXPECT_FALSE(lock.is_locked());
  EXPECT_FALSE(another_thread_can_lock(lock));
  all_inside.count_down();
  lock.unlock_shared();
}

TYPED_TEST(SharedMutex, AStreamOfReadersDoesNotStarveAWriter) {
  auto& lock = this->lock;
  bool written = false;
  lock.lock_shared();
  const std::jthread writer = queue_up(lock, [&] {
    const std::scoped_lock hold(lock);
    written = true;
  });
  EXPECT_FALSE(on_another_thread([&] { return lock.try_lock_shared(); }));
  const std::jthread reader = queue_up(lock, [&] {
    const std::shared_lock hold(lock);
    EXPECT_TRUE(written);
  });
  lock.unlock_shared();
}

// parking_lot 465.
TYPED_TEST(SharedMutex, StaysUsableWhenAReaderUnlocksAsAWriterTimesOut) {
  auto& lock = this->lock;
  run_threads(2, [&](int index) {
    for (int turn = 0; turn < 1000; ++turn) {
      if (index == 0) {
        const std::shared_lock hold(lock);
        std::this_thread::yield();
      } else if (lock.try_lock_for(std::chrono::microseconds(turn % 20))) {
        lock.unlock();
      }
    }
  });
  expect_nobody_waits(lock);
  EXPECT_TRUE(another_thread_can_lock(lock));
}

TYPED_TEST(SharedMutex, UnmatchedUnlocksAreRefused) {
  auto& lock = this->lock;
  EXPECT_TRUE(refuses([&] { lock.unlock_shared(); }, std::errc::operation_not_permitted, "aqs::"));
  EXPECT_TRUE(refuses([&] { lock.unlock_and_lock_shared(); }, std::errc::operation_not_permitted, "aqs::"));
  const std::scoped_lock hold(lock);
  EXPECT_TRUE(refuses([&] { lock.unlock_shared(); }, std::errc::operation_not_permitted, "aqs::"));
  EXPECT_TRUE(lock.is_locked());
}

TEST(PlainSharedMutex, TheWriterMayNotRead) {
  aqs::shared_mutex lock;
  const std::scoped_lock hold(lock);
  EXPECT_TRUE(
      refuses([&] { lock.lock_shared(); }, std::errc::resource_deadlock_would_occur, "aqs::shared_mutex::lock_shared"));
  EXPECT_FALSE(lock.try_lock_shared());
}

// JDK-6207928.
TEST(RecursiveSharedMutex, AReaderReentersPastAQueuedWriter) {
  aqs::fair_recursive_shared_mutex lock;
  lock.lock_shared();
  const std::jthread writer = queue_up(lock, [&] { const std::scoped_lock hold(lock); });
  lock.lock_shared();
  EXPECT_EQ(lock.shared_hold_count(), 2);
  lock.unlock_shared();
  EXPECT_EQ(lock.queue_length(), 1U);
  lock.unlock_shared();
}

TEST(RecursiveSharedMutex, AReaderThatAsksToWriteIsRefused) {
  aqs::recursive_shared_mutex lock;
  const std::shared_lock hold(lock);
  EXPECT_TRUE(
      refuses([&] { lock.lock(); }, std::errc::resource_deadlock_would_occur, "aqs::recursive_shared_mutex::lock"));
  EXPECT_FALSE(lock.try_lock());
  EXPECT_TRUE(on_another_thread(
      [&] { return refuses([&] { lock.unlock_shared(); }, std::errc::operation_not_permitted, "aqs::"); }));
  EXPECT_EQ(lock.reader_count(), 1);
}

// JDK-6941130.
TEST(RecursiveSharedMutex, OneHoldTooManyIsRefused) {
  aqs::recursive_shared_mutex lock;
  for (int hold = 0; hold < 65535; ++hold) {
    lock.lock();
    lock.lock_shared();
  }
  EXPECT_TRUE(refuses([&] { lock.lock(); }, std::errc::value_too_large, "aqs::recursive_shared_mutex::lock"));
  EXPECT_TRUE(
      refuses([&] { lock.lock_shared(); }, std::errc::value_too_large, "aqs::recursive_shared_mutex::lock_shared"));
  for (int hold = 0; hold < 65535; ++hold) {
    lock.unlock();
    lock.unlock_shared();
  }
  EXPECT_TRUE(another_thread_can_lock(lock));
}

TEST(RecursiveSharedMutex, AThreadMayReadVeryManyLocks) {
  std::deque<aqs::recursive_shared_mutex> locks(60);
  for (auto& lock : locks) lock.lock_shared();
  for (auto& lock : locks) {
    EXPECT_EQ(lock.shared_hold_count(), 1);
    lock.unlock_shared();
    EXPECT_EQ(lock.reader_count(), 0);
  }
}

TEST(SharedMutex, ATimedTryThatOnlyItsCallersHoldDefeatsFailsAtOnce) {
  const auto never = steady_clock::time_point::max();
  aqs::recursive_shared_mutex table;
  const std::shared_lock read(table);
  EXPECT_FALSE(table.try_lock_for(1h) || table.try_lock_until(std::stop_token(), never));

  aqs::fair_shared_mutex plain;
  const std::scoped_lock write(plain);
  EXPECT_FALSE(plain.try_lock_shared_for(1h) || plain.try_lock_shared_for(std::stop_token(), 1h));
  EXPECT_FALSE(plain.try_lock_shared_until(never) || plain.try_lock_shared_until(std::stop_token(), never));
}

TEST(RecursiveSharedMutex, ANewLockAtAnOldAddressHasNoHolds) {
  if (aqs::detail::tsan::enabled) GTEST_SKIP() << "the sanitizer reports a lock that is destroyed while held";
  std::optional<aqs::recursive_shared_mutex> table(std::in_place);
  // More rounds than a thread's table has entries.
  for (int round = 0; round < 40; ++round) {
    table->lock_shared();
    ASSERT_EQ(table->reader_count(), 1);
    on_another_thread([&] {
      EXPECT_FALSE(table->try_lock());
      table.emplace();
    });
    EXPECT_EQ(table->shared_hold_count(), 0);
  }
}

}  // namespace
