#include "knowledge.hpp"

#include <algorithm>

namespace aqs::check::detail {
namespace {

race_step on_columns(race_step::kind what, column from, column to = 0) noexcept {
  return {what, static_cast<std::uint8_t>(from), static_cast<std::uint8_t>(to)};
}

}  // namespace

void knowledge::clear() noexcept {
  has_fenced = false;
  stores.clear();
  facts.clear();
  ranks.clear();
}

std::span<kept_store> knowledge::stores_of(std::uint32_t cell) noexcept {
  return std::ranges::equal_range(stores, cell, {}, &kept_store::cell);
}

fact& knowledge::fact_of_store(std::uint32_t cell, unsigned age, about what) noexcept {
  return *std::ranges::find_if(facts, [&](const fact& each) { return each.is(what, cell) && each.detail == age; });
}

unsigned knowledge::age_known_to(unsigned thread, std::uint32_t cell, about what) const noexcept {
  unsigned age = 0;
  for (const fact& each : facts) age += each.is(what, cell) && !each.known.has(thread) ? 1U : 0U;
  return age;
}

bool knowledge::is_awaited(std::uint32_t cell) const noexcept {
  const auto newest = std::ranges::lower_bound(stores, cell, {}, &kept_store::cell);
  return newest != stores.end() && newest->cell == cell && newest->is_awaited;
}

thread_marks knowledge::marks_of_threads() const noexcept {
  thread_marks marks{};
  for (const fact& each : facts) {
    for (unsigned thread = 0; thread < max_threads && each.what == about::kept_store; ++thread) {
      if ((running >> thread & 1U) == 0) continue;
      if (each.known.has(thread)) marks[thread] += (1U << 20U) + (unsigned{each.detail} << 8U);
      if (each.rank_index != fact::unranked && ranks[each.rank_index][rank::strong].has(thread)) ++marks[thread];
    }
  }
  return marks;
}

fact& knowledge::add(about what, std::uint32_t cell, unsigned detail, bool is_ranked) {
  constexpr std::size_t most_facts = 4096;
  if (facts.size() >= most_facts || cell >= most_cells) throw beyond_reach();
  fact& added = facts.emplace_back();
  added.cell = cell;
  added.what = what;
  added.detail = static_cast<std::uint8_t>(detail);
  if (is_ranked) {
    added.rank_index = static_cast<std::uint16_t>(ranks.size());
    ranks.emplace_back();
  }
  return added;
}

void knowledge::remove(about what, std::uint32_t cell) noexcept {
  for (fact& each : facts) {
    if (each.is(what, cell)) each.what = about::nothing;
  }
}

void knowledge::pass(column from, column to) {
  race_steps.push_back(on_columns(race_step::kind::pass, from, to));
  for (fact& each : facts) each.known.add(to, each.known.has(from));
  for (rank& each : ranks) {
    for (unsigned layer = 0; layer < rank::travelling; ++layer) each[layer].add(to, each[layer].has(from));
  }
}

void knowledge::move(column from, column to) {
  race_steps.push_back(on_columns(race_step::kind::move, from, to));
  const auto move_in = [from, to](holder_set& set) {
    set.assign(to, set.has(from));
    set.remove(from);
  };
  for (fact& each : facts) move_in(each.known);
  for (rank& each : ranks) std::ranges::for_each(each.sets, move_in);
}

void knowledge::stop_releasing(column store) {
  race_steps.push_back(on_columns(race_step::kind::wipe, store));
  for (fact& each : facts) each.known.remove(store);
  for (rank& each : ranks) {
    for (unsigned layer = 0; layer < rank::travelling; ++layer) each[layer].remove(store);
  }
}

void knowledge::wipe(const holder_set& gone) {
  gone.for_each([this](column each) { race_steps.push_back(on_columns(race_step::kind::wipe, each)); });
  for (fact& each : facts) each.known.remove_all(gone);
  for (rank& each : ranks) {
    for (holder_set& set : each.sets) set.remove_all(gone);
  }
}

bool knowledge::covers(const fact& own, const fact& other) const noexcept {
  if (!other.known.has_all_of(own.known)) return false;
  if (own.rank_index == fact::unranked) return true;
  const rank& less = ranks[own.rank_index];
  const rank& more = ranks[other.rank_index];
  for (unsigned layer = 0; layer < rank::layers; ++layer) {
    if (!(rank::is_of_causes(layer) ? less[layer].has_all_of(more[layer]) : more[layer].has_all_of(less[layer])))
      return false;
  }
  return true;
}

void knowledge::tidy() {
  std::erase_if(facts, [](const fact& each) { return each.what == about::nothing; });
  const auto precedes = [this](const fact& one, const fact& other) {
    if (one.key() != other.key()) return one.key() < other.key();
    if (one.known != other.known || one.rank_index == fact::unranked) return one.known < other.known;
    return ranks[one.rank_index] < ranks[other.rank_index];
  };
  // Nearly all are in order already.
  for (auto next = facts.begin(); next != facts.end(); ++next) {
    if (next != facts.begin() && precedes(*next, next[-1]))
      std::rotate(std::upper_bound(facts.begin(), next, *next, precedes), next, next + 1);
  }
  bool has_dropped = false;
  for (auto first = facts.begin(), last = first; first != facts.end(); first = last) {
    while (last != facts.end() && last->key() == first->key()) ++last;
    for (auto each = first; each != last && last - first > 1; ++each) {
      const auto covers_it = [&](const fact& other) {
        return &other != &*each && other.what != about::nothing && covers(other, *each);
      };
      if (std::none_of(first, last, covers_it)) continue;
      each->what = about::nothing;
      has_dropped = true;
    }
  }
  if (has_dropped) std::erase_if(facts, [](const fact& each) { return each.what == about::nothing; });
}

}  // namespace aqs::check::detail
