// Seeded, bounded stress that mixes plain, timed and cancelled waits. The shared data is plain, so
// that ThreadSanitizer sees any gap in the ordering. AQS_STRESS_SEED picks other sequences.
#include <gtest/gtest.h>

#include <aqs/aqs.hpp>
#include <array>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <deque>
#include <memory>
#include <mutex>
#include <random>
#include <stop_token>
#include <string>
#include <thread>
#include <typeinfo>
#include <utility>
#include <vector>

namespace {

constexpr int threads = 6;
constexpr int turns = 2000;

/// One thread's source of choices and of stop tokens.
class dice {
 public:
  explicit dice(unsigned seed) : random_(seed) {}

  int roll(int sides) { return static_cast<int>(random_() % sides); }
  std::chrono::microseconds time() { return std::chrono::microseconds(roll(100)); }

  void dawdle() {
    if (roll(8) == 0) std::this_thread::yield();
  }

  std::stop_token token() {
    const std::scoped_lock hold(lock_);
    source_ = {};
    return source_.get_token();
  }

  void request_stop() {
    std::unique_lock hold(lock_);
    std::stop_source source = source_;
    hold.unlock();
    source.request_stop();
  }

 private:
  std::minstd_rand random_;
  std::mutex lock_;
  std::stop_source source_;
};

/// Runs `turn` many times on each thread, while another thread keeps stopping their tokens.
void stress(auto turn, int count = turns) {
  const char* const seed = std::getenv("AQS_STRESS_SEED");
  std::deque<dice> all;
  for (int index = 0; index < threads; ++index)
    all.emplace_back(((seed != nullptr ? std::stoul(seed) : 0) * threads) + index + 1);
  const std::jthread canceller([&](const std::stop_token& stop) {
    for (std::size_t next = 0; !stop.stop_requested(); ++next) {
      all[next % threads].request_stop();
      std::this_thread::sleep_for(std::chrono::microseconds(20));
    }
  });
  std::vector<std::jthread> workers;
  workers.reserve(threads);
  for (dice& own : all) {
    workers.emplace_back([&] {
      for (int done = 0; done < count; ++done) turn(own);
    });
  }
}

bool lock_somehow(auto& lock, dice& own) {
  switch (own.roll(5)) {
    case 0: return lock.try_lock();
    case 1: return lock.try_lock_for(own.time());
    case 2: return lock.lock(own.token());
    case 3: return lock.try_lock_for(own.token(), own.time());
    default: lock.lock(); return true;
  }
}

bool read_somehow(auto& lock, dice& own) {
  switch (own.roll(4)) {
    case 0: return lock.try_lock_shared();
    case 1: return lock.try_lock_shared_for(own.time());
    case 2: return lock.lock_shared(own.token());
    default: lock.lock_shared(); return true;
  }
}

template <class Lock>
struct LockStress : testing::Test {};
using locks =
    testing::Types<aqs::mutex, aqs::fair_mutex, aqs::recursive_mutex, aqs::fair_recursive_mutex, aqs::shared_mutex,
                   aqs::fair_shared_mutex, aqs::recursive_shared_mutex, aqs::fair_recursive_shared_mutex>;
TYPED_TEST_SUITE(LockStress, locks);

TYPED_TEST(LockStress, EveryWayOfLockingAndWaiting) {
  constexpr bool is_shared = requires(TypeParam& any) { any.lock_shared(); };
  constexpr bool is_recursive = requires(TypeParam& any) { any.hold_count(); };
  TypeParam lock;
  aqs::condition changed(lock);
  long data = 0;
  std::atomic<long> writes = 0;
  stress([&](dice& own) {
    EXPECT_LT(own.roll(16) == 0 ? lock.queued_threads().size() : 0, threads);
    if constexpr (is_shared) {
      if (own.roll(2) == 0 && read_somehow(lock, own)) {
        own.dawdle();
        EXPECT_EQ(data, writes.load(std::memory_order_relaxed));
        return lock.unlock_shared();
      }
    }
    if (!lock_somehow(lock, own)) return;
    const bool again = is_recursive && own.roll(2) == 0 && lock_somehow(lock, own);
    const int choice = own.roll(16);
    if (choice == 0) changed.wait_for(own.time());
    if (choice == 1) changed.wait(own.token());
    if (choice == 2) changed.notify_all();
    if (choice > 12) changed.notify_one();
    ++data;
    own.dawdle();
    writes.fetch_add(1, std::memory_order_relaxed);
    if (again) lock.unlock();
    if constexpr (is_shared) {
      if (own.roll(4) == 0) {
        lock.unlock_and_lock_shared();
        EXPECT_EQ(data, writes.load(std::memory_order_relaxed));
        return lock.unlock_shared();
      }
    }
    lock.unlock();
  });
  EXPECT_EQ(data, writes);
  EXPECT_FALSE(lock.is_locked() || lock.has_queued_threads());
}

// An untimed waiter is left asleep if a notification is ever lost, since each item is announced once.
TYPED_TEST(LockStress, AConditionVariableLosesNoNotification) {
  TypeParam lock;
  aqs::condition_variable filled;
  int items = 0;
  long taken = 0;
  std::atomic<int> next_index = 0;
  stress([&](dice& own) {
    thread_local const bool produces = next_index++ % 2 == 0;
    std::unique_lock hold(lock);
    if (produces) {
      ++items;
      if (own.roll(2) == 0) hold.unlock();
      own.roll(32) == 0 ? filled.notify_all() : filled.notify_one();
      if (hold) hold.unlock();
      return std::this_thread::yield();
    }
    while (items == 0) {  // NOLINT(bugprone-infinite-loop): each wait lets a producer in.
      const int how = own.roll(3);
      if (how == 0) filled.wait(hold);
      if (how == 1) filled.wait_for(hold, own.time());
      if (how == 2) filled.wait(own.token(), hold);
    }
    --items, ++taken;
  });
  EXPECT_EQ(taken, turns * threads / 2);
  EXPECT_FALSE(items != 0 || lock.has_queued_threads());
}

TEST(ConditionVariableStress, EachIsFreedRightAfterNotifyAll) {
  aqs::mutex lock;
  auto current = std::make_unique<aqs::condition_variable>();
  long generation = 0;
  stress([&](dice& own) {
    std::unique_lock hold(lock);
    const long before = generation;
    const int choice = own.roll(4);
    if (choice < 2) {
      const aqs::wait_status status = current->wait_for(own.token(), hold, own.time());
      EXPECT_TRUE(status != aqs::wait_status::ready || generation > before);
      return;
    }
    const auto old = std::exchange(current, std::make_unique<aqs::condition_variable>());
    ++generation;
    if (choice == 2) hold.unlock();
    old->notify_all();
  });
}

TEST(OnceStress, EachFlagHasOneFunctionThatReturns) {
  constexpr int rounds = 400;
  std::deque<aqs::once_flag> flags(rounds);
  std::vector<int> returned(rounds);
  aqs::barrier start(threads);
  const auto turn = [&](dice& own) {
    thread_local int round = 0;
    const auto function = [&] {
      std::this_thread::yield();
      if (own.roll(2) == 0) throw std::bad_cast();
      ++returned[round];
    };
    start.arrive_and_wait();
    for (bool is_done = false; !is_done;) {
      try {
        is_done = own.roll(2) == 0 ? aqs::call_once(own.token(), flags[round], function)
                                   : (aqs::call_once(flags[round], function), true);
      } catch (const std::bad_cast&) {
        own.dawdle();
      }
    }
    EXPECT_EQ(returned[round++], 1);
  };
  stress(turn, rounds);
}

TEST(BarrierStress, PartiesArriveEarlyAndDropOut) {
  constexpr int rounds = 600;
  std::array<int, threads> arrivals{};
  int completed = 0;
  std::atomic<int> next_index = 0;
  const auto last_round_of = [](int index) { return rounds - (index * 50); };
  aqs::barrier barrier(threads, [&] {
    ++completed;
    for (int index = 0; index < threads; ++index) EXPECT_EQ(arrivals[index], std::min(completed, last_round_of(index)));
  });
  const auto turn = [&](dice& own) {
    thread_local const int index = next_index++;
    thread_local int round = 0;
    if (++round > last_round_of(index)) return;
    arrivals[index] = round;
    if (round == last_round_of(index)) return barrier.arrive_and_drop();
    if (own.roll(3) == 0) return static_cast<void>(barrier.arrive_and_wait());
    const auto token = barrier.arrive();
    own.dawdle();
    EXPECT_EQ(barrier.wait(aqs::barrier::arrival_token(token)), aqs::wait_status::ready);
    EXPECT_EQ(completed, round);
  };
  stress(turn, rounds);
  EXPECT_EQ(completed, rounds);
}

template <class Semaphore>
struct SemaphoreStress : testing::Test {};
using semaphores = testing::Types<aqs::semaphore, aqs::fair_semaphore, aqs::counting_semaphore<3>>;
TYPED_TEST_SUITE(SemaphoreStress, semaphores);

TYPED_TEST(SemaphoreStress, TakingEveryPermitExcludes) {
  TypeParam permits(3);
  long data = 0;
  stress([&](dice& own) {
    const int count = 1 + own.roll(3);
    const int how = own.roll(3);
    if (how == 0) permits.acquire(count);
    if (how != 0 && !(how == 1 ? permits.acquire(own.token(), count) : permits.try_acquire_for(own.time(), count)))
      return;
    const long before = count == 3 ? ++data : data;
    own.dawdle();
    EXPECT_EQ(data, before);
    permits.release(count);
  });
  EXPECT_EQ(permits.available(), 3);
}

TEST(LatchStress, EachOpensOnceAllHaveWritten) {
  constexpr int rounds = 400;
  std::deque<aqs::latch> latches;
  for (int round = 0; round < rounds; ++round) latches.emplace_back(threads);
  std::vector<std::array<int, threads>> written(rounds);
  std::atomic<int> next_index = 0;
  const auto turn = [&](dice& own) {
    thread_local const int index = next_index++;
    thread_local int round = 0;
    written[round][index] = 1;
    aqs::latch& latch = latches[round];
    latch.count_down();
    while (!(own.roll(2) == 0 ? latch.wait(own.token()) : latch.wait_for(own.time()))) own.dawdle();
    EXPECT_EQ(std::ranges::count(written[round++], 1), threads);
  };
  stress(turn, rounds);
}

TEST(BarrierStress, EveryCompletedRoundLetsExactlyItsPartiesThrough) {
  long rounds = 0;
  std::atomic<long> through = 0;
  aqs::barrier barrier(3, [&] { ++rounds; });
  stress([&](dice& own) {
    const aqs::wait_status status =
        own.roll(2) == 0 ? barrier.arrive_and_wait(own.token()) : barrier.arrive_and_wait_for(own.time());
    if (status == aqs::wait_status::ready) ++through;
    if (status != aqs::wait_status::ready && barrier.is_broken()) barrier.reset();
  });
  EXPECT_EQ(through, 3 * rounds);
}

}  // namespace
