// Which blocks of the heap a state has forgotten (../../machine/heap.hpp): those to which no part points, in any copy.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <tuple>
#include <vector>

#include "mirror.hpp"

namespace aqs::check::detail {

class pointers {
 public:
  /// One that a thread has freed, and may get again if anything points to it.
  struct freed_block {
    unsigned thread;
    unsigned index;
    unsigned block;

    [[nodiscard]] bool is_a_node() const noexcept { return index == heap::depth_of_reuse; }
  };

  explicit pointers(mirror& steps) : mirror_(steps), parts_(steps.parts()) {}

  unsigned block_in_slot(unsigned thread, unsigned slot, std::uint32_t size);
  /// In copy 0.
  [[nodiscard]] std::uint64_t start_of(unsigned block) const noexcept {
    return heap::start_of(blocks_[block].by_copy.front());
  }
  /// Valid until the next call.
  std::span<const freed_block> freed_in(id world) {
    if (world >= freed_by_world_.size() || freed_by_world_[world] == 0) find_freed(world);
    return lists_.all<freed_block>(freed_by_world_[world] - 1);
  }
  /// A block that is in use is not forgotten.
  [[nodiscard]] bool is_forgotten(unsigned block, const state& whole, std::span<const kept_store> old_stores);

 private:
  struct block_copies {
    std::vector<heap::block> by_copy;
    /// The cells that point to it when the threads begin, as an entry and a copy.
    std::vector<std::pair<std::uint32_t, unsigned>> known_at_the_start;
  };
  /// One bit for each of the first blocks.
  struct answers {
    std::uint64_t known;
    std::uint64_t points;
  };

  unsigned number(const std::vector<heap::block>& by_copy);
  void find_freed(id world);
  [[nodiscard]] bool points_to(unsigned block, position where, id part);
  [[nodiscard]] bool scan(unsigned block, position where, id part);

  mirror& mirror_;
  tuples& parts_;
  std::vector<block_copies> blocks_;
  std::map<std::vector<heap::block>, unsigned> numbers_;
  std::map<std::tuple<unsigned, unsigned, std::uint32_t>, unsigned> slots_;
  interner lists_;
  std::vector<id> freed_by_world_;  ///< One more than the list's number.
  std::vector<answers> answers_;    ///< By part.
};

}  // namespace aqs::check::detail
