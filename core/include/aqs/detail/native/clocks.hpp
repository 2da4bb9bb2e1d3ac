#pragma once

#include <aqs/detail/lean.hpp>
#include <aqs/detail/platform.hpp>
#include <cstdint>

namespace aqs::detail {

/// Zero or less once the instant has passed.
inline std::int64_t nanoseconds_until(instant when) noexcept {
  using std::chrono::nanoseconds;
  const nanoseconds now = when.on_wall_clock ? nanoseconds(std::chrono::system_clock::now().time_since_epoch())
                                             : nanoseconds(std::chrono::steady_clock::now().time_since_epoch());
  return when.nanoseconds - now.count();
}

inline std::int64_t mark_time() noexcept {
  return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count();
}

inline bool is_older_than(std::int64_t mark, std::int64_t span) noexcept {
  return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count() - mark > span;
}

}  // namespace aqs::detail
