// The time by which aqs's own primitives spin and back off. Any time is right for them, so it is no part of TIME
// (machine/primitives.hpp), and is made to leave nothing in a state.
//
// It moves by more than a time slice at each look, and starts over when the function that looked returns. The spinner
// then forgets its hints, as if its fiber had moved to a new thread. So each spin is two turns long, whatever came
// before it.
#pragma once

#include <cstdint>
#include <string_view>

#include "image/modules.hpp"

namespace aqs::check::detail::pacing {

/// Whether the function, by its plain name, is one whose looks end with it.
bool looks_at_the_clock(std::string_view name) noexcept;
/// Whether it is a member of the spinner too.
bool keeps_hints(std::string_view name) noexcept;

/// In a fiber.
std::int64_t look() noexcept;

/// For the current thread, when such a function returns.
void start_over(extent hints) noexcept;

}  // namespace aqs::check::detail::pacing
