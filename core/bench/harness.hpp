// Runs a number of threads until they have settled, and reports what they then get done in a fixed time.
//
// A benchmark is named "GROUP|CELL|IMPLEMENTATION". Each call of it is one measurement, so Google
// Benchmark's random interleaving spreads drift over all implementations alike.
#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <concepts>
#include <cstdint>
#include <ctime>
#include <functional>
#include <latch>
#include <memory>
#include <numeric>
#include <string>
#include <thread>
#include <vector>

namespace bench {

using clock = std::chrono::steady_clock;

inline constexpr std::chrono::milliseconds run_time{100};
inline constexpr std::size_t cache_line = 128;

/// Dependent multiply-adds.
inline void work(unsigned amount, std::uint64_t& value) {
  std::uint64_t local = value;
  for (unsigned i = 0; i < amount; ++i) {
    local = (local * 6364136223846793005U) + 1;
    __asm__ volatile("" : "+r"(local));
  }
  value = local;
}

inline double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

enum class phase : std::uint8_t { warming_up, measuring, stopping };

/// What the main thread tells the workers.
struct alignas(cache_line) orders {
  std::atomic<phase> now = phase::warming_up;
  /// The operations in a batch, of which the first is timed.
  std::atomic<unsigned> batch = 16;

  /// Spaces the timings so that the clock costs under one percent.
  void pace(double operations_a_second) {
    batch = static_cast<unsigned>(std::clamp(operations_a_second * 20e-6, 1.0, 1024.0));
  }
};

struct alignas(cache_line) worker {
  unsigned index = 0;
  const orders* told = nullptr;
  std::atomic<std::uint64_t> operations = 0;
  std::uint64_t scratch = 1;
  std::vector<clock::duration> samples;
  clock::duration longest_batch{};

  [[nodiscard]] bool should_stop() const { return told->now.load(std::memory_order_relaxed) == phase::stopping; }

  /// Repeats an operation until it gives false.
  template <std::predicate Operation>
  void repeat(Operation operation) {
    for (bool more = true; more;) {
      const unsigned batch = told->batch.load(std::memory_order_relaxed);
      const clock::time_point start = clock::now();
      more = operation();
      const clock::duration first = clock::now() - start;
      unsigned done = 1;
      for (; more && done < batch; ++done) more = operation();
      operations.store(operations.load(std::memory_order_relaxed) + done, std::memory_order_relaxed);
      if (told->now.load(std::memory_order_relaxed) == phase::warming_up) continue;
      longest_batch = std::max(longest_batch, done == 1 ? first : clock::now() - start);
      samples.push_back(first);
    }
  }
};

/// What the workers did while the main thread slept.
struct interval {
  std::vector<std::uint64_t> operations;
  double seconds;
  double cpu;

  interval(const std::vector<worker>& workers, clock::duration length) : operations(workers.size()) {
    const double cpu_before = cpu_seconds();
    const clock::time_point start = clock::now();
    for (const worker& each : workers) operations[each.index] = each.operations;
    std::this_thread::sleep_for(length);
    for (const worker& each : workers) operations[each.index] = each.operations - operations[each.index];
    seconds = std::chrono::duration<double>(clock::now() - start).count();
    cpu = cpu_seconds() - cpu_before;
  }

  [[nodiscard]] double total() const { return static_cast<double>(std::reduce(operations.begin(), operations.end())); }
};

inline void report(benchmark::State& state, const std::vector<worker>& workers, const interval& measured) {
  std::vector<clock::duration> samples;
  for (const worker& each : workers) samples.insert(samples.end(), each.samples.begin(), each.samples.end());
  std::ranges::sort(samples);
  const auto nanoseconds = [](clock::duration time) { return std::chrono::duration<double, std::nano>(time).count(); };
  const double total = std::max(measured.total(), 1.0);
  const auto fewest = static_cast<double>(std::ranges::min(measured.operations));
  state.SetIterationTime(measured.seconds);
  state.counters["rate"] = total / measured.seconds;
  state.counters["cpu_ns"] = measured.cpu * 1e9 / total;
  state.counters["p999_ns"] = nanoseconds(samples[samples.size() * 999 / 1000]);
  state.counters["longest_ns"] =
      nanoseconds(std::ranges::max_element(workers, {}, &worker::longest_batch)->longest_batch);
  state.counters["least_share"] = fewest * static_cast<double>(workers.size()) / total;
}

template <class T>
concept lockable = requires(T& any) { any.lock(); };

template <class T>
concept workload = requires(T& shared, worker& self) { shared.run(self); };

template <workload Workload, std::copyable... Args>
void measure(benchmark::State& state, unsigned threads, Args... args) {
  for ([[maybe_unused]] auto iteration : state) {
    const auto shared = std::make_unique<Workload>(args...);
    orders tell;
    std::latch ready(threads + 1);
    std::vector<worker> workers(threads);
    std::vector<std::jthread> running;
    running.reserve(threads);
    for (unsigned index = 0; index < threads; ++index) {
      workers[index].index = index;
      workers[index].told = &tell;
      running.emplace_back([&, index] {
        ready.arrive_and_wait();
        shared->run(workers[index]);
      });
    }
    ready.arrive_and_wait();
    // At first a few threads have the lock to themselves, since the others have not yet run.
    for (int part = 0; part < 4; ++part) {
      const interval warm_up(workers, run_time / 4);
      tell.pace(warm_up.total() / warm_up.seconds);
    }
    tell.now = phase::measuring;
    const interval measured(workers, run_time);
    tell.now = phase::stopping;
    running.clear();
    report(state, workers, measured);
  }
}

inline void add_measurement(const std::string& name, std::function<void(benchmark::State&)> body) {
  // NOLINTNEXTLINE(clang-analyzer-cplusplus.NewDeleteLeaks): the library owns it.
  benchmark::RegisterBenchmark(name.c_str(), std::move(body))->Iterations(1)->UseManualTime();
}

template <workload Workload, std::copyable... Args>
void add(const std::string& name, unsigned threads, Args... args) {
  add_measurement(name, [=](benchmark::State& state) { measure<Workload>(state, threads, args...); });
}

/// Measures while an object of the type `Setting` exists.
template <std::default_initializable Setting, workload Workload, std::copyable... Args>
void add_in(const std::string& name, unsigned threads, Args... args) {
  add_measurement(name, [=](benchmark::State& state) {
    const Setting setting;
    measure<Workload>(state, threads, args...);
  });
}

inline std::string threads_label(unsigned threads) {
  return std::to_string(threads) + (threads == 1 ? " thread" : " threads");
}

}  // namespace bench
