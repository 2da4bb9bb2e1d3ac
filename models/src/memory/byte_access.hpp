// An access to ordinary memory.
#pragma once

#include <cstddef>
#include <cstdint>

namespace aqs::check::detail {

enum class use : std::uint8_t { read, write, atomic_read, atomic_write };

constexpr bool writes(use how) noexcept { return how == use::write || how == use::atomic_write; }
constexpr bool is_atomic(use how) noexcept { return how >= use::atomic_read; }
/// Whether the two race, unless one happens before the other.
constexpr bool conflict(use one, use other) noexcept {
  return (writes(one) || writes(other)) && !(is_atomic(one) && is_atomic(other));
}

struct byte_access {
  std::uintptr_t address = 0;
  std::size_t size = 0;
  use how = use::read;
  unsigned thread = 0;
  bool is_an_end = false;  ///< A write that ends the life of what is there.
};

/// The earlier access of a race.
struct rival {
  unsigned thread = 0;
  bool was_an_end = false;
};

}  // namespace aqs::check::detail
