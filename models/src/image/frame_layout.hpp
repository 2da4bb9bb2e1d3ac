// Where an unoptimized function keeps its variables, by its debug information.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "debug_info.hpp"
#include "modules.hpp"

namespace aqs::check::detail {

/// A *nominal* address is the one that a variable would have if the two pointers had these values.
inline constexpr std::uintptr_t nominal_frame_pointer = std::uintptr_t{1} << 60U;
inline constexpr std::uintptr_t nominal_stack_pointer = nominal_frame_pointer + (std::uintptr_t{1} << 40U);

constexpr bool is_near(std::uintptr_t address, std::uintptr_t pointer) noexcept {
  constexpr std::uintptr_t reach = std::uintptr_t{1} << 32U;
  return address - pointer + reach < 2 * reach;
}

constexpr bool is_nominal(std::uintptr_t address) noexcept {
  return is_near(address, nominal_frame_pointer) || is_near(address, nominal_stack_pointer);
}

struct local {
  extent place;  ///< Nominal.
  die type;
  bool is_a_parameter = false;
  /// It belongs to a function of the standard library's that is always inlined.
  bool is_the_librarys = false;
};

/// A function's body, or a block within it.
struct scope {
  std::vector<extent> code;
  std::vector<local> variables;
  std::vector<scope> inner;
};

/// For the function that has an instruction there. Empty if it has no debug information.
std::optional<scope> layout_of(std::uintptr_t address);

struct position {
  std::string_view file;
  int line = 0;
  int column = 0;

  auto operator<=>(const position&) const = default;
};

/// Of the instruction there, in the source.
position position_of(std::uintptr_t address);
/// clang does not count the destructors at a block's closing brace as the block's code.
bool is_compiled_by_clang(std::uintptr_t address);

/// How many bytes from its start an object of the type has to itself. A neighbour may live in the padding after them,
/// and a virtual base outlives the part that derives from it.
std::size_t size_of_data(const die& type);

}  // namespace aqs::check::detail
