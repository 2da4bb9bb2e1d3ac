// A program's name starts with the verdict that it must get (verdicts_test.py).
#pragma once

#include <aqs/check.hpp>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <mutex>
#include <string>
#include <thread>

using namespace std::chrono_literals;

inline constexpr auto relaxed = std::memory_order_relaxed;
inline constexpr auto acquire = std::memory_order_acquire;
inline constexpr auto release = std::memory_order_release;

inline bool add_twins(const std::string& name, const std::string& verdict, void (*body)(bool),
                      aqs::check::options how = {}) {
  if (std::getenv("REDUCE_FROM_THE_START") != nullptr) how.reductions.from_states = 0;  // NOLINT(concurrency-mt-unsafe)
  aqs::check::add_model("passed/" + name, [body] { body(true); }, {{how}});
  return aqs::check::add_model(verdict + '/' + name, [body] { body(false); }, {{how}});
}

/// A program that passes if `right`, and otherwise gets that verdict. Options may follow.
#define TWINS(name, verdict, ...)                                                                         \
  static void name##_body(bool right);                                                                    \
  static const bool name##_is_added = add_twins(#name, #verdict, name##_body __VA_OPT__(, ) __VA_ARGS__); \
  static void name##_body(bool right)

/// Runs the two at once.
template <class One, class Other>
void both(One one, Other other) {
  const std::jthread first(one);
  other();
}

template <class Work>
void twice(Work work) {
  both(work, work);
}

/// Runs the work on two threads, which take turns if `in_turn`.
template <class Work>
void share(bool in_turn, Work work) {
  std::mutex lock;
  twice([&] {
    std::unique_lock hold(lock, std::defer_lock);
    if (in_turn) hold.lock();
    work();
  });
}

/// Runs the two at once, or one after the other if `in_turn`.
template <class One, class Other>
void meet(bool in_turn, One one, Other other) {
  std::jthread first(one);
  if (in_turn) first.join();
  other();
}
