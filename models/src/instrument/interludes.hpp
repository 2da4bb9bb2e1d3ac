// Runs the checker's code between two instructions of the program, which then finds all its registers as they were.
#pragma once

#include <ucontext.h>

#include <cstdint>

namespace aqs::check::detail::interludes {

/// To be called with the address of an instruction on the stack, which it takes off. If the thread is watched, it runs
/// look_ahead() on another stack, and then breathe() if that gives true. It spares nothing below the stack pointer.
void look() __asm__("aqs_check_look");
bool look_ahead(const greg_t* registers) noexcept __asm__("aqs_check_look_ahead");

/// Has the thread run breathe() when the handler returns, and then come back to where it is.
void breathe_first(ucontext_t& interrupted) noexcept;

/// Has it go on as from a call.
void call(std::uintptr_t function, std::uintptr_t way_back, ucontext_t& interrupted) noexcept;

}  // namespace aqs::check::detail::interludes
