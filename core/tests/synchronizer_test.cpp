#include "support.hpp"

namespace {

template <class Platform = aqs::native_platform>
struct gate : aqs::synchronizer<gate<Platform>, Platform> {
  int try_acquire_shared(auto& state, int) { return state.load() != 0 ? 1 : -1; }
  bool try_release_shared(auto& state, int) {
    state.store(1);
    return true;
  }
};

TEST(Synchronizer, AGateInTwoHooksLetsEveryoneThrough) {
  gate<> door;
  EXPECT_FALSE(door.acquire_shared_for(1ms, 0));
  std::vector<std::jthread> waiters;
  for (int count = 0; count < 8; ++count) waiters.push_back(queue_up(door, [&] { door.acquire_shared(0); }));
  EXPECT_TRUE(door.release_shared(0));
  waiters.clear();
  expect_nobody_waits(door);
}

/// Its hooks are private, its state starts at 1 for free, and they throw on request.
class touchy_lock : public aqs::synchronizer<touchy_lock> {
 public:
  static constexpr int throwing = 7;
  touchy_lock() : synchronizer(1) {}

 private:
  friend synchronizer;

  static bool try_acquire(auto& state, int arg) {
    if (arg == throwing && state.load() == 1) throw std::runtime_error("hook");
    return arg != throwing && state.compare_and_set(1, 0);
  }

  static bool try_release(auto& state, int arg) {
    state.store(1);
    if (arg == throwing) throw std::runtime_error("hook");
    return true;
  }
};

// JDK-6503247, JDK-8191937.
TEST(Synchronizer, AHookThatThrowsPassesTheWakeUpOn) {
  touchy_lock lock;
  lock.acquire(0);
  std::jthread thrower = queue_up(lock, [&](const std::stop_token& stop) {
    EXPECT_THROW(lock.acquire(touchy_lock::throwing), std::runtime_error);
    EXPECT_TRUE(stop.stop_requested());
  });
  std::jthread behind = queue_up(lock, [&] { lock.acquire(0); });
  thrower.request_stop();
  lock.release(0);
  behind.join();
  EXPECT_EQ(lock.current_state(), 0);
  expect_nobody_waits(lock);
}

TEST(Synchronizer, AReleaseHookThatThrowsAfterItsWriteStillWakes) {
  touchy_lock lock;
  lock.acquire(0);
  const std::jthread waiter = queue_up(lock, [&] { lock.acquire(0); });
  EXPECT_THROW(lock.release(touchy_lock::throwing), std::runtime_error);
}

struct elsewhere : aqs::synchronizer<elsewhere> {
  std::atomic<bool> held = false;
  bool try_acquire(auto& /*state*/, int) { return !held.exchange(true); }
  bool try_release(auto& /*state*/, int) { return held.exchange(false); }
};

TEST(Synchronizer, HooksMayKeepTheirStateElsewhere) {
  elsewhere lock;
  int count = 0;
  run_threads(4, [&](int) {
    for (int turn = 0; turn < 2000; ++turn) {
      lock.acquire(0);
      if (++count % 16 == 0) std::this_thread::yield();
      lock.release(0);
    }
  });
  EXPECT_EQ(count, 8000);
}

/// A lock that asks for eventual fairness, and whose waiter can be kept from trying.
struct kept_lock : aqs::synchronizer<kept_lock> {
  static constexpr int waiter = 2;
  std::atomic<bool> may_try = true;
  std::atomic<bool> is_stalled = false;

  bool try_acquire(auto& state, int who) {
    if (who == waiter && !may_try) {
      is_stalled = true;
      wait_until([this] { return may_try.load(); });
    }
    return state.barge(0, who);
  }

  /// To leave another value than zero is to be back before the waiter that is woken.
  static bool try_release(auto& state, int left) { return state.store(left), true; }

  [[nodiscard]] bool is_overdue() {
    return (aqs::detail::access::waiters_of(*this).shared_word().load() & aqs::detail::word::overdue) != 0;
  }
};

TEST(Synchronizer, OneThatBargesIsKeptForAnOverdueWaiter) {
  kept_lock lock;
  lock.acquire(1);
  std::jthread waiter = queue_up(lock, [&] { lock.acquire(kept_lock::waiter); });
  wait_until([&] { return lock.release(1), lock.is_overdue(); });
  lock.may_try = false;
  wait_until([&] { return lock.release(1), lock.is_stalled.load(); });
  lock.release(0);
  EXPECT_FALSE(lock.acquire_now(1));
  lock.may_try = true;
  waiter.join();
  EXPECT_EQ(lock.current_state(), kept_lock::waiter);
  EXPECT_FALSE(lock.is_overdue());
}

}  // namespace
