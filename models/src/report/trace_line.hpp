// One line of a trace.
#pragma once

#include <cstdint>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "image/call_stack.hpp"

namespace aqs::check::detail {

/// How much a line says, when it is one of several inside a call of a library.
enum class weight : std::uint8_t {
  none,  ///< An allocation, the end of a thread, or the like.
  look,  ///< It changes nothing.
  change,
  event,  ///< It waits, wakes, locks, or uses an old store.
  climax,
};

struct wording {
  std::string text{};
  detail::weight weight = weight::none;
};

struct trace_line {
  /// As `callee`: the thread has started in a library, and is placed where it was started.
  static constexpr const char* no_call = "(a thread)";

  unsigned thread = 0;
  wording words{};
  /// Where the operation itself is written.
  std::string place{};
  std::string function{};
  /// The innermost line of the user's own. Null if none is known.
  const source_place* users = nullptr;
  /// That one and those that have led to it, from the outside.
  std::vector<const source_place*> callers{};
  /// The library's function that it calls. Empty if the user's line does it itself.
  std::string callee{};
  bool is_stale = false;
  std::string remark{};
  nlohmann::json picture{};
};

}  // namespace aqs::check::detail
