// The nodes that wait to be expanded, by how many steps lie between the start and each.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <span>

#include "packed_rows.hpp"
#include "parts.hpp"

namespace aqs::check::detail {

class frontier {
 public:
  /// `steps` is counted from the nodes that are being taken.
  void add(std::uint32_t node, std::span<const id> row, unsigned steps);
  /// Gives false if no node waits.
  [[nodiscard]] bool turn_to_the_nearest();
  /// Gives 0 if no other node is as near.
  std::uint32_t take(state& row);

  [[nodiscard]] std::size_t bytes() const noexcept { return bytes_; }

 private:
  /// In pieces, so that it shrinks as it is taken.
  using level = std::deque<packed_rows>;

  std::deque<level> levels_;
  std::size_t taken_ = 0;  ///< Of the first piece.
  std::size_t bytes_ = 0;
};

}  // namespace aqs::check::detail
