#pragma once

#include <aqs/detail/facade/misuse.hpp>
#include <cstddef>
#include <limits>
#include <system_error>

namespace aqs::detail {

inline constexpr int max_count = std::numeric_limits<int>::max();

/// Counts arrive as std::ptrdiff_t, as in the standard library, and must fit the state.
constexpr int checked_count(std::ptrdiff_t count, const char* type, const char* call) {
  if (count < 0) misuse(std::errc::invalid_argument, type, call, "the count is negative");
  if (count > max_count) misuse(std::errc::value_too_large, type, call, "the count is above 2147483647");
  return static_cast<int>(count);
}

}  // namespace aqs::detail
