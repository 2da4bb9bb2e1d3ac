#pragma once

#include <aqs/check.hpp>

namespace scenarios::specifications {

using namespace aqs::check;  // NOLINT(google-build-using-namespace): this is the scenarios' vocabulary.

/// Whether a call finds, as it begins, that stop has been requested.
inline bool finds_stop() {
  return spec::stop_requested() && !spec::may("the standard's token is read with acquire only, and so may be stale");
}

}  // namespace scenarios::specifications
