#pragma once

#include <cstddef>
#include <cstdint>

namespace aqs::check::detail {

struct digest {
  std::uint64_t low = 0;
  std::uint64_t high = 0;

  bool operator==(const digest&) const = default;
};

digest digest_of(const void* data, std::size_t size) noexcept;
std::uint64_t short_digest_of(const void* data, std::size_t size) noexcept;

}  // namespace aqs::check::detail
