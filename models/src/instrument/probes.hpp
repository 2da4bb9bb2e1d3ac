// Instructions at which the checker takes a look. While a search lasts, the first byte of each is replaced by one that
// faults, or by a jump, which costs far less than a signal.
#pragma once

#include <ucontext.h>

#include <aqs/check/result.hpp>
#include <functional>
#include <span>
#include <string>

#include "instruction.hpp"
#include "memory/byte_access.hpp"
#include "registers.hpp"

namespace aqs::check::detail::probes {

/// It runs outside any fiber, whenever a watched thread comes to the instruction.
using action = std::function<void(const instruction&, const registers&)>;

void add(const instruction& at, action look);
/// Does so where it can, once the function has all its probes. It must be no leaf, and so use nothing below its stack.
void turn_into_jumps(std::span<const instruction> function);
/// It makes the execution an error. `complaint` follows the thread's name.
action refusal(std::string complaint);

// For an action, or an errand.
void check(extent used, use how);
void check_end(extent used);
[[noreturn]] void stop(verdict kind, const char* message, const char* detail = "") noexcept;

void arm();
void disarm() noexcept;

/// Gives false unless the fault is a probe's. Any other in a copy of an instruction becomes the original's.
bool handle_fault(ucontext_t& interrupted, bool was_watched) noexcept;

}  // namespace aqs::check::detail::probes
