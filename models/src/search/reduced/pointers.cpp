#include "pointers.hpp"

#include <algorithm>

namespace aqs::check::detail {
namespace {

bool value_points_to(heap::block which, std::uint64_t value) noexcept {
  return heap::is_pointed_to(which, std::as_bytes(std::span(&value, 1)));
}

}  // namespace

unsigned pointers::number(const std::vector<heap::block>& by_copy) {
  const auto [known, is_new] = numbers_.try_emplace(by_copy, static_cast<unsigned>(blocks_.size()));
  if (!is_new) return known->second;
  block_copies& added = blocks_.emplace_back(block_copies{by_copy, {}});
  const std::span contents = std::span(mirror_.start().parts).subspan(first_cell_position(mirror_.threads()));
  for (std::uint32_t entry = 0; entry < contents.size(); ++entry) {
    const std::uint64_t value = mirror_.plain().numbers()[contents[entry]].value;
    for (unsigned copy = 0; copy < by_copy.size() && value != 0; ++copy) {
      if (value_points_to(by_copy[copy], value)) added.known_at_the_start.emplace_back(entry, copy);
    }
  }
  return known->second;
}

unsigned pointers::block_in_slot(unsigned thread, unsigned slot, std::uint32_t size) {
  const auto [known, is_new] = slots_.try_emplace({thread, slot, size});
  if (!is_new) return known->second;
  std::vector<heap::block> by_copy;
  for (unsigned copy = 0; copy < mirror_.symmetries().size(); ++copy) {
    const unsigned own = mirror_.symmetries().image(copy, thread);
    by_copy.push_back(heap::block_in_slot({own, size, 0, true}, slot + mirror_.first_slot(own, size)));
  }
  return known->second = number(by_copy);
}

void pointers::find_freed(id world) {
  constexpr unsigned each_thread = heap::remembered_blocks;
  const group& symmetries = mirror_.symmetries();
  std::vector<std::vector<heap::block>> all(std::size_t{mirror_.threads()} * each_thread);
  for (unsigned copy = 0; copy < symmetries.size(); ++copy) {
    const heap& blocks = mirror_.plain().heap_of(parts_.entry(world_position, world, copy));
    for (unsigned index = 0; index < all.size(); ++index)
      all[index].push_back(blocks.freed(symmetries.image(copy, index / each_thread), index % each_thread));
  }
  std::vector<freed_block> found;
  for (unsigned index = 0; index < all.size(); ++index) {
    if (std::ranges::count(all[index], 0U, &heap::block::size) == 0)
      found.push_back({index / each_thread, index % each_thread, number(all[index])});
  }
  if (world >= freed_by_world_.size()) freed_by_world_.resize(2 * std::size_t{world});
  freed_by_world_[world] = lists_.intern_all<freed_block>(found) + 1;
}

bool pointers::is_forgotten(unsigned block, const state& whole, std::span<const kept_store> old_stores) {
  const position first_cell = first_cell_position(mirror_.threads());
  for (position where = 0; where < whole.parts.size(); ++where) {
    if (whole.parts[where] != 0 && points_to(block, where, whole.parts[where])) return false;
  }
  const auto holds_it = [&](const kept_store& each) { return points_to(block, first_cell + each.cell, each.contents); };
  const auto still_holds_it = [&](const std::pair<std::uint32_t, unsigned>& first) {
    const std::uint32_t cell = parts_.cell_with(first.first, first.second);
    return cell == no_cell || whole[first_cell + cell] == 0;
  };
  return std::ranges::none_of(old_stores, holds_it) &&
         std::ranges::none_of(blocks_[block].known_at_the_start, still_holds_it);
}

bool pointers::points_to(unsigned block, position where, id part) {
  if (block >= 64 || part == 0) return scan(block, where, part);
  if (part >= answers_.size()) answers_.resize(2 * std::size_t{part});
  answers& own = answers_[part];
  const std::uint64_t bit = std::uint64_t{1} << block;
  if ((own.known & bit) == 0) own = {own.known | bit, own.points | (scan(block, where, part) ? bit : 0)};
  return (own.points & bit) != 0;
}

bool pointers::scan(unsigned block, position where, id part) {
  stepper& plain = mirror_.plain();
  const bool is_a_cell = where >= first_cell_position(mirror_.threads());
  if (!is_a_cell && where != world_position && where == status_position(thread_at(where))) return false;
  for (unsigned copy = 0; copy < mirror_.symmetries().size(); ++copy) {
    const heap::block which = blocks_[block].by_copy[copy];
    const id entry = parts_.entry(where, part, copy);
    if (where == world_position) {
      if (heap::is_pointed_to(which, plain.bytes_of_world(entry)) || plain.heap_of(entry).is_in_use(which)) return true;
    } else if (is_a_cell ? value_points_to(which, plain.numbers()[entry].value)
                         : heap::is_pointed_to(which, plain.bytes_of_body(entry))) {
      return true;
    }
  }
  return false;
}

}  // namespace aqs::check::detail
