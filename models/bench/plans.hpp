#pragma once

#include <aqs/check.hpp>

namespace bench {

using namespace aqs::check;  // NOLINT(google-build-using-namespace): this is the scenarios' vocabulary.

inline const run_plan weak{};
inline const run_plan sequential{{.memory = memory_model::sequential}};

}  // namespace bench
