// What the checker's families share: how scenarios are registered, and how they provoke a refusal.
#pragma once

#include <algorithm>
#include <aqs/aqs.hpp>
#include <aqs/check.hpp>
#include <chrono>
#include <concepts>
#include <cstdint>
#include <new>
#include <string>
#include <system_error>
#include <vector>

#include "shared/fixtures.hpp"

namespace scenarios {

struct budget {
  bool deep = false;
  /// Off unless some thread allocates after it has freed.
  bool reuse_addresses = false;
};

/// One search, under weak memory. That has every execution that sequential consistency has.
inline std::vector<run_plan> plans(budget cost) { return {{{.reuse_addresses = cost.reuse_addresses}, cost.deep}}; }

/// Registers "NAME_THREADS".
template <scenario Scenario, unsigned Threads, std::copyable... Args>
bool add(const std::string& name, budget cost = {}, Args... args) {
  return add_scenario<Scenario, Threads>(name + '_' + std::to_string(Threads), plans(cost), args...);
}

/// Registers "NAME_unfair_THREADS" and "NAME_fair_THREADS". Unless it is static, g++ 12 takes two templates of one
/// name, in the unnamed namespaces of two files, for the same.
template <template <fairness> class Scenario, unsigned Threads, std::copyable... Args>
static bool add_both(const std::string& name, budget cost = {}, Args... args) {
  return add<Scenario<aqs::unfair>, Threads>(name + "_unfair", cost, args...) &&
         add<Scenario<aqs::fair>, Threads>(name + "_fair", cost, args...);
}

/// No thread unlocks it, so every wait for it has to give up.
template <has_queue Lock>
struct with_lock_held_throughout : with_held_lock<Lock> {
  void finally() {
    this->lock.unlock();
    with_held_lock<Lock>::finally();
  }
};

/// Each allocation fails in some execution, except in the constructor and in thread 0.
struct scarce_platform : platform {
  template <std::destructible T, std::movable... Args>
  static T* create(Args... args) {
    if (this_thread() != 0 && choose(2) == 1) throw std::bad_alloc();
    return platform::create<T>(args...);
  }
};

/// Stands at zero, until a reading throws. That is the first choice, or a search that merges no states would
/// begin with a wait that never ends.
struct failing_clock {
  using duration = std::chrono::seconds;
  using rep = duration::rep;
  using period = duration::period;
  using time_point = std::chrono::time_point<failing_clock>;
  [[maybe_unused]] static constexpr bool is_steady = false;

  struct failure {};
  static time_point now() { return choose(2) == 0 ? throw failure() : time_point(); }
};

bool is_refused(std::errc expected, std::invocable auto call) {
  try {
    call();
  } catch (const std::system_error& error) {
    return error.code() == expected;
  }
  return false;
}

}  // namespace scenarios
