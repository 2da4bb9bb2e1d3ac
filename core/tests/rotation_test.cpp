// Turns that are promised to the waiters on a condition.
#include "support.hpp"

namespace {

/// The first of two waiters that were notified together comes straight back for the second's item.
template <class Wait, class Notify>
void expect_an_item_each(aqs::mutex& lock, Wait wait, Notify notify_all) {
  int items = 0;
  std::vector<std::jthread> threads;
  for (int index = 0; index < 2; ++index) {
    std::atomic<bool> has_locked = false;
    threads.emplace_back([&, index] {
      std::unique_lock hold(lock);
      has_locked = true;
      wait(hold);
      EXPECT_EQ(items--, 2 - index);
      hold.unlock();
      hold.lock();
      items = 0;
    });
    wait_until([&] { return has_locked.load(); });
  }
  const std::scoped_lock hold(lock);
  items = 2;
  notify_all();
}

TEST(Rotation, OfWaitersNotifiedTogetherTheFirstDoesNotStarveTheNext) {
  for (int turn = 0; turn < 20; ++turn) {
    aqs::mutex lock;
    aqs::condition_variable variable;
    expect_an_item_each(lock, [&](auto& hold) { variable.wait(hold); }, [&] { variable.notify_all(); });
    aqs::condition condition(lock);
    expect_an_item_each(lock, [&](auto&) { condition.wait(); }, [&] { condition.notify_all(); });
  }
}

TEST(Rotation, ThreadsThatNotifyEachOtherForEverDoNotShutATryOut) {
  constexpr int count = 4;
  aqs::mutex lock;
  aqs::condition changed(lock);
  std::atomic<int> turns = 0;
  std::vector<std::jthread> ring;
  for (int index = 0; index < count; ++index) {
    ring.emplace_back([&, index](const std::stop_token& stop) {
      const std::scoped_lock hold(lock);
      while (changed.wait(stop, [&] { return turns % count == index; }) && !stop.stop_requested()) {
        ++turns;
        changed.notify_all();
      }
    });
  }
  wait_until([&] { return turns > 100; });
  wait_until([&] { return lock.try_lock(); });
  lock.unlock();
}

TEST(Rotation, ANotifierThatComesStraightBackGoesAfterThePromisedWaiter) {
  for (int turn = 0; turn < 20; ++turn) {
    aqs::mutex lock;
    aqs::condition changed(lock);
    int served = 0;
    const auto wait = [&] {
      const std::scoped_lock hold(lock);
      changed.wait();
      ++served;
    };
    const std::jthread first(wait);
    const std::jthread second(wait);
    wait_until([&] {
      const std::scoped_lock hold(lock);
      return changed.waiter_count() == 2;
    });
    std::unique_lock hold(lock);
    changed.notify_one();
    hold.unlock();
    hold.lock();
    EXPECT_EQ(served, 1);
    changed.notify_one();
  }
}

/// Two notifications go round six threads, so the queue is never empty, and so slowly that promises are always due.
void expect_a_try_to_get_in(aqs::mutex& lock, auto wait, auto notify_one) {
  int started = 0;
  std::atomic<int> turns = 0;
  std::vector<std::jthread> workers;
  for (int index = 0; index < 6; ++index) {
    workers.emplace_back([&](const std::stop_token& stop) {
      const std::scoped_lock hold(lock);
      if (++started == 6) notify_one(), notify_one();
      while (wait(stop) == wait_status::ready) {
        std::this_thread::sleep_for(300us);
        ++turns;
        notify_one();
      }
    });
  }
  wait_until([&] { return turns > 20; });
  for (int turn = 0; turn < 3; ++turn) {
    const int seen = turns;
    wait_until([&] { return lock.try_lock(); });
    lock.unlock();
    wait_until([&] { return turns > seen + 10; });
  }
  for (std::jthread& each : workers) each.request_stop();
}

TEST(Rotation, SlowNotificationsDoNotShutATryOut) {
  aqs::mutex lock;
  aqs::condition condition(lock);
  expect_a_try_to_get_in(lock, [&](const auto& stop) { return condition.wait(stop); }, [&] { condition.notify_one(); });
  aqs::condition_variable variable;
  expect_a_try_to_get_in(
      lock, [&](const auto& stop) { return variable.wait(stop, lock); }, [&] { variable.notify_one(); });
}

}  // namespace
