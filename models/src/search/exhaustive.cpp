// The exhaustive search, in stages. Each of them may settle it.

#include <algorithm>

#include "reduced/reduced.hpp"
#include "sampler.hpp"
#include "search.hpp"

namespace aqs::check::detail {

finding search_exhaustively(machine& subject, const options& how) {
  constexpr std::uint64_t first_sample = 5000;
  finding found;
  // Most of what is searched is tiny, and this costs less than to set the reductions up.
  if (how.reductions.from_states > 0 &&
      search_depth_first(subject, how, found, {.most_states = how.reductions.from_states}))
    return found;

  sampler random(subject, how);
  random.run(std::min(5 * how.reductions.from_states, first_sample), found);
  if (found.problem) return found;
  const bool may_reduce =
      how.reductions.remembered_steps && !random.has_met_a_long_loop() && !subject.model().dropped_stores();
  if (may_reduce && search_reduced(subject, how, random, found)) {
    found.is_reduced = true;
    return found;
  }
  subject.model().forget_dropped_stores();
  static_cast<void>(search_depth_first(subject, how, found, {}));
  return found;
}

}  // namespace aqs::check::detail
