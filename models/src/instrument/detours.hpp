// Lets a thread get past an instruction that a probe has replaced.
#pragma once

#include <ucontext.h>

#include <array>
#include <cstddef>
#include <cstdint>

#include "instruction.hpp"

namespace aqs::check::detail::detours {

inline constexpr std::size_t length_of_a_jump = 5;
using jump = std::array<std::byte, length_of_a_jump>;

jump jump_between(std::uintptr_t from, std::uintptr_t to) noexcept;

/// Makes a copy of the instruction, which goes on to `then` unless it branches. Gives zero if it cannot.
std::uintptr_t make(const instruction& original, std::uintptr_t then, bool looks_first);
/// The instruction that the copy at that address stands for, or zero if there is no copy.
std::uintptr_t original_of(std::uintptr_t address) noexcept;

/// Has the thread run the instruction when the handler returns.
void take(const instruction& original, std::uintptr_t copy, ucontext_t& interrupted) noexcept;

}  // namespace aqs::check::detail::detours
