// Instructions at which the checker takes a look. While a search lasts, the first byte of each is replaced by one that
// faults. A look costs a signal, so the calls that the compiler makes are far cheaper.
#pragma once

#include <ucontext.h>

#include <aqs/check/result.hpp>
#include <functional>
#include <string>

#include "instruction.hpp"
#include "memory/byte_access.hpp"
#include "registers.hpp"

namespace aqs::check::detail::probes {

/// It runs outside any fiber, whenever a watched thread comes to the instruction.
using action = std::function<void(const instruction&, const registers&)>;

void add(const instruction& at, action look);
/// It makes the execution an error. `complaint` follows the thread's name.
action refusal(std::string complaint);

// For an action.
void check(extent used, use how);
void check_end(extent used);
[[noreturn]] void stop(verdict kind, const char* message, const char* detail = "") noexcept;

void arm();
void disarm() noexcept;

/// Gives false unless the fault is a probe's. Any other in a copy of an instruction becomes the original's.
bool handle_fault(ucontext_t& interrupted, bool was_watched) noexcept;

}  // namespace aqs::check::detail::probes
