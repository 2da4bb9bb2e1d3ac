// An execution as the reduced search knows it, and the way from there to a schedule for the machine.
//
// The two number the ways of a step differently, and do not always end a step at the same operation. So an action
// says what its first operation found, and how many operations it has.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "machine/machine.hpp"
#include "parts.hpp"

namespace aqs::check::detail {

struct action {
  choice asked;
  unsigned age = 0;
  std::uint32_t operations = 0;
  std::uint64_t found = 0;
};
using actions = std::vector<action>;

/// What the reduced search stops for. None of it counts until the machine has shown the same.
struct sighting {
  enum class of : std::uint8_t { failure, race, witness, no_way_out };

  of what = of::failure;
  unsigned copy = 0;
  actions way{};
};

/// Runs the actions on the machine, from the start and under its own memory model, until `is_reached` holds after
/// them. Gives the schedule, or nothing if there is none.
std::optional<schedule> act_out(machine& subject, const actions& way, const std::function<bool()>& is_reached);

}  // namespace aqs::check::detail
