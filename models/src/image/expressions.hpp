// Finds a short expression for an address, by way of the members and pointers of some variables.
#pragma once

#include <aqs/check/detail/request.hpp>
#include <functional>
#include <optional>
#include <span>
#include <string>

#include "modules.hpp"
#include "variables.hpp"

namespace aqs::check::detail {

struct expression {
  /// As far as the user's own code names it: "pool.jobs[1]", "*head".
  std::string text;
  /// The last member on the way that a library has declared, unless that is the standard's.
  std::string inner{};
  value_kind kind = value_kind::opaque;
  bool is_invented = false;  ///< The source has no name for it.
};

/// Gives the live block that a pointer leads into, if there is one.
using block_finder = std::function<std::optional<extent>(std::uintptr_t)>;

/// It goes into members as long as one holds all of `wanted`. A variable with no name stands for its members.
std::optional<expression> expression_for(extent wanted, std::span<const variable> roots, const block_finder& block_at);

}  // namespace aqs::check::detail
