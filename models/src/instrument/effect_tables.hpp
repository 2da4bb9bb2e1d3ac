// The tables behind library_effects.hpp, and the words that both are written in.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string_view>
#include <vector>

#include "probes.hpp"

namespace aqs::check::detail::effects {

using effect = probes::action;
using enum use;

struct row {
  std::string_view names;  ///< As for is_among().
  std::vector<effect> effects;
};

std::vector<row> rows_for_c();
std::vector<row> rows_for_cxx();

/// The size of what a pointer leads to.
using measure = std::function<std::size_t(std::uintptr_t, const registers&)>;

measure bytes(std::size_t size);
/// As many as an argument says. One that is far too large stands for no limit, and then the first is all that is sure.
measure items(unsigned count, std::size_t each = 1);
measure text();

/// An access to what an argument points to, unless that is null.
effect through(unsigned argument, use how, const measure& size);
/// Its first word stands for it.
effect of_the_object(use how, unsigned argument = 0);

}  // namespace aqs::check::detail::effects
