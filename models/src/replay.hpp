// Running one schedule again, and finding a shorter one that fails alike.
#pragma once

#include <cstddef>

#include "machine.hpp"

namespace aqs::check::detail {

/// Resets the machine and takes the moves, up to a failure. Gives false if one cannot be taken.
bool follow(machine& subject, const schedule& moves);

/// Takes ordinary steps until the execution is over or `limit` are taken, and adds them to `moves`.
/// A thread runs until it blocks or yields, or has had `slice` steps.
void run_on(machine& subject, schedule& moves, std::size_t limit, std::size_t slice);

/// A schedule with the same verdict and fewer switches, steps and odd turns, found greedily.
schedule shorten(machine& subject, schedule failing, verdict kind);

}  // namespace aqs::check::detail
