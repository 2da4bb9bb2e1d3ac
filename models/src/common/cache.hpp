#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "pages.hpp"

namespace aqs::check::detail {

/// Remembers recent results of a function of three numbers, not all zero. It grows with the work that it has missed.
template <plain_data Result>
class basic_cache {
 public:
  using key = std::array<std::uint32_t, 3>;

  [[nodiscard]] std::optional<Result> find(const key& wanted) const noexcept {
    const entry& found = entries_[index_of(wanted)];
    const bool is_there = found.of[0] == wanted[0] && found.of[1] == wanted[1] && found.of[2] == wanted[2];
    return is_there ? std::optional(found.result) : std::nullopt;
  }

  void add(const key& of, Result result) {
    if (++misses_ > misses_an_entry * entries_.size() && entries_.size() < most_entries) grow();
    entries_[index_of(of)] = {of, result};
  }

  template <std::invocable Compute>
  Result get(const key& wanted, Compute compute) {
    if (const std::optional<Result> known = find(wanted)) return *known;
    const Result result = compute();
    add(wanted, result);
    return result;
  }

  [[nodiscard]] std::size_t bytes() const noexcept { return entries_.bytes(); }

 private:
  /// Many results are wanted for a short while only, so it is smaller than all that has been missed.
  static constexpr std::size_t misses_an_entry = 4;
  static constexpr std::size_t most_entries = std::size_t{1} << 22U;

  struct entry {
    key of;
    Result result;
  };

  [[nodiscard]] std::size_t index_of(const key& wanted) const noexcept {
    const std::uint64_t mixed =
        ((wanted[0] | std::uint64_t{wanted[1]} << 32U) * 0x9e37'79b9'7f4a'7c15) ^ (wanted[2] * 0xc2b2'ae3d'27d4'eb4f);
    return ((mixed ^ (mixed >> 29U)) * 0x9e37'79b9'7f4a'7c15 >> 40U) & (entries_.size() - 1);
  }

  void grow() {
    const pages<entry> old = std::exchange(entries_, pages<entry>(2 * entries_.size()));
    for (std::size_t index = 0; index < old.size(); ++index) {
      if (old[index].of != key{}) entries_[index_of(old[index].of)] = old[index];
    }
  }

  pages<entry> entries_{1024};
  std::size_t misses_ = 0;
};

using cache = basic_cache<std::uint32_t>;

}  // namespace aqs::check::detail
