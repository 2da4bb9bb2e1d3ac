// The scenario's heap. Each thread allocates from its own pool, so that, until something is freed, an
// address depends on that thread's past alone and not on how it was interleaved.
//
// Queue nodes have pools of their own, each a row of slots. A pointer to a node is never disguised, so a saved
// state shows whether a free slot is *forgotten*: nothing could tell it from one that was never used. The
// exhaustive search gives each node the lowest such slot, and so a loop that waits again and again is soon back
// in a state that it has been in.
#pragma once

#include <aqs/check/explore.hpp>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "common/bytes.hpp"

namespace aqs::check::detail {

class heap {
 public:
  static constexpr std::size_t pool_size = std::size_t{1} << 20U;

  struct block {
    std::uint32_t offset = 0;
    std::uint32_t size = 0;

    auto operator<=>(const block&) const = default;
  };

  struct order {
    unsigned thread = 0;
    std::size_t size = 0;
    std::size_t alignment = 0;
    bool is_for_a_node = false;
  };

  struct pool {
    std::uint32_t cursor = 0;
    block last_freed;
    std::uint32_t has_started_over = 0;  ///< This wide, to keep what follows aligned in a saved state.
  };
  using pools = std::array<pool, max_threads>;

  /// How many freed blocks, of those that are not nodes, a thread may get again besides its last.
  static constexpr std::size_t depth_of_reuse = 3;

  /// Those, and the node that it freed last.
  static constexpr unsigned remembered_blocks = depth_of_reuse + 1;

  /// What no saved state holds, since only remembered() of it decides the future.
  struct side_notes {
    pools node_pools{};
    std::array<std::array<block, depth_of_reuse>, max_threads> freed_earlier{};  ///< The latest first.
  };

  /// Whether the address lies in the region that every exploration's heap uses.
  static bool contains(std::uintptr_t address) noexcept;
  static std::uintptr_t start_of(block which) noexcept;
  static unsigned pool_of(std::uintptr_t address) noexcept;
  static bool is_in_a_node(std::uintptr_t address) noexcept;
  static block block_in_slot(const order& wanted, unsigned slot) noexcept;
  /// How many slots for nodes of that size begin in so many bytes.
  static unsigned slots_in(std::size_t bytes, std::size_t size) noexcept;
  static bool is_pointed_to(block which, std::span<const std::byte> state) noexcept;

  /// While the region is hidden, any access to it faults. reveal() gives whether it was.
  static void hide();
  static bool reveal() noexcept;

  /// Without `looks_further`, a thread can get again only the block that it freed last, or any once its
  /// pool starts over.
  heap(unsigned threads, bool looks_further);
  heap(const heap&) = delete;
  heap& operator=(const heap&) = delete;
  ~heap();

  /// Whether allocate() will go over addresses that have been given out before.
  [[nodiscard]] bool goes_over_old_ground(const order& wanted) const noexcept;
  /// Avoids the addresses that `pointers` holds, so that a use after free stays one. Gives null if the pool is full.
  void* allocate(const order& wanted, std::span<const std::byte> pointers);

  /// The blocks that the thread has freed, which would serve and are still free. The latest is first.
  [[nodiscard]] std::vector<block> reusable(const order& wanted) const;
  void* reuse(const order& wanted, block chosen);
  /// Whether it makes a difference to reuse the block. A pointer may be disguised, so for the last that the thread
  /// freed this does not go by the state, unless that is a node.
  [[nodiscard]] bool is_worth_reusing(const order& wanted, block which,
                                      std::span<const std::byte> state) const noexcept;

  /// Whether allocate() might give a node some other slot than the first forgotten one.
  [[nodiscard]] bool has_vacated_slots(const order& wanted) const noexcept {
    return wanted.is_for_a_node && bytes_freed(wanted) > 0;
  }
  [[nodiscard]] bool slot_is_free(const order& wanted, unsigned slot) const noexcept;
  void* take_slot(const order& wanted, unsigned slot);
  [[nodiscard]] unsigned first_forgotten_slot(const order& wanted, std::span<const std::byte> state) const noexcept;

  /// Gives false if no live block starts there. Only a remembered block can be reused.
  bool release(unsigned thread, std::uintptr_t address, bool remember);

  /// One of the thread's remembered_blocks, of size 0 if there is none.
  [[nodiscard]] block freed(unsigned thread, unsigned index) const noexcept;
  void forget_freed(unsigned thread, unsigned index) noexcept;
  [[nodiscard]] bool is_in_use(block which) const noexcept { return overlap(which) != nullptr; }
  /// How far into the thread's pool for nodes the live ones reach.
  [[nodiscard]] std::size_t end_of_nodes(unsigned thread) const noexcept;

  void end_thread(unsigned thread) noexcept;
  /// For a thread whose pools the next with its number will have. To that one, what this has freed is as if it had
  /// freed it itself.
  void hand_pools_on(unsigned thread) noexcept;
  void reset() noexcept;

  [[nodiscard]] bool holds_word(std::uintptr_t wanted) const noexcept;
  [[nodiscard]] std::optional<block> find(std::uintptr_t address) const noexcept;
  [[nodiscard]] const std::vector<block>& blocks() const noexcept { return blocks_; }

  void save(byte_stack& out) const;
  /// Appends those freed blocks of notes() to which something points in the state that begins at `start`.
  void remembered(byte_stack& out, std::size_t start) const;
  [[nodiscard]] const side_notes& notes() const noexcept { return notes_; }
  void restore(byte_reader& in, const side_notes& notes);
  /// With the notes, but for how far the pools for nodes have been used, unless `with_cursors`.
  void save_whole(byte_stack& out, bool with_cursors) const;
  void restore_whole(byte_reader& in);

 private:
  [[nodiscard]] const pool& pool_for(const order& wanted) const noexcept;
  [[nodiscard]] pool& pool_for(const order& wanted) noexcept;
  [[nodiscard]] std::uint32_t bytes_freed(const order& wanted) const noexcept;
  [[nodiscard]] const block* overlap(block wanted) const noexcept;
  void* insert(block added);

  unsigned threads_;
  bool looks_further_;
  pools pools_{};
  side_notes notes_;
  std::vector<block> blocks_;  ///< The live ones, by offset.
  std::vector<block> incoming_;
};

}  // namespace aqs::check::detail
