#include "heap.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

namespace aqs::check::detail {
namespace {

constexpr std::size_t granule = 16;

/// A pool hands out this many bytes that have been freed again before it starts over from its
/// beginning. A freed address thus stays invalid for a while, and a loop that allocates repeats.
constexpr std::uint32_t quarantine = 320;

constexpr std::size_t max_alignment = 4096;
alignas(max_alignment) std::array<std::byte, heap::pool_size * max_threads> region;

constexpr std::size_t round_up(std::size_t value, std::size_t multiple) noexcept {
  return (value + multiple - 1) / multiple * multiple;
}

std::size_t block_size(std::size_t wanted) noexcept { return round_up(std::max<std::size_t>(wanted, 1), granule); }

void fill_with_poison(heap::block which) noexcept { std::memset(&region[which.offset], poison, which.size); }

}  // namespace

bool heap::contains(std::uintptr_t address) noexcept { return address - address_of(region.data()) < region.size(); }

std::uintptr_t heap::start_of(block which) noexcept { return address_of(region.data()) + which.offset; }

unsigned heap::pool_of(std::uintptr_t address) noexcept {
  return static_cast<unsigned>((address - address_of(region.data())) / pool_size);
}

heap::heap(unsigned threads) : threads_(threads) {}

heap::~heap() { reset(); }

void* heap::allocate(unsigned thread, std::size_t size, std::size_t alignment) {
  if (size > pool_size || alignment > max_alignment) return nullptr;
  const std::size_t base = thread * pool_size;
  std::uint32_t& cursor = pools_[thread].cursor;
  std::uint32_t freed = cursor;
  for (const block& live : blocks_) {
    if (live.offset >= base && live.offset + live.size <= base + cursor) freed -= live.size;
  }
  block wanted{.offset = 0, .size = static_cast<std::uint32_t>(block_size(size))};
  for (std::size_t from = base + (freed > quarantine ? 0 : cursor);;) {
    wanted.offset = static_cast<std::uint32_t>(round_up(from, std::max(alignment, granule)));
    if (wanted.offset + wanted.size > base + pool_size) return nullptr;
    const block* const obstacle = overlap(wanted);
    if (obstacle == nullptr) break;
    from = obstacle->offset + obstacle->size;
  }
  cursor = static_cast<std::uint32_t>(wanted.offset + wanted.size - base);
  return insert(wanted);
}

bool heap::can_reuse(unsigned thread, std::size_t size, std::size_t alignment) const noexcept {
  const block last = pools_[thread].last_freed;
  return last.size == block_size(size) && last.offset % alignment == 0 && overlap(last) == nullptr;
}

void* heap::reuse(unsigned thread) { return insert(std::exchange(pools_[thread].last_freed, {})); }

bool heap::release(unsigned thread, std::uintptr_t address, bool remember) {
  const auto found = std::ranges::find(blocks_, address, start_of);
  if (found == blocks_.end()) return false;
  fill_with_poison(*found);
  if (remember) pools_[thread].last_freed = *found;
  blocks_.erase(found);
  return true;
}

void heap::end_thread(unsigned thread) noexcept { pools_[thread] = {}; }

void heap::reset() noexcept {
  std::ranges::for_each(blocks_, fill_with_poison);
  blocks_.clear();
  pools_ = {};
}

std::optional<heap::block> heap::find(std::uintptr_t address) const noexcept {
  for (const block& live : blocks_) {
    if (address - start_of(live) < live.size) return live;
  }
  return std::nullopt;
}

void heap::save(byte_stack& out) const {
  for (unsigned thread = 0; thread < threads_; ++thread) out.push(pools_[thread]);
  out.push(blocks_.size());
  out.push(blocks_.data(), blocks_.size() * sizeof(block));
  for (const block& live : blocks_) out.push(&region[live.offset], live.size);
}

void heap::restore(byte_reader& in) {
  for (unsigned thread = 0; thread < threads_; ++thread) pools_[thread] = in.read<pool>();
  incoming_.resize(in.read<std::size_t>());
  in.read(incoming_.data(), incoming_.size() * sizeof(block));
  if (incoming_ != blocks_) {
    std::ranges::for_each(blocks_, fill_with_poison);
    blocks_.swap(incoming_);
  }
  for (const block& live : blocks_) in.read(&region[live.offset], live.size);
}

const heap::block* heap::overlap(block wanted) const noexcept {
  for (const block& live : blocks_) {
    if (live.offset < wanted.offset + wanted.size && wanted.offset < live.offset + live.size) return &live;
  }
  return nullptr;
}

void* heap::insert(block added) {
  blocks_.insert(std::ranges::upper_bound(blocks_, added.offset, {}, &block::offset), added);
  fill_with_poison(added);
  return &region[added.offset];
}

}  // namespace aqs::check::detail
