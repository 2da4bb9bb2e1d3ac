// Running one schedule again, and finding a shorter one that fails alike.
#pragma once

#include <cstddef>

#include "machine/machine.hpp"

namespace aqs::check::detail {

/// Resets the machine and takes the moves, up to a failure. Gives false if one cannot be taken.
bool follow(machine& subject, const schedule& moves);

/// Takes ordinary steps until the execution is over or `limit` are taken, and adds them to `moves`.
/// A thread runs until it blocks or yields, or has had `slice` steps. When all are blocked, a deadline passes.
void run_on(machine& subject, schedule& moves, std::size_t limit, std::size_t slice);

/// Whether a short, fair schedule takes the execution to its end with no failure.
bool ends_when_run_on(machine& subject);

/// For an execution that has gone on for long with no state repeated: whether its threads still do
/// nothing but wait after a million more steps. It voids every bookmark.
bool spins_for_ever(machine& subject);

/// A schedule with the same verdict and fewer switches, steps and odd turns, found greedily.
schedule shorten(machine& subject, schedule failing, verdict kind);

}  // namespace aqs::check::detail
