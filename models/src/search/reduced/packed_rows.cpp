#include "packed_rows.hpp"

#include <algorithm>
#include <bit>

namespace aqs::check::detail {

void packed_rows::add(std::uint32_t node, std::span<const id> row) {
  std::size_t end = words_.size();
  starts_.push_back(static_cast<std::uint32_t>(end));
  words_.resize(end + row.size() + (row.size() / group_size) + 3);
  words_[end++] = node;
  words_[end++] = static_cast<std::uint32_t>(row.size());
  for (std::size_t first = 0; first < row.size(); first += group_size) {
    const std::size_t mask_at = end++;
    std::uint32_t mask = 0;
    for (std::size_t index = 0; index < std::min(group_size, row.size() - first); ++index) {
      words_[end] = row[first + index];
      const std::uint32_t is_kept = words_[end] != 0 ? 1 : 0;
      mask |= is_kept << index;
      end += is_kept;
    }
    words_[mask_at] = mask;
  }
  words_.resize(end);
}

std::uint32_t packed_rows::unpack(std::size_t index, state& row) const {
  const std::uint32_t* next = &words_[starts_[index]];
  const std::uint32_t node = *next++;
  row.parts.assign(*next++, 0);
  for (std::size_t first = 0; first < row.parts.size(); first += group_size) {
    for (std::uint32_t left = *next++; left != 0; left &= left - 1)
      row.parts[first + static_cast<std::size_t>(std::countr_zero(left))] = *next++;
  }
  return node;
}

}  // namespace aqs::check::detail
