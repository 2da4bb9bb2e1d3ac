// A trace's lines as a table of text, and as the timeline of the page.
#pragma once

#include <string>
#include <vector>

#include "trace_line.hpp"

namespace aqs::check::detail {

std::string as_text(const std::vector<trace_line>& lines);

/// It holds the text of the user's files. `unfolded` is left out unless it is another list than `steps`.
std::string as_timeline(const std::vector<trace_line>& steps, const std::vector<trace_line>& unfolded,
                        unsigned least_threads, const std::vector<std::string>& ending);

}  // namespace aqs::check::detail
