// Picks one state to stand for all its renumberings.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "common/digest.hpp"
#include "mirror.hpp"

namespace aqs::check::detail {

class canonical {
 public:
  explicit canonical(mirror& steps)
      : mirror_(steps), group_(steps.symmetries()), parts_(steps.parts()), threads_(steps.threads()) {}

  /// The digest of the renumbering that stands for the state.
  digest find(const state& whole);
  /// The symmetry that leads there from the state that find() was last given, if it has that memory.
  [[nodiscard]] unsigned best_for(const memory_step& step);
  void renumber(std::span<const id> parts, unsigned symmetry, state& into) const;

 private:
  void keep_those_that_sort(const thread_marks& marks);

  mirror& mirror_;
  group& group_;
  const tuples& parts_;
  unsigned threads_;
  std::vector<unsigned> best_{0};
};

}  // namespace aqs::check::detail
