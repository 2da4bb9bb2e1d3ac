// The phases in which one thread runs: the constructor, and finally() with the destructor. They have no old stores,
// no races and no symmetry, but may have choices.
#pragma once

#include <vector>

#include "actions.hpp"
#include "stepper.hpp"

namespace aqs::check::detail {

struct arrival {
  state reached;
  actions way;
};

/// Every state in which the phase `goal` begins. Throws a sighting.
std::vector<arrival> run_alone(stepper& plain, const state& from, phase goal, timeouts rule);

}  // namespace aqs::check::detail
