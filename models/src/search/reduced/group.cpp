#include "group.hpp"

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

namespace aqs::check::detail {
namespace {

unsigned order_of(const thread_classes& classes) {
  unsigned order = 1;
  for (auto each = classes.begin(); each != classes.end(); ++each)
    order *= static_cast<unsigned>(std::count(classes.begin(), each + 1, *each));
  return order;
}

unsigned unused_class(const thread_classes& classes) { return std::ranges::max(classes) + 1; }

/// Halves the largest class.
void split(thread_classes& classes) {
  const auto size_of = [&classes](unsigned which) { return std::ranges::count(classes, which); };
  const unsigned largest = std::ranges::max(classes, {}, size_of);
  const unsigned added = unused_class(classes);
  for (auto left = size_of(largest) / 2; left > 0; --left) *std::ranges::find(classes, largest) = added;
}

}  // namespace

group::group(thread_classes classes) : classes_(std::move(classes)) {
  while (order_of(classes_) > largest) split(classes_);
  std::vector<std::pair<unsigned, unsigned>> swaps;
  for (auto each = classes_.begin(); each != classes_.end(); ++each) {
    const auto next = std::find(each + 1, classes_.end(), *each);
    if (next != classes_.end()) swaps.emplace_back(each - classes_.begin(), next - classes_.begin());
  }

  permutation identity{};
  std::iota(identity.begin(), identity.end(), 0);
  members_.push_back({identity, identity, 0, 0});
  std::unordered_map<std::uint64_t, unsigned> numbers{{std::bit_cast<std::uint64_t>(identity), 0}};
  std::vector<unsigned> after_swap;
  for (unsigned parent = 0; parent < size(); ++parent) {
    for (unsigned index = 0; index < swaps.size(); ++index) {
      element next{members_[parent].to, members_[parent].from, index, parent};
      std::swap(next.from[swaps[index].first], next.from[swaps[index].second]);
      for (std::uint8_t thread = 0; thread < max_threads; ++thread) next.to[next.from[thread]] = thread;
      const auto [known, is_new] = numbers.try_emplace(std::bit_cast<std::uint64_t>(next.to), size());
      if (is_new) members_.push_back(next);
      after_swap.push_back(known->second);
    }
  }
  generators_.assign(after_swap.begin(), after_swap.begin() + std::ssize(swaps));

  products_.resize(size());
  std::iota(products_.begin(), products_.end(), 0);
  for (unsigned outer = 1; outer < size(); ++outer) {
    for (unsigned inner = 0; inner < size(); ++inner) {
      const std::size_t row = product(parent_of(outer), inner) * swaps.size();
      products_.push_back(static_cast<std::uint16_t>(after_swap[row + generator_index_of(outer)]));
    }
  }
}

std::span<const std::uint16_t> group::sorting(std::span<const std::uint64_t> marks) {
  std::uint32_t ranks = 0;
  for (const std::uint64_t mark : marks) {
    ranks *= max_threads;
    for (const std::uint64_t other : marks) ranks += other < mark ? 1 : 0;
  }
  std::vector<std::uint16_t>& known = sortings_[ranks];
  if (!known.empty()) return known;
  for (unsigned member = 0; member < size(); ++member) {
    bool sorts = true;
    for (unsigned one = 0; one < marks.size(); ++one) {
      for (unsigned other = 0; other < marks.size(); ++other) {
        sorts = sorts && (classes_[one] != classes_[other] || marks[one] >= marks[other] ||
                          image(member, one) < image(member, other));
      }
    }
    if (sorts) known.push_back(static_cast<std::uint16_t>(member));
  }
  return known;
}

unsigned group::swapping(unsigned one, unsigned other) const {
  permutation wanted = members_.front().to;
  std::swap(wanted[one], wanted[other]);
  return static_cast<unsigned>(std::ranges::find(members_, wanted, &element::to) - members_.begin());
}

thread_classes group::without(const std::vector<bool>& agrees) const {
  thread_classes finer = classes_;
  const unsigned added = unused_class(classes_);
  // The thread that most others differ from is the one whose step it was.
  for (unsigned one = 0; one < classes_.size(); ++one) {
    thread_classes own = classes_;
    for (unsigned other = 0; other < classes_.size(); ++other) {
      if (classes_[other] == classes_[one] && !agrees[swapping(one, other)]) own[other] = added;
    }
    if (std::ranges::count(own, added) > std::ranges::count(finer, added)) finer = own;
  }
  if (finer != classes_) return finer;
  const auto member = static_cast<unsigned>(std::find(agrees.begin(), agrees.end(), false) - agrees.begin());
  unsigned moved = 0;
  while (image(member, moved) == moved) ++moved;
  finer[moved] = added;
  return finer;
}

}  // namespace aqs::check::detail
