// What a function's machine code does that the instrumentation does not report.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "image/modules.hpp"

namespace aqs::check::detail {

struct notable_instruction {
  enum class kind : std::uint8_t {
    call,  ///< Or a jump to another function, or a pointer to one that is made.
    /// It synchronizes, enters the kernel or gives a result that does not repeat.
    out_of_sight,
    write_to_a_global,
    mention_of_a_global,
    mention_of_input,  ///< It takes the address of std::cin.
  };

  kind what = kind::call;
  std::uintptr_t address = 0;
  /// Of the function that is called, as the linker has it, or else of the instruction.
  std::string_view name;
  std::uintptr_t target = 0;
};

std::vector<notable_instruction> read_instructions(extent function);

}  // namespace aqs::check::detail
