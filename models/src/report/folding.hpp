// Makes one step of all that happens inside a call of a library, and places it in the user's line.
#pragma once

#include <vector>

#include "trace_line.hpp"

namespace aqs::check::detail {

/// Gives them as they are, if none has a line of the user's.
std::vector<trace_line> fold(const std::vector<trace_line>& lines);

}  // namespace aqs::check::detail
