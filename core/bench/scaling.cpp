// How costs grow with the length of the queue, and what an idle lock and a blocked thread cost.
#include <malloc.h>

#include <concepts>

#include "harness.hpp"
#include "peers.hpp"

namespace bench {
namespace {

/// Times `act` on `count` threads that are all parked in `wait`, up to the last one's return.
template <std::invocable<std::stop_token> Wait, std::invocable<std::vector<std::jthread>&> Act>
void time_a_line(benchmark::State& state, aqs::fair_mutex& lock, unsigned count, Wait wait, Act act) {
  std::atomic<unsigned> left = count;
  std::latch all_returned(1);
  clock::time_point end;
  std::vector<std::jthread> threads;
  threads.reserve(count);
  while (threads.size() < count) {
    threads.emplace_back([&](const std::stop_token& stop) {
      wait(stop);
      if (--left == 0) end = clock::now(), all_returned.count_down();
      // Thread exit is kept out of the measurement.
      all_returned.wait();
    });
  }
  while (lock.queue_length() < count) std::this_thread::yield();
  std::this_thread::sleep_for(std::chrono::milliseconds(5));
  const clock::time_point start = clock::now();
  act(threads);
  all_returned.wait();
  const double seconds = std::chrono::duration<double>(end - start).count();
  state.SetIterationTime(seconds);
  state.counters["ns each"] = seconds * 1e9 / count;
}

void hand_over(benchmark::State& state, unsigned count) {
  for ([[maybe_unused]] auto iteration : state) {
    aqs::fair_mutex lock;
    lock.lock();
    time_a_line(
        state, lock, count, [&](const std::stop_token& /*stop*/) { const std::scoped_lock hold(lock); },
        [&](auto& /*threads*/) { lock.unlock(); });
  }
}

void cancel_all(benchmark::State& state, unsigned count) {
  for ([[maybe_unused]] auto iteration : state) {
    aqs::fair_mutex lock;
    const std::scoped_lock hold(lock);
    const auto stop_each = [](std::vector<std::jthread>& threads) {
      std::ranges::for_each(threads, &std::jthread::request_stop);
    };
    time_a_line(
        state, lock, count, [&](const std::stop_token& stop) { benchmark::DoNotOptimize(lock.lock(stop)); }, stop_each);
  }
}

void idle_costs(benchmark::State& state) {
  for ([[maybe_unused]] auto iteration : state) {
    std::vector<aqs::mutex> locks(100);
    const std::size_t heap_before = mallinfo2().uordblks;
    // A holder's own try_lock_for would fail without waiting.
    for (aqs::mutex& lock : locks) {
      const std::scoped_lock hold(lock);
      benchmark::DoNotOptimize(lock.native_synchronizer().acquire_for(std::chrono::microseconds(200), 1));
    }
    state.counters["heap bytes of a once-contended lock"] =
        static_cast<double>(mallinfo2().uordblks - heap_before) / 100;
    const std::scoped_lock hold(locks[0]);
    const double cpu_before = cpu_seconds();
    benchmark::DoNotOptimize(locks[0].native_synchronizer().acquire_for(run_time, 1));
    state.counters["CPU microseconds in a 100 ms wait"] = (cpu_seconds() - cpu_before) * 1e6;
    state.counters["bytes of mutex, recursive_mutex, shared_mutex"] =
        std::max({sizeof(aqs::mutex), sizeof(aqs::recursive_mutex), sizeof(aqs::shared_mutex)});
    state.counters["bytes of recursive_shared_mutex"] = sizeof(aqs::recursive_shared_mutex);
    state.counters["bytes of semaphore"] = sizeof(aqs::semaphore);
    state.counters["bytes of latch"] = sizeof(aqs::latch);
    state.counters["bytes of condition"] = sizeof(aqs::condition<aqs::mutex>);
    state.counters["bytes of condition_variable"] = sizeof(aqs::condition_variable);
    state.counters["bytes of once_flag"] = sizeof(aqs::once_flag);
    state.counters["bytes of barrier"] = sizeof(aqs::barrier);
    state.SetIterationTime(std::chrono::duration<double>(run_time).count());
  }
}

bool add_all() {
  for (const unsigned count : {100U, 1000U}) {
    const std::string cell = std::to_string(count) + " queued|aqs";
    add_measurement("costs|hand-over, " + cell, [count](benchmark::State& state) { hand_over(state, count); });
    add_measurement("costs|cancellation, " + cell, [count](benchmark::State& state) { cancel_all(state, count); });
  }
  add_measurement("costs|idle|aqs", idle_costs);
  return true;
}

[[maybe_unused]] const bool registered = add_all();

}  // namespace
}  // namespace bench
