// What an instruction does that may make a verdict wrong, beside its accesses.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "instruction.hpp"

namespace aqs::check::detail {

struct notable {
  enum class kind : std::uint8_t {
    call,  ///< Or a jump to another function.
    /// It synchronizes, enters the kernel or gives a result that does not repeat.
    out_of_sight,
    mention_of_a_function,
    mention_of_a_global,
    mention_of_input,  ///< It takes the address of std::cin.
  };

  kind what = kind::call;
  /// Of the function, as the linker has it, or else of the instruction.
  std::string_view name;
  std::uintptr_t target = 0;
};

std::optional<notable> what_is_notable(const instruction& found, extent function);

}  // namespace aqs::check::detail
