// The functions and variables of the program, by its table of symbols.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "modules.hpp"

namespace aqs::check::detail {

struct symbol {
  extent place;
  std::string_view name;  ///< As the linker has it, without a version.
  bool is_a_function = false;
};

/// Null if there is none, or if the table cannot be read.
const symbol* symbol_at(std::uintptr_t address);
/// The same for code. If the table has been stripped, it makes one with no name from the unwind information.
const symbol* function_at(std::uintptr_t address);

/// A symbol's name as it is written, with no template arguments and no parameters: "std::vector::push_back".
std::string plain_name(std::string_view linkers_name);

}  // namespace aqs::check::detail
