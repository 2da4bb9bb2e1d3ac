#include "canonical.hpp"

#include <array>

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
