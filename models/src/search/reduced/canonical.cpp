#include "canonical.hpp"

#include <algorithm>
#include <array>
#include <ranges>

namespace aqs::check::detail {

digest canonical::find(const state& whole) {
  const auto digest_under = [&](unsigned symmetry) {
    digest sum;
    for (const id part : whole.parts) {
      const digest& mark = parts_.mark_of(symmetry != 0 ? parts_.image(part, symmetry) : part);
      sum.low += mark.low;
      sum.high += mark.high;
    }
    return sum;
  };
  if (group_.size() == 1) return digest_under(0);

  std::array<std::uint64_t, max_threads> marks{};
  for (unsigned thread = 0; thread < threads_; ++thread) {
    marks[thread] = std::uint64_t{parts_.orbit_of(whole[body_position(thread)])} << 32U |
                    parts_.orbit_of(whole[status_position(thread)]);
  }
  digest least;
  best_.clear();
  for (const unsigned symmetry : group_.sorting(std::span(marks).first(threads_))) {
    const digest own = digest_under(symmetry);
    // The table is ordered by the low half, which must stay evenly spread.
    if (!best_.empty() && own.high > least.high) continue;
    if (own != least) best_.clear();
    least = own;
    best_.push_back(symmetry);
  }
  return least;
}

// Threads that the row does not tell apart may differ in what they can read.
// Any choice is right, and a good one lets more states merge.
unsigned canonical::best_for(const memory_step& step) {
  if (best_.size() == 1 || !mirror_.may_keep_old_stores()) return best_.front();
  memories& memory = mirror_.memory();
  const id views = memory.views_after(step, 0);
  if (!memory.has_old_stores(views)) return best_.front();
  // To rename memory is slow.
  constexpr std::size_t most_tries = 2;
  if (best_.size() > most_tries) keep_those_that_sort(memory.open(views).marks_of_threads());
  return std::ranges::min(best_ | std::views::take(most_tries), {},
                          [&](unsigned symmetry) { return memory.digests_of(memory.views_after(step, symmetry)); });
}

void canonical::keep_those_that_sort(const thread_marks& marks) {
  const auto renumbered = [&](unsigned symmetry) {
    thread_marks moved{};
    for (unsigned thread = 0; thread < threads_; ++thread) moved[thread] = marks[group_.source(symmetry, thread)];
    return moved;
  };
  const thread_marks least = std::ranges::min(best_ | std::views::transform(renumbered));
  std::erase_if(best_, [&](unsigned symmetry) { return renumbered(symmetry) != least; });
}

void canonical::renumber(std::span<const id> parts, unsigned symmetry, state& into) const {
  if (symmetry == 0) return into.parts.assign(parts.begin(), parts.end());
  into.parts.assign(parts.size(), 0);
  for (const id part : parts) {
    if (part == 0) continue;
    const id image = parts_.image(part, symmetry);
    into.set(parts_.position_of(image), image);
  }
}

}  // namespace aqs::check::detail
