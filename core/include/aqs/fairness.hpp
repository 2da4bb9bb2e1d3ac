#pragma once

#include <concepts>

namespace aqs {

/// A newcomer may overtake the queue, which keeps the lock busy while a waiter wakes up. On a lock it may do so only
/// until the first in line is overdue.
struct unfair {};

/// Threads are served in the order in which they joined the queue.
struct fair {};

template <class T>
concept fairness = std::same_as<T, fair> || std::same_as<T, unfair>;

/// For acquire hooks: whether the caller must leave the state to a thread that came earlier.
template <fairness Fairness, class State>
  requires requires(State& state) { state.has_queued_predecessors(); }
[[nodiscard]] bool must_queue(State& state) {
  if constexpr (std::same_as<Fairness, fair>) {
    return state.has_queued_predecessors();
  } else {
    return false;
  }
}

}  // namespace aqs
