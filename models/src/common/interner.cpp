#include "interner.hpp"

#include <cstring>

#include "digest.hpp"

namespace aqs::check::detail {

interner::interner() {
  bytes_.extend(sizeof(std::uint64_t));
  starts_.push_back(bytes_.size());
  starts_.push_back(bytes_.size());
}

id interner::intern(const void* data, std::size_t size) {
  if (size == 0) return 0;
  const auto hash = static_cast<std::uint32_t>(short_digest_of(data, size));
  const std::size_t mask = slots_.size() - 1;
  std::size_t index = hash & mask;
  for (; slots_[index].number != 0; index = (index + 1) & mask) {
    if (slots_[index].hash != hash) continue;
    const std::span<const std::byte> known = all(slots_[index].number);
    if (known.size() == size && std::memcmp(known.data(), data, size) == 0) return slots_[index].number;
  }
  const auto number = static_cast<id>(this->size());
  slots_[index] = {hash, number};
  std::memcpy(bytes_.extend(size), data, size);
  starts_.push_back(bytes_.size());
  if (3 * this->size() > 2 * slots_.size()) grow();
  return number;
}

void interner::grow() {
  pages<slot> larger(2 * slots_.size());
  const std::size_t mask = larger.size() - 1;
  for (const slot each : std::span(slots_.data(), slots_.size())) {
    if (each.number == 0) continue;
    std::size_t index = each.hash & mask;
    while (larger[index].number != 0) index = (index + 1) & mask;
    larger[index] = each;
  }
  slots_ = std::move(larger);
}

}  // namespace aqs::check::detail
