// Remembers steps by the parts that they read.
//
// Every step reads the parts in its key. Which one it reads next depends only on those that it has read, so the steps
// with one key form a tree: a branch names a position, and has a child for each part that has been found there.
// Most have one child only, so the first is kept in the branch, and needs no look in the table.
#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "common/pages.hpp"
#include "parts.hpp"

namespace aqs::check::detail {

class step_table {
 public:
  struct key {
    id body = 0;
    id status = 0;
    id world = 0;
    id cell = 0;  ///< The one that the thread's request is for.
    std::uint32_t asked = 0;

    bool operator==(const key&) const = default;
  };

  /// Gives the number that was added with the step.
  template <std::invocable<position> Read>
  [[nodiscard]] std::optional<std::uint32_t> find(const key& root, Read read) const {
    std::uint32_t found = slot_for(root).value;
    while (is_a_branch(found)) {
      const branch& own = branches_[found / 2];
      const id part = read(own.first.where);
      found = part == own.first.part ? own.first_child : slot_for(child_of(found, part)).value;
    }
    return found != 0 ? std::optional(found / 2 - 1) : std::nullopt;
  }

  /// Gives false if a step that has read the same parts so far went on otherwise.
  [[nodiscard]] bool add(const key& root, std::span<const assignment> reads, std::uint32_t step);

  [[nodiscard]] std::size_t bytes() const noexcept { return slots_.bytes() + branches_.bytes(); }

 private:
  struct slot {
    key of;
    std::uint32_t value;  ///< Zero if the slot is empty.
  };

  struct branch {
    assignment first;
    std::uint32_t first_child;
  };

  static bool is_a_branch(std::uint32_t value) noexcept { return value % 2 == 1; }
  /// No body is 0.
  static key child_of(std::uint32_t parent, id part) noexcept { return {.status = parent, .world = part}; }

  [[nodiscard]] slot& slot_for(const key& wanted) const noexcept {
    const std::uint64_t mixed = ((wanted.body | std::uint64_t{wanted.world} << 32U) * 0x9e37'79b9'7f4a'7c15) +
                                ((wanted.cell | std::uint64_t{wanted.asked} << 32U) * 0xc2b2'ae3d'27d4'eb4f) +
                                (wanted.status * 0x1656'67b1'9e37'79f9);
    const std::size_t mask = slots_.size() - 1;
    for (std::size_t index = (mixed ^ (mixed >> 32U)) * 0x9e37'79b9'7f4a'7c15 >> 32U;; ++index) {
      slot& candidate = slots_[index & mask];
      if (candidate.of == wanted || candidate.value == 0) return candidate;
    }
  }
  slot& claim(const key& wanted);

  pages<slot> slots_{512};
  std::size_t used_ = 0;
  page_vector<branch> branches_;
};

}  // namespace aqs::check::detail
