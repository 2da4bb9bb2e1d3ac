// Instructions that a checked program must not run. While a search lasts, each is replaced by one that faults.
#pragma once

#include <ucontext.h>

#include <cstdint>
#include <string>

namespace aqs::check::detail::tripwires {

/// `complaint` follows the thread's name. An empty one stands for a failure that is reported to GoogleTest.
void add(std::uintptr_t instruction, std::string complaint);

void arm() noexcept;
void disarm() noexcept;
/// Those that code outside the scenario has tripped are out of the way until this is called.
void arm_again() noexcept;

/// Gives false unless the fault is at one of them. In a watched thread it ends the execution.
bool handle_fault(const ucontext_t& interrupted, bool was_watched) noexcept;

}  // namespace aqs::check::detail::tripwires
