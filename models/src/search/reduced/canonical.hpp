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
  explicit canonical(mirror& steps) : group_(steps.symmetries()), parts_(steps.parts()), threads_(steps.threads()) {}

  /// The digest of the renumbering that stands for the state.
  digest find(const state& whole);
  /// The symmetries that lead there from the state that find() was last given.
  [[nodiscard]] std::span<const unsigned> symmetries() const noexcept { return best_; }
  void renumber(std::span<const id> parts, unsigned symmetry, state& into) const;

 private:
  group& group_;
  const tuples& parts_;
  unsigned threads_;
  std::vector<unsigned> best_{0};
};

}  // namespace aqs::check::detail
