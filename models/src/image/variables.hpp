// The variables that a program's debug information names, and where they are just now.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "call_stack.hpp"
#include "debug_info.hpp"

namespace aqs::check::detail {

struct variable {
  std::string name;
  die type;
  std::uintptr_t address = 0;
};

/// The user's own: the locals of these frames, and the statics of their files. `thread_locals` is the address of the
/// program's block of those, or zero.
void add_variables(const call_stack& frames, std::uintptr_t thread_locals, std::vector<variable>& into);

/// Those of blocks that it is not in too, if the function is the user's.
std::vector<variable> all_locals_of(const stack_frame& frame);

/// The type that the function, a template, was first given.
std::optional<die> first_type_argument(std::uintptr_t function);

}  // namespace aqs::check::detail
