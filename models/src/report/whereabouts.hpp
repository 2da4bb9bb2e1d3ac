// Where each thread stands in the source, and what the source calls an address.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>

#include "image/call_stack.hpp"
#include "image/expressions.hpp"
#include "machine/scene.hpp"
#include "trace_line.hpp"

namespace aqs::check::detail {

class whereabouts {
 public:
  explicit whereabouts(const scene& watched) : scene_(watched) {}

  /// Call it on the current thread's behalf (machine/aside.hpp).
  void capture();
  /// After capture(). Its locals there keep their names, for whoever still uses them.
  void note_end(extent place);
  void forget(unsigned thread) { stacks_[thread].clear(); }
  /// What the child does before it reaches any line of the user's is placed where its parent stands now.
  void note_start(unsigned parent, unsigned child);

  [[nodiscard]] const call_stack& stack_of(unsigned thread) const noexcept { return stacks_[thread]; }
  /// Fills in the line's places, for a thread with that stack.
  void place(trace_line& line, const call_stack& frames) const;
  /// Empty if it is not known.
  [[nodiscard]] std::string place_of(unsigned thread) const;

  [[nodiscard]] std::optional<expression> name_of(extent wanted, const block_finder& block_at) const;

 private:
  const scene& scene_;
  std::array<call_stack, max_threads> stacks_;
  std::array<const source_place*, max_threads> origins_{};
  std::map<std::uintptr_t, variable> ended_;
};

}  // namespace aqs::check::detail
