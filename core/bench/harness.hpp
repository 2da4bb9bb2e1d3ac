// Runs a number of threads for a fixed time, and reports what they got done.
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
#include <string>
#include <thread>
#include <vector>

namespace bench {

using clock = std::chrono::steady_clock;

inline constexpr std::chrono::milliseconds run_time{100};
inline constexpr std::size_t cache_line = 128;

/// One operation in this many is timed, so that the clock does not dominate the short ones.
inline constexpr std::uint64_t sample_every = 256;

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

struct alignas(cache_line) worker {
  unsigned index = 0;
  const std::atomic<bool>* stop = nullptr;
  std::uint64_t operations = 0;
  std::uint64_t scratch = 1;
  std::vector<clock::duration> samples;

  [[nodiscard]] bool should_stop() const { return stop->load(std::memory_order_relaxed); }

  /// Repeats an operation until it gives false.
  template <std::predicate Operation>
  void repeat(Operation operation) {
    for (bool more = true; more; operations += sample_every) {
      const clock::time_point start = clock::now();
      more = operation();
      samples.push_back(clock::now() - start);
      for (std::uint64_t done = 1; done < sample_every; ++done) {
        if (!more || !operation()) {
          operations += done;
          return;
        }
      }
    }
  }
};

inline void report(benchmark::State& state, const std::vector<worker>& workers, double seconds, double cpu) {
  std::vector<clock::duration> samples;
  double total = 0;
  for (const worker& each : workers) {
    samples.insert(samples.end(), each.samples.begin(), each.samples.end());
    total += static_cast<double>(each.operations);
  }
  std::ranges::sort(samples);
  const auto nanoseconds = [](clock::duration time) { return std::chrono::duration<double, std::nano>(time).count(); };
  const auto fewest = static_cast<double>(std::ranges::min_element(workers, {}, &worker::operations)->operations);
  state.SetIterationTime(seconds);
  state.counters["rate"] = total / seconds;
  state.counters["cpu_ns"] = cpu * 1e9 / total;
  state.counters["p999_ns"] = nanoseconds(samples[samples.size() * 999 / 1000]);
  state.counters["longest_ns"] = nanoseconds(samples.back());
  state.counters["least_share"] = fewest * static_cast<double>(workers.size()) / total;
}

template <class T>
concept workload = requires(T& shared, worker& self) { shared.run(self); };

template <workload Workload, std::copyable... Args>
void measure(benchmark::State& state, unsigned threads, Args... args) {
  for ([[maybe_unused]] auto iteration : state) {
    const auto shared = std::make_unique<Workload>(args...);
    alignas(cache_line) std::atomic<bool> stop = false;
    std::latch ready(threads + 1);
    std::vector<worker> workers(threads);
    std::vector<std::jthread> running;
    running.reserve(threads);
    for (unsigned index = 0; index < threads; ++index) {
      running.emplace_back([&, index] {
        workers[index].index = index;
        workers[index].stop = &stop;
        ready.arrive_and_wait();
        shared->run(workers[index]);
      });
    }
    const double cpu_before = cpu_seconds();
    const clock::time_point start = clock::now();
    ready.count_down();
    std::this_thread::sleep_for(run_time);
    stop = true;
    running.clear();
    report(state, workers, std::chrono::duration<double>(clock::now() - start).count(), cpu_seconds() - cpu_before);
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

inline std::string threads_label(unsigned threads) {
  return std::to_string(threads) + (threads == 1 ? " thread" : " threads");
}

}  // namespace bench
