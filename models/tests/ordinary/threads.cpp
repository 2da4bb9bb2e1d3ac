// Threads, their ids, and time.
#include <pthread.h>

#include <condition_variable>
#include <future>
#include <mutex>
#include <vector>

#include "twins.hpp"

using aqs::check::timeouts;
using std::chrono::steady_clock;

TWINS(thread_is_joined, data_race) {
  int result = 0;
  std::thread worker([&] { result = 1; });
  if (right) worker.join();
  const int seen = result;
  if (!right) worker.join();
  AQS_CHECK(!right || seen == 1);
}

TWINS(thread_is_started_after_its_input, data_race) {
  int input = right ? 1 : 0;
  const std::jthread worker([&] { AQS_CHECK(input >= 0); });
  if (!right) input = 1;
}

TWINS(thread_is_not_left_joinable, assertion) {
  std::thread worker([] {});
  if (right) worker.join();
}

TWINS(thread_starts_another, assertion) {
  std::atomic<int> n = 0;
  const auto add = [&] { right ? ++n : n = n + 1; };
  both([&] { twice(add); }, add);
  AQS_CHECK(n == 3);
}

TWINS(detached_thread, use_after_free) {
  static std::atomic<int> lasting = 0;
  std::atomic<int> local = 0;
  std::thread([target = right ? &lasting : &local] { ++*target; }).detach();
}

TWINS(many_threads_in_turn, error) {
  std::vector<std::jthread> all;
  int n = 0;
  for (int turn = 0; turn < 20; ++turn) {
    all.emplace_back([&n, right] { n += right ? 1 : 0; });
    if (right) all.clear();
  }
  AQS_CHECK(n == 20);
}

TWINS(jthread_is_stopped, livelock) {
  std::jthread worker([](const std::stop_token& stop) {
    while (!stop.stop_requested()) std::this_thread::yield();
  });
  if (!right) worker.join();
}

TWINS(async, data_race) {
  int input = 20;
  std::future<int> sum = std::async(std::launch::async, [&] { return input + 1; });
  if (!right) input = 0;
  const int found = sum.get();
  AQS_CHECK(!right || found == 21);
}

TWINS(ids, assertion) {
  std::thread::id inside;
  std::thread worker([&] { inside = std::this_thread::get_id(); });
  const std::thread::id expected = right ? worker.get_id() : std::this_thread::get_id();
  worker.join();
  AQS_CHECK(inside == expected);
}

TWINS(pthreads, data_race) {
  int shared = 0;
  pthread_t worker{};
  pthread_create(
      &worker, nullptr,
      [](void* data) -> void* {
        ++*static_cast<int*>(data);
        pthread_exit(data);
      },
      &shared);
  if (!right) ++shared;
  void* result = nullptr;
  pthread_join(worker, &result);
  AQS_CHECK(result == &shared);
}

TWINS(spin_with_yield, livelock) {
  std::atomic<bool> go = false;
  both(
      [&] {
        while (!go) std::this_thread::yield();
      },
      [&] { go = right; });
}

TWINS(spin_without_yield, data_race) {
  std::atomic<bool> go = false;
  bool plain = false;
  both(
      [&] {
        while (right ? !go : !plain) {
        }
      },
      [&] { right ? go = true : plain = true; });
}

TWINS(sleep_orders_nothing, assertion) {
  std::atomic<bool> done = false;
  const std::jthread worker([&] { done = true; });
  do std::this_thread::sleep_for(1h);
  while (right && !done);
  AQS_CHECK(done);
}

TWINS(measured_sleep, assertion) {
  const auto start = steady_clock::now();
  for (int turn = 0; turn < 10; ++turn) std::this_thread::sleep_for(1h);
  const auto taken = steady_clock::now() - start;
  AQS_CHECK(right ? taken >= 10h : taken < 11h);
}

TWINS(measured_timeout, assertion) {
  std::mutex lock;
  std::condition_variable never_notified;
  std::unique_lock hold(lock);
  const auto start = std::chrono::system_clock::now();
  never_notified.wait_for(hold, 5s, [] { return false; });
  AQS_CHECK(std::chrono::system_clock::now() - start >= (right ? 5s : 6s));
}

TWINS(measured_across_threads, assertion) {
  steady_clock::time_point first;
  std::jthread early([&] { first = steady_clock::now(); });
  if (right) early.join();
  const auto second = steady_clock::now();
  if (!right) early.join();
  AQS_CHECK(first <= second);
}

TWINS(measured_poll, assertion) {
  std::atomic<bool> done = false;
  std::jthread worker([&] { done = true; });
  const auto end = steady_clock::now() + 1h;
  while (!done && steady_clock::now() < end) std::this_thread::sleep_for(1ms);
  if (right) worker.join();
  AQS_CHECK(done);
}

TWINS(measured_spin_to_a_deadline, livelock) {
  const auto end = steady_clock::now() + 1s;
  while (!right || steady_clock::now() < end) std::this_thread::yield();
}

TWINS(measured_loop_of_deadlines, data_race) {
  std::mutex lock;
  std::condition_variable changed;
  bool ready = false;
  const std::jthread worker([&] {
    std::unique_lock hold(lock, std::defer_lock);
    if (right) hold.lock();
    ready = true;
  });
  std::unique_lock hold(lock);
  while (!ready) changed.wait_until(hold, steady_clock::now() + 1ms);
}

TWINS(sleep_until, assertion) {
  std::atomic<int> n = 0;
  both(
      [&] {
        std::this_thread::sleep_until(std::chrono::system_clock::now() + 1h);
        n += 1;
      },
      [&] { AQS_CHECK(++n == 1 || right); });
}

static void wait_for_an_hour(bool notifies, bool asserts) {
  std::mutex lock;
  std::condition_variable changed;
  bool ready = false;
  const std::jthread worker([&] {
    const std::scoped_lock hold(lock);
    ready = true;
    if (notifies) changed.notify_one();
  });
  std::unique_lock hold(lock);
  while (!ready) AQS_CHECK(changed.wait_for(hold, 1h) == std::cv_status::no_timeout || !asserts);
}

TWINS(timeout_anywhere, assertion) { wait_for_an_hour(true, !right); }
TWINS(timeout_when_idle, assertion, {.timeouts = timeouts::when_idle}) { wait_for_an_hour(right, true); }
TWINS(timeout_never, deadlock, {.timeouts = timeouts::never}) { wait_for_an_hour(right, false); }

TWINS(thread_object_is_data_too, data_race) {
  std::mutex lock;
  std::thread worker([] {});
  twice([&] {
    std::unique_lock hold(lock, std::defer_lock);
    if (right) hold.lock();
    if (worker.joinable()) worker.join();
  });
}

TWINS(measured_sleeps_order_nothing, data_race) {
  const auto start = steady_clock::now();
  std::atomic<bool> done = false;
  int result = 0;
  std::jthread worker([&] { result = 1, done = true; });
  for (int turn = 0; turn < 10 && !done; ++turn) std::this_thread::sleep_for(1ms);
  if (right) worker.join();
  result = 2;
  AQS_CHECK(steady_clock::now() >= start);
}

TWINS(measured_waits_of_years, assertion) {
  using std::chrono::years;
  const auto start = steady_clock::now();
  std::this_thread::sleep_for(years(3));
  std::promise<void> never_kept;
  never_kept.get_future().wait_for(years(3));
  AQS_CHECK(steady_clock::now() - start >= years(right ? 6 : 7));
}

TWINS(future_waits_to_the_end_of_time, assertion) {
  const std::future<void> job = std::async(std::launch::async, [] {});
  const auto end = right ? steady_clock::time_point::max() : steady_clock::time_point() + std::chrono::years(100);
  AQS_CHECK(job.wait_until(end) == std::future_status::ready);
}

TWINS(measured_poll_of_a_flag, data_race) {
  static_cast<void>(steady_clock::now());
  int result = 0;
  std::atomic<bool> done = false;
  const std::jthread worker([&] { result = 1, done.store(true, right ? release : relaxed); });
  while (!done.load(acquire)) std::this_thread::sleep_for(10ms);
  AQS_CHECK(result == 1);
}

TWINS(measured_poll_of_a_future, assertion) {
  const auto start = steady_clock::now();
  const std::future<void> job = std::async(std::launch::async, [] { std::this_thread::sleep_for(1s); });
  while (job.wait_for(10ms) != std::future_status::ready && right) {
  }
  AQS_CHECK(steady_clock::now() - start >= 1s);
}

TWINS(measured_job_does_not_stall, assertion, {.timeouts = timeouts::when_idle}) {
  std::promise<void> never_kept;
  const std::future<void> job = std::async(std::launch::async, [&] {
    const auto start = steady_clock::now();
    if (!right) never_kept.get_future().wait_for(2h);
    AQS_CHECK(steady_clock::now() >= start);
  });
  AQS_CHECK(job.wait_for(1h) == std::future_status::ready);
}
