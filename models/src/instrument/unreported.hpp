// Finds the accesses of an instrumented function for which the compiler has made no call.
//
// g++ leaves out the write that gives a result its place, and pointers to member functions. clang leaves out odd sizes,
// and members of a local. Both leave out assembly. No list of such kinds is needed here: each stretch of code between
// two branches is run on made-up numbers, and an access is reported if a call of that stretch was given its address.
// Where that cannot be shown it counts as unreported, and is merely checked twice.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "instruction.hpp"

namespace aqs::check::detail {

struct unreported_access {
  const instruction* at;
  std::size_t operand;
};

std::vector<unreported_access> find_unreported(std::span<const instruction> function);

}  // namespace aqs::check::detail
