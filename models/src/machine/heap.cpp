#include "heap.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <new>
#include <utility>

#include "common/pages.hpp"

namespace aqs::check::detail {
namespace {

constexpr std::size_t granule = 16;

/// A pool hands out this many bytes that have been freed again before it starts over from its
/// beginning. A freed address thus stays invalid for a while, even to a disguised pointer, and a loop that
/// allocates repeats.
constexpr std::uint32_t quarantine = 320;

constexpr std::size_t max_alignment = 4096;
constexpr std::size_t region_size = 2 * heap::pool_size * max_threads;

/// Empty until there is a heap.
constinit std::span<std::byte> room;
bool is_hidden = false;

std::span<std::byte> region() noexcept { return room; }

constexpr std::size_t round_up(std::size_t value, std::size_t multiple) noexcept {
  return (value + multiple - 1) / multiple * multiple;
}

std::size_t block_size(std::size_t wanted) noexcept { return round_up(std::max<std::size_t>(wanted, 1), granule); }

void fill_with_poison(heap::block which) noexcept { std::memset(&region()[which.offset], poison, which.size); }

std::size_t base_of(const heap::order& wanted) noexcept {
  return (wanted.thread + (wanted.is_for_a_node ? max_threads : 0)) * heap::pool_size;
}

/// The aligned word there, less any tag in its top bits.
std::uintptr_t address_at(std::span<const std::byte> bytes, std::size_t at) noexcept {
  return byte_reader(&bytes[at]).read<std::uintptr_t>() << 16U >> 16U;
}

bool has_word_in(std::span<const std::byte> bytes, std::uintptr_t start, std::size_t size) noexcept {
  for (std::size_t at = 0; at + sizeof(start) <= bytes.size(); at += sizeof(start)) {
    if (address_at(bytes, at) - start < size) return true;
  }
  return false;
}

/// Ascending, as offsets in the region().
std::vector<std::size_t> targets_in_pool(std::span<const std::byte> bytes, std::size_t base) {
  std::vector<std::size_t> targets;
  for (std::size_t at = 0; at + sizeof(std::uintptr_t) <= bytes.size(); at += sizeof(std::uintptr_t)) {
    const std::size_t offset = address_at(bytes, at) - address_of(region().data());
    if (offset - base < heap::pool_size) targets.push_back(offset);
  }
  std::ranges::sort(targets);
  return targets;
}

}  // namespace

bool heap::contains(std::uintptr_t address) noexcept { return address - address_of(region().data()) < region().size(); }

std::uintptr_t heap::start_of(block which) noexcept { return address_of(region().data()) + which.offset; }

unsigned heap::pool_of(std::uintptr_t address) noexcept {
  return static_cast<unsigned>((address - address_of(region().data())) / pool_size) % max_threads;
}

bool heap::is_in_a_node(std::uintptr_t address) noexcept {
  return contains(address) && address - address_of(region().data()) >= max_threads * pool_size;
}

heap::block heap::block_in_slot(const order& wanted, unsigned slot) noexcept {
  const std::size_t size = block_size(wanted.size);
  return {static_cast<std::uint32_t>(base_of(wanted) + (slot * size)), static_cast<std::uint32_t>(size)};
}

unsigned heap::slots_in(std::size_t bytes, std::size_t size) noexcept {
  return static_cast<unsigned>(round_up(bytes, block_size(size)) / block_size(size));
}

bool heap::is_pointed_to(block which, std::span<const std::byte> state) noexcept {
  return has_word_in(state, start_of(which), which.size);
}

void heap::hide() {
  if (::mprotect(region().data(), region().size(), PROT_NONE) != 0) throw std::bad_alloc();
  is_hidden = true;
}

bool heap::reveal() noexcept {
  if (is_hidden) ::mprotect(region().data(), region().size(), PROT_READ | PROT_WRITE);
  return std::exchange(is_hidden, false);
}

heap::heap(unsigned threads, bool looks_further) : threads_(threads), looks_further_(looks_further) {
  if (room.empty()) room = {map_at(usual_place::heap, 0, region_size), region_size};
}

heap::~heap() { reset(); }

bool heap::goes_over_old_ground(const order& wanted) const noexcept {
  return looks_further_ && (pool_for(wanted).has_started_over != 0 || bytes_freed(wanted) > quarantine);
}

void* heap::allocate(const order& wanted, std::span<const std::byte> pointers) {
  if (wanted.size > pool_size || wanted.alignment > max_alignment) return nullptr;
  const std::size_t base = base_of(wanted);
  const std::vector<std::size_t> targets = targets_in_pool(pointers, base);
  const bool starts_over = bytes_freed(wanted) > quarantine;
  if (starts_over) pool_for(wanted).has_started_over = 1;
  std::uint32_t& cursor = pool_for(wanted).cursor;
  block found{.offset = 0, .size = static_cast<std::uint32_t>(block_size(wanted.size))};
  for (std::size_t from = base + (starts_over ? 0 : cursor);;) {
    found.offset = static_cast<std::uint32_t>(round_up(from, std::max(wanted.alignment, granule)));
    if (found.offset + found.size > base + pool_size) return nullptr;
    const auto target = std::ranges::lower_bound(targets, found.offset);
    if (const block* const obstacle = overlap(found)) {
      from = obstacle->offset + obstacle->size;
    } else if (target != targets.end() && *target < found.offset + found.size) {
      from = *target + 1;
    } else {
      break;
    }
  }
  cursor = static_cast<std::uint32_t>(found.offset + found.size - base);
  return insert(found);
}

std::vector<heap::block> heap::reusable(const order& wanted) const {
  std::vector<block> all;
  const auto offer = [&](block freed) {
    if (freed.size == block_size(wanted.size) && freed.offset % wanted.alignment == 0 && overlap(freed) == nullptr &&
        std::ranges::count(all, freed) == 0)
      all.push_back(freed);
  };
  offer(pool_for(wanted).last_freed);
  if (!wanted.is_for_a_node) std::ranges::for_each(notes_.freed_earlier[wanted.thread], offer);
  return all;
}

void* heap::reuse(const order& wanted, block chosen) {
  if (block& last = pool_for(wanted).last_freed; last == chosen) last = {};
  std::ranges::replace(notes_.freed_earlier[wanted.thread], chosen, block{});
  return insert(chosen);
}

bool heap::is_worth_reusing(const order& wanted, block which, std::span<const std::byte> state) const noexcept {
  return which == pools_[wanted.thread].last_freed || is_pointed_to(which, state);
}

bool heap::slot_is_free(const order& wanted, unsigned slot) const noexcept {
  return (slot + 1) * block_size(wanted.size) <= pool_size && overlap(block_in_slot(wanted, slot)) == nullptr;
}

void* heap::take_slot(const order& wanted, unsigned slot) {
  const block taken = block_in_slot(wanted, slot);
  std::uint32_t& cursor = pool_for(wanted).cursor;
  cursor = std::max(cursor, (slot + 1) * taken.size);
  return insert(taken);
}

unsigned heap::first_forgotten_slot(const order& wanted, std::span<const std::byte> state) const noexcept {
  unsigned slot = 0;
  while (overlap(block_in_slot(wanted, slot)) != nullptr || is_pointed_to(block_in_slot(wanted, slot), state)) ++slot;
  return slot;
}

bool heap::release(unsigned thread, std::uintptr_t address, bool remember) {
  const auto found = std::ranges::find(blocks_, address, start_of);
  if (found == blocks_.end()) return false;
  fill_with_poison(*found);
  if (remember && found->offset >= max_threads * pool_size) {
    notes_.node_pools[thread].last_freed = *found;
  } else if (remember) {
    const block before = std::exchange(pools_[thread].last_freed, *found);
    if (auto& earlier = notes_.freed_earlier[thread]; looks_further_ && before.size != 0) {
      std::shift_right(earlier.begin(), earlier.end(), 1);
      earlier.front() = before;
    }
  }
  blocks_.erase(found);
  return true;
}

heap::block heap::freed(unsigned thread, unsigned index) const noexcept {
  return index < depth_of_reuse ? notes_.freed_earlier[thread][index] : notes_.node_pools[thread].last_freed;
}

void heap::forget_freed(unsigned thread, unsigned index) noexcept {
  (index < depth_of_reuse ? notes_.freed_earlier[thread][index] : notes_.node_pools[thread].last_freed) = {};
}

std::size_t heap::end_of_nodes(unsigned thread) const noexcept {
  const std::size_t base = base_of({.thread = thread, .is_for_a_node = true});
  std::size_t end = 0;
  for (const block& live : blocks_) end = live.offset - base < pool_size ? live.offset + live.size - base : end;
  return end;
}

void heap::end_thread(unsigned thread) noexcept {
  pools_[thread] = notes_.node_pools[thread] = {};
  notes_.freed_earlier[thread] = {};
}

void heap::hand_pools_on(unsigned thread) noexcept { notes_.node_pools[thread].last_freed = {}; }

void heap::reset() noexcept {
  std::ranges::for_each(blocks_, fill_with_poison);
  blocks_.clear();
  pools_ = {};
  notes_ = {};
}

bool heap::holds_word(std::uintptr_t wanted) const noexcept {
  return std::ranges::any_of(
      blocks_, [wanted](const block& live) { return has_word_in({&region()[live.offset], live.size}, wanted, 1); });
}

std::optional<heap::block> heap::find(std::uintptr_t address) const noexcept {
  const auto next = std::ranges::upper_bound(blocks_, address, {}, start_of);
  if (next == blocks_.begin() || address - start_of(next[-1]) >= next[-1].size) return std::nullopt;
  return next[-1];
}

void heap::save(byte_stack& out) const {
  for (unsigned thread = 0; thread < threads_; ++thread) out.push(pools_[thread]);
  out.push(blocks_.size());
  out.push(blocks_.data(), blocks_.size() * sizeof(block));
  for (const block& live : blocks_) out.push(&region()[live.offset], live.size);
}

void heap::remembered(byte_stack& out, std::size_t start) const {
  const std::size_t size = out.size() - start;
  for (unsigned thread = 0; thread < threads_; ++thread) {
    const auto note = [&](block freed) {
      if (freed.size != 0 && overlap(freed) == nullptr && is_pointed_to(freed, {out.at(start), size}))
        out.push(std::array{thread, freed.offset, freed.size});
    };
    note(notes_.node_pools[thread].last_freed);
    std::ranges::for_each(notes_.freed_earlier[thread], note);
  }
}

void heap::restore(byte_reader& in, const side_notes& notes) {
  notes_ = notes;
  for (unsigned thread = 0; thread < threads_; ++thread) pools_[thread] = in.read<pool>();
  incoming_.resize(in.read<std::size_t>());
  in.read(incoming_.data(), incoming_.size() * sizeof(block));
  if (incoming_ != blocks_) {
    std::ranges::for_each(blocks_, fill_with_poison);
    blocks_.swap(incoming_);
  }
  for (const block& live : blocks_) in.read(&region()[live.offset], live.size);
}

void heap::save_whole(byte_stack& out, bool with_cursors) const {
  for (unsigned thread = 0; thread < threads_; ++thread) {
    const pool& nodes = notes_.node_pools[thread];
    out.push(with_cursors ? nodes : pool{.last_freed = nodes.last_freed});
    out.push(notes_.freed_earlier[thread]);
  }
  save(out);
}

void heap::restore_whole(byte_reader& in) {
  side_notes notes;
  for (unsigned thread = 0; thread < threads_; ++thread) {
    notes.node_pools[thread] = in.read<pool>();
    in.read(notes.freed_earlier[thread].data(), sizeof(notes.freed_earlier[thread]));
  }
  restore(in, notes);
}

const heap::pool& heap::pool_for(const order& wanted) const noexcept {
  return (wanted.is_for_a_node ? notes_.node_pools : pools_)[wanted.thread];
}

heap::pool& heap::pool_for(const order& wanted) noexcept {
  return (wanted.is_for_a_node ? notes_.node_pools : pools_)[wanted.thread];
}

std::uint32_t heap::bytes_freed(const order& wanted) const noexcept {
  const std::size_t base = base_of(wanted);
  const std::uint32_t cursor = pool_for(wanted).cursor;
  std::uint32_t freed = cursor;
  for (const block& live : blocks_) {
    if (live.offset >= base && live.offset + live.size <= base + cursor) freed -= live.size;
  }
  return freed;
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
  return &region()[added.offset];
}

}  // namespace aqs::check::detail
