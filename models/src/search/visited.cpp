#include "visited.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <limits>
#include <new>
#include <utility>

namespace aqs::check::detail {
namespace {

constexpr std::size_t first_capacity = 1024;
constexpr std::size_t max_capacity = std::size_t{1} << 32U;

void* map_zeroed(std::size_t bytes) noexcept {
  void* const pages = ::mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (pages == MAP_FAILED) return nullptr;
  ::madvise(pages, bytes, MADV_HUGEPAGE);
  return pages;
}

}  // namespace

visited::visited()
    : slots_(static_cast<slot*>(map_zeroed(first_capacity * sizeof(slot)))),
      capacity_(first_capacity),
      shift_(static_cast<unsigned>(std::countl_zero(first_capacity - 1))) {
  if (slots_ == nullptr) throw std::bad_alloc();
}

visited::~visited() { ::munmap(slots_, bytes()); }

visited::slot& visited::slot_for(std::uint64_t low, std::uint32_t high) const noexcept {
  for (std::size_t index = low >> shift_;; index = (index + 1) & (capacity_ - 1)) {
    slot& candidate = slots_[index];
    if (candidate.number == 0 || (candidate.low == low && candidate.high == high)) return candidate;
  }
}

visited::lookup visited::insert(digest key, std::uint32_t number) noexcept {
  const auto high = static_cast<std::uint32_t>(key.high);
  slot& found = slot_for(key.low, high);
  if (found.number != 0) return {found.number, false};
  found = {key.low, high, number};
  ++size_;
  return {number, true};
}

visited::lookup visited::grow_and_insert(digest key) {
  if (is_full() && !grow(std::numeric_limits<std::size_t>::max())) throw std::bad_alloc();
  return insert(key);
}

bool visited::grow(std::size_t budget) noexcept {
  if (capacity_ == max_capacity || 2 * bytes() > budget) return false;
  auto* const larger = static_cast<slot*>(map_zeroed(2 * bytes()));
  if (larger == nullptr) return false;
  slot* const old = std::exchange(slots_, larger);
  const std::size_t old_capacity = std::exchange(capacity_, 2 * capacity_);
  --shift_;
  // Slots are in the order of their top bits, so the new table is touched as the old is given back.
  const std::size_t piece = std::min<std::size_t>(old_capacity, std::size_t{1} << 17U);
  for (std::size_t first = 0; first < old_capacity; first += piece) {
    for (const slot* each = old + first; each != old + first + piece; ++each) {
      if (each->number != 0) slot_for(each->low, each->high) = *each;
    }
    ::munmap(old + first, piece * sizeof(slot));
  }
  return true;
}

}  // namespace aqs::check::detail
