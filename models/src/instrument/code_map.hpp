// What kind of code is where.
//
// When an instrumented function is first entered its machine code is read, and that of all it calls which is not
// instrumented. Whatever in them would make a verdict wrong gets a probe, which checks it or refuses it.
#pragma once

#include <cstdint>
#include <string>

namespace aqs::check::detail::code_map {

enum class origin : std::uint8_t { instrumented, trusted, foreign };

/// What a function wants of a clock.
enum class reader : std::uint8_t {
  program,
  makes_a_deadline,
  checks_a_deadline,
  paces_a_spin,
  marks_time,
  asks_a_marks_age
};

struct function {
  code_map::origin origin = origin::trusted;
  reader reads_clocks_as = reader::program;
  std::string name;
};

// These two run outside any fiber.
const function& at(std::uintptr_t address);
void enter(std::uintptr_t address);

/// In a fiber, before a stand-in calls a function of the program's, which may not be instrumented.
void announce(std::uintptr_t function) noexcept;

[[noreturn]] void refuse_foreign_call(const char* caller, const char* call) noexcept;

}  // namespace aqs::check::detail::code_map
