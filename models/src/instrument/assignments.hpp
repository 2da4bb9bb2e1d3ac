// With -fno-elide-constructors, g++ gives a trivial assignment a function of its own, and that one copies the padding
// at the object's end too. A member of a derived class may live there.
#pragma once

#include <span>
#include <string_view>

#include "instruction.hpp"

namespace aqs::check::detail {

/// If the body is of such a function, has it leave that padding alone, and gives true.
bool mend_trivial_assignment(std::string_view plain_name, std::span<const instruction> body);

}  // namespace aqs::check::detail
