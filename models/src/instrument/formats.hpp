// The texts that a call of printf or its kin reads. These are for a probe's action.
#pragma once

#include <cstddef>
#include <cstdint>

#include "instruction.hpp"
#include "registers.hpp"

namespace aqs::check::detail {

/// With its terminator, but no more than `most`. The execution fails if the text is gone.
std::size_t size_of_text(std::uintptr_t start, std::size_t most);

/// The format is that argument of the call. The values follow it, or else a va_list does.
void check_format(const instruction& call, const registers& now, unsigned argument, bool has_a_list);

}  // namespace aqs::check::detail
