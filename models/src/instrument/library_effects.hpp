// What functions of the compiled C and C++ libraries read and write through their arguments.
//
// These are checked by a probe at the call. Those that are called often, or whose arguments do not tell, have
// stand-ins.
#pragma once

#include <optional>
#include <string_view>

#include "probes.hpp"

namespace aqs::check::detail {

/// The action for a call of that function, or a jump to it. Empty if it needs none.
std::optional<probes::action> effects_of(std::string_view linkers_name);

}  // namespace aqs::check::detail
