#include "frontier.hpp"

namespace aqs::check::detail {

void frontier::add(std::uint32_t node, std::span<const id> row, unsigned steps) {
  constexpr std::size_t piece_size = 256;
  if (steps >= levels_.size()) levels_.resize(steps + 1);
  level& own = levels_[steps];
  if (own.empty() || own.back().size() == piece_size) own.emplace_back();
  bytes_ -= own.back().bytes();
  own.back().add(node, row);
  bytes_ += own.back().bytes();
}

bool frontier::turn_to_the_nearest() {
  while (!levels_.empty() && levels_.front().empty()) levels_.pop_front();
  return !levels_.empty();
}

std::uint32_t frontier::take(state& row) {
  if (levels_.empty() || levels_.front().empty()) return 0;
  const packed_rows& piece = levels_.front().front();
  const std::uint32_t node = piece.unpack(taken_, row);
  if (++taken_ == piece.size()) {
    bytes_ -= piece.bytes();
    levels_.front().pop_front();
    taken_ = 0;
  }
  return node;
}

}  // namespace aqs::check::detail
