#include "stacks.hpp"

#include <algorithm>
#include <cstring>

#include "common/digest.hpp"

namespace aqs::check::detail {

id stacks::intern(const byte_stack& saved) {
  const auto [number, is_new] = numbers_.grow_and_insert(digest_of(saved.at(0), saved.size()));
  if (!is_new) return number;
  // The outermost frames come last, so the pieces are counted from there.
  constexpr std::size_t piece_size = 128;
  list_.clear();
  for (std::size_t start = 0, end = ((saved.size() - 1) % piece_size) + 1; start < saved.size();
       start = end, end += piece_size)
    list_.push_back(pieces_.intern(saved.at(start), end - start));
  whole_.resize(std::max(whole_.size(), saved.size()));
  return lists_.intern_all<id>(list_);
}

std::span<const std::byte> stacks::all(id number) {
  std::size_t size = 0;
  for (const id piece : lists_.all<id>(number)) {
    const std::span<const std::byte> bytes = pieces_.all(piece);
    std::memcpy(&whole_[size], bytes.data(), bytes.size());
    size += bytes.size();
  }
  return {whole_.data(), size};
}

}  // namespace aqs::check::detail
