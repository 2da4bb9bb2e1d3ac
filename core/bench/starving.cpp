// One thread re-locks in a loop, and another wants the lock now and then. What counts is that one's longest wait.
#include <mutex>
#include <shared_mutex>

#include "harness.hpp"
#include "peers.hpp"

namespace bench {
namespace {

using std::chrono::microseconds;

template <lockable Lock>
struct as_a_writer {
  Lock lock;

  void visit() { const std::lock_guard hold(lock); }
};

template <lockable Lock>
struct as_a_reader {
  Lock lock;

  void visit() { const std::shared_lock hold(lock); }
};

template <class T>
concept visitor = requires(T& shared) { shared.visit(); };

/// The hog stops when the time is up, so a wait that starves shows as about that long.
template <visitor Shared>
void beside_a_hog(benchmark::State& state, microseconds section) {
  constexpr std::chrono::milliseconds length{300};
  for ([[maybe_unused]] auto iteration : state) {
    Shared shared;
    const clock::time_point end = clock::now() + length;
    const std::jthread hog([&] {
      while (clock::now() < end) {
        const std::lock_guard hold(shared.lock);
        for (const clock::time_point done = clock::now() + section; clock::now() < done;) {
        }
      }
    });
    clock::duration longest{};
    while (clock::now() < end) {
      std::this_thread::sleep_for(microseconds(300));
      const clock::time_point start = clock::now();
      shared.visit();
      longest = std::max(longest, clock::now() - start);
    }
    state.SetIterationTime(std::chrono::duration<double>(length).count());
    state.counters["longest_ns"] = std::chrono::duration<double, std::nano>(longest).count();
  }
}

template <visitor Shared>
void add_one(const std::string& name, microseconds section) {
  add_measurement(name, [section](benchmark::State& state) { beside_a_hog<Shared>(state, section); });
}

bool add_all() {
  for (const microseconds section : {microseconds(100), microseconds(2000), microseconds(10'000)}) {
    const std::string rest = ", sections of " + std::to_string(section.count()) + " us|";
    const std::string writer = "longest wait|mutex" + rest;
    add_one<as_a_writer<aqs::mutex>>(writer + "aqs", section);
    add_one<as_a_writer<std::mutex>>(writer + "std", section);
    add_one<as_a_writer<abseil_mutex>>(writer + "Abseil", section);
    add_one<as_a_writer<nsync_mutex>>(writer + "nsync", section);
    const std::string reader = "longest wait|reader" + rest;
    add_one<as_a_reader<aqs::shared_mutex>>(reader + "aqs", section);
    add_one<as_a_reader<std::shared_mutex>>(reader + "std", section);
    add_one<as_a_reader<abseil_mutex>>(reader + "Abseil", section);
    add_one<as_a_reader<nsync_mutex>>(reader + "nsync", section);
  }
  return true;
}

[[maybe_unused]] const bool registered = add_all();

}  // namespace
}  // namespace bench
