// What is allocated, and what happens when allocation fails.
#include <cstdlib>
#include <deque>
#include <iostream>
#include <new>

#include "support.hpp"

namespace {

std::atomic<long> live_blocks = 0;
thread_local long allocations = 0;
/// The allocation with this number fails.
thread_local long failing = -1;

void note_allocation() {
  if (allocations++ == failing) throw std::bad_alloc();
  ++live_blocks;
}

}  // namespace

void* operator new(std::size_t size) {
  note_allocation();
  return std::malloc(size);
}

void operator delete(void* block) noexcept {
  if (block != nullptr) --live_blocks;
  std::free(block);
}

void operator delete(void* block, std::size_t /*size*/) noexcept { operator delete(block); }

namespace {

/// Nodes bypass operator new, so they are counted, and made to fail, here.
struct counted : aqs::native_platform {
  template <class T, class... Args>
  static T* create(Args... args) {
    note_allocation();
    return native_platform::create<T>(args...);
  }

  template <class T, class... Args>
  static T* create(aqs::detail::by_operator_new /*source*/, Args... args) {
    return create<T>(args...);
  }

  template <class T>
  static void destroy(T* object) noexcept {
    --live_blocks;
    native_platform::destroy(object);
  }
};

using mutex = aqs::basic_mutex<counted>;
using fair_mutex = aqs::basic_mutex<counted, aqs::fair>;
using recursive_mutex = aqs::basic_recursive_mutex<counted>;
using fair_shared_mutex = aqs::basic_shared_mutex<counted, aqs::fair>;
using recursive_shared_mutex = aqs::basic_recursive_shared_mutex<counted>;
using semaphore = aqs::basic_semaphore<counted>;
using latch = aqs::basic_latch<counted>;
using barrier = aqs::basic_barrier<counted>;

long allocations_in(auto body) {
  const long before = allocations;
  body();
  return allocations - before;
}

TEST(Memory, CallsThatDoNotWaitAllocateNothing) {
  const std::stop_source source;
  const auto use_everything = [&] {
    fair_mutex lock;
    recursive_shared_mutex table;
    semaphore permits(1);
    latch latch(1);
    barrier barrier(1);
    aqs::condition changed(lock);
    EXPECT_TRUE(lock.lock(source.get_token()) && !lock.try_lock_for(0s) && !lock.try_lock_until(steady_clock::now()));
    EXPECT_EQ(changed.wait_for(0s), wait_status::timeout);
    changed.notify_all();
    lock.unlock();
    const std::scoped_lock write(table);
    const std::shared_lock read(table);
    EXPECT_TRUE(permits.try_acquire_for(1h) && !permits.try_acquire());
    latch.arrive_and_wait();
    barrier.arrive_and_wait();
    barrier.wait(barrier.arrive());
    aqs::basic_once_flag<counted> flag;
    aqs::call_once(flag, [] { aqs::basic_condition_variable<counted>().notify_all(); });
    expect_nobody_waits(lock);
  };
  EXPECT_EQ(on_another_thread([&] { return allocations_in(use_everything); }), 0);
}

TEST(Memory, WakingAllocatesNothingAndDestructionReturnsAll) {
  const long before = live_blocks;
  {
    mutex lock;
    lock.lock();
    const std::jthread waiter = queue_up(lock, [&] { const std::scoped_lock hold(lock); });
    EXPECT_EQ(allocations_in([&] { lock.unlock(); }), 0);
  }
  EXPECT_EQ(live_blocks, before);
}

// JDK-6460501. AQS_SOAK_SECONDS makes it run longer.
TEST(Memory, TimeoutsOnAHeldLockLeaveTheHeapFlat) {
  constexpr int threads = 32;
  const char* const soak = std::getenv("AQS_SOAK_SECONDS");
  const auto end = steady_clock::now() + (soak != nullptr ? std::chrono::seconds(std::stol(soak)) : 500ms);
  mutex lock;
  const std::scoped_lock hold(lock);
  std::atomic<long> timeouts = 0;
  std::atomic<long> peak = 0;
  const long before = live_blocks;
  run_threads(threads, [&](int index) {
    while (steady_clock::now() < end) {
      timeouts += lock.try_lock_for(std::chrono::microseconds(index % 2 == 0 ? 5 : 100)) ? 0 : 1;
      for (long now = live_blocks - before, most = peak; now > most && !peak.compare_exchange_weak(most, now);) {
      }
    }
  });
  std::cout << timeouts << " timeouts; at most " << peak << " blocks live, " << live_blocks - before << " at the end\n";
  EXPECT_LE(peak, 2 * aqs::native_platform::backlog_limit + 6 * threads);
}

/// Makes the first allocation in `call` fail, then the second, until it needs no more. `call` gets
/// a fresh object each time, and `unchanged` looks at it after each failure.
template <class Object>
void fail_each_allocation(long expected_failures, auto call, auto unchanged) {
  long failures = 0;
  for (bool failed = true; failed; failures += failed ? 1 : 0) {
    const long before = live_blocks;
    {
      Object object;
      failing = allocations + failures;
      failed = false;
      try {
        call(object);
      } catch (const std::bad_alloc&) {
        failed = true;
      }
      failing = -1;
      if (failed) unchanged(object);
    }
    EXPECT_EQ(live_blocks, before);
  }
  EXPECT_EQ(failures, expected_failures);
}

template <class Lock>
struct held : Lock {
  held() { this->lock(); }
  ~held() { this->unlock(); }
};

template <class Counted, int Count>
struct starting_at : Counted {
  starting_at() : Counted(Count) {}
};

TEST(AllocationFailure, AWaitThrowsAndLeavesNobodyQueued) {
  // The holder's own timed tries would fail without waiting.
  const auto idle = [](auto& object) { expect_nobody_waits(object); };
  fail_each_allocation<held<mutex>>(
      2, [](auto& lock) { EXPECT_FALSE(lock.native_synchronizer().acquire_for(5ms, 1)); }, idle);
  fail_each_allocation<held<fair_shared_mutex>>(
      2, [](auto& lock) { EXPECT_FALSE(lock.native_synchronizer().acquire_shared_for(5ms, 1)); }, idle);
  fail_each_allocation<starting_at<semaphore, 0>>(
      2, [](auto& permits) { EXPECT_FALSE(permits.try_acquire_for(5ms)); }, idle);
  fail_each_allocation<starting_at<latch, 1>>(2, [](auto& latch) { EXPECT_FALSE(latch.wait_for(5ms)); }, idle);
}

// JDK-8066859.
TEST(AllocationFailure, AConditionWaitComesBackHoldingTheLock) {
  struct waiting {
    held<recursive_mutex> lock;
    aqs::condition<recursive_mutex> changed{lock};
  };
  const auto unchanged = [](waiting& both) {
    EXPECT_EQ(both.lock.hold_count(), 1);
    EXPECT_EQ(both.changed.waiter_count(), 0U);
  };
  fail_each_allocation<waiting>(2, [](waiting& both) { both.changed.wait_for(5ms); }, unchanged);
}

TEST(AllocationFailure, AConditionVariableAllocatesAllBeforeItUnlocks) {
  struct waiting {
    held<recursive_mutex> lock;
    aqs::basic_condition_variable<counted> changed;
  };
  const auto wait = [](waiting& both) { both.changed.wait_for(static_cast<recursive_mutex&>(both.lock), 5ms); };
  fail_each_allocation<waiting>(2, wait, [](waiting& both) { EXPECT_EQ(both.lock.hold_count(), 1); });
}

TEST(Memory, ABarrierPartySleepsWithoutAllocating) {
  barrier meeting(2);
  EXPECT_EQ(allocations_in([&] { EXPECT_EQ(meeting.arrive_and_wait_for(5ms), wait_status::timeout); }), 0);
}

TEST(AllocationFailure, ABarrierIsNeitherBrokenNorArrivedAt) {
  int rounds = 0;
  barrier meeting(1, [&] {
    // Only an arrival that finds the barrier busy needs a node.
    if (++rounds > 1) return;
    std::jthread([&] {
      failing = allocations;
      EXPECT_THROW(meeting.arrive_and_wait(), std::bad_alloc);
      failing = -1;
    }).join();
  });
  EXPECT_EQ(meeting.arrive_and_wait(), wait_status::ready);
  EXPECT_TRUE(rounds == 1 && meeting.waiting() == 0 && !meeting.is_broken());
}

TEST(AllocationFailure, AnArrivalAtALatchIsNotCounted) {
  aqs::latch gate(2);
  failing = allocations;
  EXPECT_THROW(gate.arrive_and_wait(), std::bad_alloc);
  failing = -1;
  EXPECT_EQ(gate.count(), 2);
}

TEST(AllocationFailure, AReadLockBeyondTheThreadsTableIsNotTaken) {
  std::deque<recursive_shared_mutex> others(aqs::native_platform::read_holds_per_chunk);
  for (auto& lock : others) lock.lock_shared();
  const auto unchanged = [](auto& lock) { EXPECT_EQ(lock.reader_count() + lock.shared_hold_count(), 0); };
  fail_each_allocation<recursive_shared_mutex>(1, [](auto& lock) { const std::shared_lock hold(lock); }, unchanged);
  for (auto& lock : others) lock.unlock_shared();
}

}  // namespace
