// Finds where the variables of a function's inner blocks have ended.
//
// The debug information says which instructions are a block's, but may give its last destructor to the block around it.
// So a block lasts as long as an instruction of its own, or one that names a variable of it, can still be reached
// without entering it anew.
#pragma once

#include <span>
#include <vector>

#include "frame.hpp"
#include "instruction.hpp"
#include "registers.hpp"

namespace aqs::check::detail {

struct block_end {
  /// The variable does not exist at this instruction, and may have at the one before.
  const instruction* at;
  extent variable;  ///< Nominal.
  /// Nominal. Unless it is empty, the instruction calls a destructor, and the end counts only if it is this one's.
  extent destroyed{};
  bool is_by_reference = false;  ///< `destroyed` is a reference, which may keep a temporary alive.

  [[nodiscard]] bool counts(const registers& now) const noexcept;
};

/// Only for variables that are exposed.
std::vector<block_end> find_block_ends(std::span<const instruction> function, const frame& variables);

}  // namespace aqs::check::detail
