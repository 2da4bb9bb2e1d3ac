// The program and its shared libraries, as the loader has mapped them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace aqs::check::detail {

struct extent {
  std::uintptr_t start = 0;
  std::size_t size = 0;

  [[nodiscard]] std::uintptr_t end() const noexcept { return start + size; }
  [[nodiscard]] bool holds(std::uintptr_t address) const noexcept { return address - start < size; }
};

struct loaded_module {
  std::string path;
  std::uintptr_t bias = 0;
  /// The C and C++ runtimes, and the libraries that the checker itself reads the program with.
  bool is_of_the_system = false;
  std::vector<extent> constants;  ///< Its code too.
  std::vector<extent> variables;
  /// The symbol behind each entry of its table of addresses.
  std::map<std::uintptr_t, std::string_view> imports;
  /// Variables of other modules, such as std::cout, that the loader has moved into this one.
  std::vector<extent> copies;

  [[nodiscard]] bool holds(std::uintptr_t address) const noexcept;
};

/// Those that were loaded when any function here last found the list out of date.
const std::vector<const loaded_module*>& modules();
/// Null if the address is in none.
const loaded_module* module_at(std::uintptr_t address);

/// Whether all of it is mapped.
bool is_readable(extent place) noexcept;

/// The calling thread's blocks of thread-local variables, less the C library's.
std::vector<extent> own_thread_local_blocks();

}  // namespace aqs::check::detail
