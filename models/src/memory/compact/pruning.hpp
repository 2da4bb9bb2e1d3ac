// Takes out of a state what can no longer make a difference.
#pragma once

#include <cstdint>

#include "knowledge.hpp"

namespace aqs::check::detail {

struct details {
  bool has_seq_cst_fences = false;
  /// Whether it is too late for a store's order to matter.
  bool hides_orders = false;
};

/// The facts that every running thread has reached, and the stores that none can read.
void drop_what_is_settled(knowledge& state, columns& holders, details kept);

/// The turns of a spin on exchange, as in ../memory_loops.cpp. What a turn releases for races is not known here.
/// So a turn at which someone stops is dropped at the risk of a race that is none, unless it is `watched`.
void drop_repeats(knowledge& state, columns& holders, std::uint32_t cell, bool watched);

}  // namespace aqs::check::detail
