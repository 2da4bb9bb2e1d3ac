// What has ended when a function returns: its frame, the object that it was there to destroy, or a turn of a spin.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "image/symbols.hpp"
#include "instruction.hpp"

namespace aqs::check::detail::returns {

// These run outside any fiber.

/// For an instrumented function that is entered for the first time.
void learn(const symbol& which, std::string_view plain_name, std::span<const instruction> function);
/// For one that is not. It cannot synchronize, so the object may as well end when it begins.
void learn_of_a_foreign(const symbol& which, std::string_view plain_name, const instruction& first);
/// For a parameter that is in the caller's frame.
void end_with(std::span<const instruction> function, extent nominal);

/// `caller` is the address to which __tsan_func_exit() returns.
void leave(std::uintptr_t stack_pointer, std::uintptr_t frame_pointer, std::uintptr_t caller);

}  // namespace aqs::check::detail::returns
