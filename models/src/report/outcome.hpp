#pragma once

#include <cstdint>

#include "machine/scene.hpp"

namespace aqs::check::detail {

/// A digest of what the heap holds. It does not depend on where the blocks are, which searches choose differently.
std::uint64_t outcome_of(const scene& ended);

}  // namespace aqs::check::detail
