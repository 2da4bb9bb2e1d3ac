// Ways of asking whether the scenarios and the search can be trusted. Each gives an exit status.
#pragma once

#include "command_line.hpp"

namespace aqs::check::detail {

/// Weakens each atomic operation in turn, and prints which scenario objects.
int audit_orders(const command& asked);

/// Compares the outcomes of the exhaustive search with those of Relacy's full search.
int cross_check(const command& asked);

/// Compares the search with no reduction, with all, and with all but each one.
int compare_reductions(const command& asked);

}  // namespace aqs::check::detail
