// The exhaustive search with its reductions (docs/verification.md).
//
// It only ever proves. Whatever it stops for is run again on the machine, under the machine's own memory model, and
// what it cannot handle is left to the depth-first search.
#pragma once

#include <aqs/check/options.hpp>

#include "search/sampler.hpp"
#include "search/search.hpp"

namespace aqs::check::detail {

/// Adds to `found`, and gives whether that is now the answer.
[[nodiscard]] bool search_reduced(machine& subject, const options& how, sampler& random, finding& found);

}  // namespace aqs::check::detail
