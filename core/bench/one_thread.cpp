// A process that has never had a second thread, where glibc's locks skip their atomic instructions.
#include <sys/single_threaded.h>

#include <mutex>
#include <shared_mutex>

#include "harness.hpp"
#include "peers.hpp"

namespace bench {
namespace {

template <lockable Lock>
struct alignas(cache_line) guarded {
  Lock lock;
  std::uint64_t data = 0;
};

template <lockable Lock>
void lock_alone(benchmark::State& state) {
  if (__libc_single_threaded == 0) return state.SkipWithError("another benchmark has started a thread");
  for ([[maybe_unused]] auto iteration : state) {
    constexpr unsigned batch = 4096;
    guarded<Lock> shared;
    benchmark::DoNotOptimize(shared);
    const clock::time_point start = clock::now();
    double pairs = 0;
    for (; clock::now() - start < run_time; pairs += batch) {
      for (unsigned pair = 0; pair < batch; ++pair) {
        const std::lock_guard hold(shared.lock);
        ++shared.data;
        benchmark::ClobberMemory();
      }
    }
    const double seconds = std::chrono::duration<double>(clock::now() - start).count();
    state.SetIterationTime(seconds);
    state.counters["rate"] = pairs / seconds;
    state.counters["cpu_ns"] = seconds * 1e9 / pairs;
  }
}

bool add_all() {
  const std::string group = "only one thread|";
  add_measurement(group + "mutex|aqs", lock_alone<aqs::mutex>);
  add_measurement(group + "mutex|std", lock_alone<std::mutex>);
  add_measurement(group + "mutex|Abseil", lock_alone<abseil_mutex>);
  add_measurement(group + "mutex|nsync", lock_alone<nsync_mutex>);
  add_measurement(group + "recursive_mutex|aqs", lock_alone<aqs::recursive_mutex>);
  add_measurement(group + "recursive_mutex|std", lock_alone<std::recursive_mutex>);
  add_measurement(group + "shared_mutex|aqs", lock_alone<aqs::shared_mutex>);
  add_measurement(group + "shared_mutex|std", lock_alone<std::shared_mutex>);
  add_measurement(group + "shared_mutex|Abseil", lock_alone<abseil_mutex>);
  add_measurement(group + "shared_mutex|nsync", lock_alone<nsync_mutex>);
  return true;
}

[[maybe_unused]] const bool registered = add_all();

}  // namespace
}  // namespace bench
