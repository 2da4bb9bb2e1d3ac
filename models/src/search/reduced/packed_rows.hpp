// A list of nodes with their rows. Most of a row is zero, and only the rest is kept.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "parts.hpp"

namespace aqs::check::detail {

class packed_rows {
 public:
  void add(std::uint32_t node, std::span<const id> row);
  /// Gives the node.
  std::uint32_t unpack(std::size_t index, state& row) const;

  [[nodiscard]] std::size_t size() const noexcept { return starts_.size(); }
  [[nodiscard]] std::size_t bytes() const noexcept {
    return (starts_.capacity() + words_.capacity()) * sizeof(std::uint32_t);
  }

 private:
  static constexpr std::size_t group_size = 32;

  std::vector<std::uint32_t> starts_;
  /// For each node its number and the length of its row. Then for each group of positions a mask of those that are
  /// not zero, and their parts.
  std::vector<std::uint32_t> words_;
};

}  // namespace aqs::check::detail
