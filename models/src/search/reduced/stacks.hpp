// Numbers for saved threads. Two of them mostly differ in a few frames only, so they are kept in shared pieces.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "common/bytes.hpp"
#include "common/interner.hpp"
#include "search/visited.hpp"

namespace aqs::check::detail {

class stacks {
 public:
  /// They are numbered from 1, and told apart by their digests.
  id intern(const byte_stack& saved);
  /// Valid until the next call. It does not allocate.
  [[nodiscard]] std::span<const std::byte> all(id number);

  [[nodiscard]] std::size_t bytes() const noexcept { return numbers_.bytes() + pieces_.bytes() + lists_.bytes(); }

 private:
  visited numbers_;
  interner pieces_;
  interner lists_;  ///< Of pieces, by the same numbers.
  std::vector<id> list_;
  std::vector<std::byte> whole_;
};

}  // namespace aqs::check::detail
