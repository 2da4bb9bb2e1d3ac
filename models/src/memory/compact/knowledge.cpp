#include "knowledge.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

namespace aqs::check::detail {
namespace {

constexpr unsigned width_shift = 28;
constexpr std::uint32_t ranked_bit = 1U << 7U;

using packed_kinds = std::array<std::uint32_t, max_threads / 2>;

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

fact& knowledge::fact_of_store(std::uint32_t cell, unsigned age) noexcept {
  return *std::ranges::find_if(
      facts, [&](const fact& each) { return each.is(about::kept_store, cell) && each.detail == age; });
}

unsigned knowledge::age_known_to(unsigned thread, std::uint32_t cell) const noexcept {
  unsigned age = 0;
  for (const fact& each : facts) age += each.is(about::kept_store, cell) && !each.known.has(thread) ? 1U : 0U;
  return age;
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

bool knowledge::covers(const fact& own, const knowledge& theirs, const fact& other) const noexcept {
  if (!other.known.has_all_of(own.known)) return false;
  if (own.rank_index == fact::unranked) return true;
  const rank& less = ranks[own.rank_index];
  const rank& more = theirs.ranks[other.rank_index];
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
        return &other != &*each && other.what != about::nothing && covers(other, *this, *each);
      };
      if (std::none_of(first, last, covers_it)) continue;
      each->what = about::nothing;
      has_dropped = true;
    }
  }
  if (has_dropped) std::erase_if(facts, [](const fact& each) { return each.what == about::nothing; });
}

void knowledge::encode(std::vector<std::uint32_t>& out) {
  tidy();
  out.assign({0, running | (has_fenced ? 1U << max_threads : 0)});
  for (const std::uint32_t word : std::bit_cast<packed_kinds>(lets_go)) out.push_back(word);
  for (const kept_store& each : stores) {
    out.push_back(unsigned{each.kind} << 28U | each.cell << 11U | unsigned{each.since_seq_cst} << 3U |
                  (each.is_modification ? 4U : 0U) | (each.is_seq_cst ? 2U : 0U) | (each.only_releases ? 1U : 0U));
    out.push_back(each.contents);
  }
  lengths of{static_cast<std::uint16_t>(out.size()), static_cast<std::uint16_t>(out.size())};
  for (const fact& each : facts) {
    const rank* const ranked = each.rank_index != fact::unranked ? &ranks[each.rank_index] : nullptr;
    holder_set all = each.known;
    for (unsigned layer = 0; ranked != nullptr && layer < rank::layers; ++layer) all.add_all((*ranked)[layer]);
    const unsigned width = all.width();
    out.push_back(width << width_shift | each.key() | (ranked != nullptr ? ranked_bit : 0));
    for (unsigned piece = 0; piece < width; ++piece) {
      out.push_back(each.known.piece(piece));
      for (unsigned layer = 0; ranked != nullptr && layer < rank::layers; ++layer)
        out.push_back((*ranked)[layer].piece(piece));
    }
    if (each.what == about::kept_store) of.of_what_decides = static_cast<std::uint16_t>(out.size());
  }
  out.front() = std::bit_cast<std::uint32_t>(of);
}

void knowledge::decode(std::span<const std::uint32_t> words) {
  clear();
  race_steps.clear();
  running = words[1] % (1U << max_threads);
  has_fenced = words[1] >> max_threads != 0;
  std::memcpy(lets_go.data(), &words[2], sizeof(lets_go));
  std::size_t at = 2 + std::tuple_size_v<packed_kinds>;
  for (; at < std::bit_cast<lengths>(words[0]).of_stores; at += 2) {
    const std::uint32_t word = words[at];
    stores.push_back({(word >> 11U) % most_cells, words[at + 1], (word & 4U) != 0, (word & 2U) != 0, (word & 1U) != 0,
                      static_cast<std::uint8_t>(word >> 3U), static_cast<std::uint8_t>(word >> 28U)});
  }
  while (at < words.size()) {
    const std::uint32_t word = words[at++];
    const bool is_ranked = (word & ranked_bit) != 0;
    fact& added = add(static_cast<about>(word >> 25U & 7U), (word >> 8U) % most_cells, word % ranked_bit, is_ranked);
    for (unsigned piece = 0; piece < word >> width_shift; ++piece) {
      added.known.add_piece(piece, words[at++]);
      for (unsigned layer = 0; is_ranked && layer < rank::layers; ++layer)
        ranks.back()[layer].add_piece(piece, words[at++]);
    }
  }
}

}  // namespace aqs::check::detail
