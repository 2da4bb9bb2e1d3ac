// Runs the checker's own code for a fiber, without leaving the fiber and without leaving a trace on its stack.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>

namespace aqs::check::detail {

/// Whether the calling system thread is in instrumented code that the checker runs.
extern constinit thread_local bool is_watched;

/// For a signal handler, which may share a function with the program and so run an instrumented copy of it.
class unwatched {
 public:
  unwatched() = default;
  unwatched(const unwatched&) = delete;
  unwatched& operator=(const unwatched&) = delete;
  ~unwatched() { is_watched = was_watched; }

  const bool was_watched = std::exchange(is_watched, false);
};

using errand = std::uint64_t (*)(std::uintptr_t, std::uintptr_t, std::uintptr_t);

/// Where errands and signal handlers run. With a stack each, a signal that came during a handler's errand would be
/// given the handlers' stack afresh, and overwrite that handler's frames. It is large, as libdw reads a table of lines
/// on it.
alignas(64) [[gnu::visibility("hidden")]] extern std::array<std::byte, 0x200000> side_stack
    __asm__("aqs_check_side_stack");

/// Calls `job` on the side stack. Meanwhile no fiber counts as running, and nothing is watched.
std::uint64_t aside(std::uintptr_t first, std::uintptr_t second, std::uintptr_t third, errand job) noexcept
    __asm__("aqs_check_aside");

/// The same on the caller's stack, for a signal handler.
std::uint64_t run_errand(std::uintptr_t first, std::uintptr_t second, std::uintptr_t third, errand job) noexcept
    __asm__("aqs_check_run_errand");

}  // namespace aqs::check::detail
