#include "keepers.hpp"

#include <vector>

namespace aqs::check::detail {

kind_set keepers::let_go_at(id point, const std::set<std::uint64_t>& kinds) const {
  unsigned all = 0;
  for (const std::uint64_t kind : kinds) all |= (kept_.contains({point, kind}) ? 0U : 1U) << bit_of_kind(kinds, kind);
  return static_cast<kind_set>(all % (1U << last_kind));
}

// To write an atomic is mostly to see its newest store, but the next access may be to another of the kind.
bool keepers::keep_more(store_is_missed missed) {
  return keep_on_the_way_to(missed, false) || keep_on_the_way_to(missed, true);
}

bool keepers::keep_on_the_way_to(store_is_missed missed, bool past_own_writes) {
  const std::size_t known = kept_.size();
  std::set<id> seen{missed.point};
  for (std::vector<id> open{missed.point}; !open.empty();) {
    const id point = open.back();
    open.pop_back();
    kept_.emplace(point, missed.kind);
    for (const auto& [earlier, written] : before_[point]) {
      if ((past_own_writes || written != missed.kind) && seen.insert(earlier).second) open.push_back(earlier);
    }
  }
  return kept_.size() > known;
}

}  // namespace aqs::check::detail
