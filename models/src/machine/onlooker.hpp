// A scenario's witness(), observe() and is_redundant() run on the search's own stack. This lets a signal
// handler end one that hangs or faults.
#pragma once

#include <concepts>
#include <csetjmp>
#include <cstdint>

#include "fiber.hpp"

namespace aqs::check::detail {

class onlooker {
 public:
  /// Gives false if the call was abandoned.
  template <std::invocable Call>
  static bool run(Call call) {
    const onlooker looking;
    if (_setjmp(way_out) != 0) return false;
    call();
    return true;
  }

  [[noreturn]] static void abandon() noexcept { _longjmp(way_out, 1); }
  [[nodiscard]] static bool is_running() noexcept { return running; }
  [[nodiscard]] static std::uint64_t calls() noexcept { return call_count; }

  onlooker(const onlooker&) = delete;
  onlooker& operator=(const onlooker&) = delete;

 private:
  onlooker() noexcept {
    call_count = call_count + 1;
    running = true;
  }
  ~onlooker() { running = false; }

  static inline std::jmp_buf way_out;
  static inline constinit thread_local volatile bool running = false;
  static inline volatile std::uint64_t call_count = 0;
};

/// Whether the calling system thread is in a scenario's code, which machine::crash() can end.
inline bool is_in_the_scenario() noexcept { return fiber::running() != nullptr || onlooker::is_running(); }

}  // namespace aqs::check::detail
