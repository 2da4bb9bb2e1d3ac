#include "tuples.hpp"

#include <algorithm>
#include <limits>

namespace aqs::check::detail {
namespace {

/// `words` ends with the position.
digest digest_of_all(const std::vector<id>& words) noexcept {
  return digest_of(words.data(), words.size() * sizeof(id));
}

}  // namespace

tuples::tuples(const group& symmetries, unsigned threads, const state& start)
    : group_(symmetries), first_cell_(first_cell_position(threads)), start_(start) {
  records_.extend(1);
  marks_.extend(1);
  entries_.extend(group_.size());
  images_.extend(group_.size());
}

position tuples::position_under(unsigned symmetry, position where) const noexcept {
  if (where == world_position || where >= of_a_cell) return where;
  if (where >= first_cell_) return first_cell_ + cell_image(where - first_cell_, symmetry);
  return where + (2 * group_.image(symmetry, thread_at(where))) - (2 * thread_at(where));
}

id tuples::number(position where, std::span<const id> entries) {
  const unsigned copies = group_.size();
  bool is_as_at_the_start = where >= first_cell_ && where < of_a_cell;
  for (unsigned copy = 0; copy < copies && is_as_at_the_start; ++copy)
    is_as_at_the_start = entries[copy] == entry(where, 0, copy);
  if (is_as_at_the_start) return 0;
  scratch_.assign(entries.begin(), entries.end());
  scratch_.push_back(where);
  if (const id known = numbers_.find(digest_of_all(scratch_)); known != 0) return known;

  if (entries_.size() > std::numeric_limits<std::uint32_t>::max() / 2) throw beyond_reach();
  const auto orbit = static_cast<std::uint32_t>(entries_.size());
  std::ranges::copy(entries, entries_.extend(copies));
  const id first = add(where, orbit, 0);
  // The images of each tuple of the orbit under the generators. The others follow from those.
  std::vector<id> neighbours;
  for (id each = first; each < size(); ++each) {
    for (const unsigned generator : group_.generators())
      neighbours.push_back(add(where, orbit, group_.product(generator, records_[each].member)));
  }
  id* const images = images_.extend(copies);
  images[0] = first;
  for (unsigned member = 1; member < copies; ++member) {
    images[member] = neighbours[((images[group_.parent_of(member)] - first) * group_.generators().size()) +
                                group_.generator_index_of(member)];
  }
  for (id each = first; each < size() && where == of_a_cell; ++each) add_cell(each);
  return first;
}

id tuples::add(position where, std::uint32_t orbit, unsigned member) {
  for (unsigned copy = 0; copy < group_.size(); ++copy) scratch_[copy] = entries_[orbit + group_.product(copy, member)];
  scratch_.back() = position_under(member, where);
  const digest mark = digest_of_all(scratch_);
  const auto [number, is_new] = numbers_.grow_and_insert(mark);
  if (!is_new) return number;
  records_.push_back({orbit, member, scratch_.back()});
  marks_.push_back(mark);
  return number;
}

std::uint32_t tuples::cell_number(std::span<const id> entries) {
  require_agreement(group_.size(), [&](unsigned copy) { return cell_with(entries[copy], copy); });
  if (cell_with(entries.front(), 0) == no_cell) number(of_a_cell, entries);
  return cell_with(entries.front(), 0);
}

void tuples::add_cell(id tuple) {
  const unsigned copies = group_.size();
  std::vector<bool> is_free(copies);
  for (unsigned copy = 0; copy < copies; ++copy)
    is_free[copy] = cell_with(entry(of_a_cell, tuple, copy), copy) == no_cell;
  require_agreement(copies, [&](unsigned copy) -> bool { return is_free[copy]; });
  if (!is_free.front()) throw beyond_reach();
  for (unsigned copy = 0; copy < copies; ++copy) {
    const std::size_t index = (std::size_t{entry(of_a_cell, tuple, copy)} * copies) + copy;
    if (index >= cells_by_entry_.size()) cells_by_entry_.resize(2 * (index + 1), no_cell);
    cells_by_entry_[index] = static_cast<std::uint32_t>(cells_.size());
  }
  cells_.push_back(tuple);
}

std::size_t tuples::bytes() const noexcept {
  return numbers_.bytes() + records_.bytes() + marks_.bytes() + entries_.bytes() + images_.bytes();
}

}  // namespace aqs::check::detail
