// Puts probes on what a function does to memory with no call to the checker.
#pragma once

#include <span>
#include <string>

#include "image/symbols.hpp"
#include "instruction.hpp"

namespace aqs::check::detail {

/// Its unreported accesses, the start of its parameters, and the ends of its blocks.
void watch_instrumented(const symbol& which, const std::string& name, std::span<const instruction> function);

/// Every access but those to its own frame. The compiler also leaves a function as it is if it sees no access in it.
void watch_foreign(const symbol& which, const std::string& name, std::span<const instruction> function);

}  // namespace aqs::check::detail
