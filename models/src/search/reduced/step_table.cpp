#include "step_table.hpp"

#include <utility>

namespace aqs::check::detail {

bool step_table::add(const key& root, std::span<const assignment> reads, std::uint32_t step) {
  std::uint32_t* value = &claim(root).value;
  for (const assignment& read : reads) {
    if (*value == 0) {
      *value = static_cast<std::uint32_t>(2 * branches_.size()) + 1;
      value = &(*branches_.extend(1) = {read, 0}).first_child;
      continue;
    }
    if (!is_a_branch(*value) || branches_[*value / 2].first.where != read.where) return false;
    branch& own = branches_[*value / 2];
    value = read.part == own.first.part ? &own.first_child : &claim(child_of(*value, read.part)).value;
  }
  if (*value != 0) return false;
  *value = 2 * (step + 1);
  return true;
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
