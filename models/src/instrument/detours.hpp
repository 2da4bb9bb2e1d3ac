// Lets a thread get past an instruction whose first byte a probe has replaced.
#pragma once

#include <ucontext.h>

#include <cstdint>

#include "instruction.hpp"

namespace aqs::check::detail::detours {

/// Makes a copy of the instruction, which must be intact, that goes on where it would. Gives zero if it cannot.
std::uintptr_t make(const instruction& original);
/// The instruction that the copy at that address stands for, or zero if there is no copy.
std::uintptr_t original_of(std::uintptr_t address) noexcept;

/// Has the thread run the instruction when the handler returns.
void take(const instruction& original, std::uintptr_t copy, ucontext_t& interrupted) noexcept;
/// Has it call `pause` instead, and come back to the instruction with all its registers as they are.
void call_first(void (*pause)(), ucontext_t& interrupted) noexcept;

}  // namespace aqs::check::detail::detours
