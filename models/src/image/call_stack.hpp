// The calls that a thread is in, by their places in the source.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace aqs::check::detail {

struct source_place {
  std::string function;
  std::string file;  ///< Empty without debug information.
  unsigned line = 0;
  bool is_the_users = false;

  /// Whether it is in the checker's own runtime, between a call and its operation.
  [[nodiscard]] bool is_the_checkers() const noexcept {
    return function.starts_with("aqs::check::detail::") || function.starts_with("__tsan_") ||
           function.starts_with("__aqs_") || function.starts_with("aqs_check_");
  }
};

struct stack_frame {
  std::uintptr_t address = 0;  ///< Within the instruction that it is at.
  std::uintptr_t stack_pointer = 0;
  std::uintptr_t frame_pointer = 0;
  std::uintptr_t start = 0;  ///< The stack pointer before it was called.
};

/// The innermost first.
using call_stack = std::vector<stack_frame>;

/// The caller's, as far as its frames are between those addresses.
call_stack capture_stack(std::uintptr_t lowest, std::uintptr_t highest);

/// The innermost first, with a place for each call that was inlined.
std::vector<const source_place*> places_of(const call_stack& frames);

}  // namespace aqs::check::detail
