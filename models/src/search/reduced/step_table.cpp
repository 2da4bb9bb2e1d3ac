#include "step_table.hpp"

#include <utility>

namespace aqs::check::detail {

void step_table::add(const key& root, std::span<const assignment> reads, std::uint32_t step) {
  key next = root;
  for (const assignment& read : reads) {
    slot& branch = claim(next);
    if (branch.value == 0) {
      branch.value = static_cast<std::uint32_t>(2 * branches_.size()) + 1;
      branches_.push_back(read.where);
    }
    // The scenario is not deterministic.
    if (!is_a_branch(branch.value) || branches_[branch.value / 2] != read.where) throw beyond_reach();
    next = child_of(branch.value, read.part);
  }
  slot& leaf = claim(next);
  if (leaf.value != 0) throw beyond_reach();
  leaf.value = 2 * (step + 1);
}

step_table::slot& step_table::claim(const key& wanted) {
  if (3 * used_ > 2 * slots_.size()) {
    const pages<slot> old = std::exchange(slots_, pages<slot>(2 * slots_.size()));
    for (const slot& each : std::span(old.data(), old.size())) {
      if (each.value != 0) slot_for(each.of) = each;
    }
  }
  slot& found = slot_for(wanted);
  used_ += found.value == 0 ? 1 : 0;
  found.of = wanted;
  return found;
}

}  // namespace aqs::check::detail
