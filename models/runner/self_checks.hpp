// Two ways of asking whether the scenarios and the search can be trusted. Both give an exit status.
#pragma once

#include "command_line.hpp"

namespace aqs::check::detail {

/// Weakens each atomic operation in turn, and prints which scenario objects.
int audit_orders(const command& asked);

/// Compares the outcomes of the exhaustive search with those of Relacy's full search.
int cross_check(const command& asked);

}  // namespace aqs::check::detail
