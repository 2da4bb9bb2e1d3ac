// Which functions that are not instrumented a checked program may call.
#pragma once

#include <cstdint>
#include <string_view>

#include "image/modules.hpp"

namespace aqs::check::detail {

enum class callee : std::uint8_t {
  harmless,  ///< It keeps no state, or the checker is in on it.
  modelled,  ///< It is about threads or time, so its caller must be instrumented.
  unmodelled,
  reports_to_googletest,
  to_be_read,  ///< It is the program's, or another library's.
};

/// The list has spaces between its names, and those may have the shell's wildcards.
bool is_among(std::string_view list, std::string_view name);

/// `home` may be null.
callee kind_of_callee(std::string_view linkers_name, const loaded_module* home);

}  // namespace aqs::check::detail
