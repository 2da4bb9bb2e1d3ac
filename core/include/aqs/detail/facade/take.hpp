// How a lock's hook takes the state from a holder that has gone, under either kind of fairness.
#pragma once

#include <aqs/fairness.hpp>
#include <aqs/synchronizer.hpp>
#include <concepts>
#include <cstdint>
#include <optional>

namespace aqs::detail {

template <fairness Fairness>
bool take(state auto& handle, std::int32_t expected, std::int32_t desired) noexcept {
  if constexpr (std::same_as<Fairness, fair>) {
    return handle.compare_and_set(expected, desired);
  } else {
    return handle.barge(expected, desired);
  }
}

/// Gives the old state, or nothing if the caller must defer.
template <fairness Fairness, std::regular_invocable<std::int32_t> Change>
std::optional<std::int32_t> take(state auto& handle, Change change) noexcept {
  if constexpr (std::same_as<Fairness, fair>) {
    return handle.update(change);
  } else {
    return handle.barge(change);
  }
}

}  // namespace aqs::detail
