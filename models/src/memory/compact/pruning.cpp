#include "pruning.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace aqs::check::detail {
namespace {

/// Whether some holder but the store itself has reached the store and not the next one.
bool anyone_stops_at(knowledge& state, columns& holders, std::uint32_t cell, unsigned age) {
  const fact& turn = state.fact_of_store(cell, age);
  const fact& next = state.fact_of_store(cell, age - 1);
  const auto stops = [own = holders.of_store(cell, age)](const holder_set& here, holder_set further) {
    further.add(own);
    return !further.has_all_of(here);
  };
  if (stops(turn.known, next.known) || state.stores_of(cell).front().since_seq_cst == age) return true;
  for (unsigned layer = 0; turn.rank_index != fact::unranked && layer < rank::layers; ++layer) {
    if (!rank::is_of_causes(layer) && stops(state.ranks[turn.rank_index][layer], state.ranks[next.rank_index][layer]))
      return true;
  }
  return false;
}

/// Whether to acquire from the store orders anything that to acquire from the one before it does not.
bool releases_more(const knowledge& state, columns& holders, std::uint32_t cell, unsigned age) {
  const auto differs = [turn = holders.of_store(cell, age), before = holders.of_store(cell, age + 1)](
                           const holder_set& set) { return set.has(turn) != set.has(before); };
  return std::ranges::any_of(state.facts, [&](const fact& each) {
    if (each.what == about::nothing || each.is(about::newest, cell) ||
        (each.is(about::kept_store, cell) && each.detail >= age))
      return false;
    if (differs(each.known)) return true;
    if (each.rank_index == fact::unranked) return false;
    const rank& ordered = state.ranks[each.rank_index];
    return differs(ordered[rank::strong]) || differs(ordered[rank::fences]) || differs(ordered[rank::for_fence]) ||
           differs(ordered[rank::up_to_store]);
  });
}

void drop_store(knowledge& state, columns& holders, std::uint32_t cell, unsigned age) {
  const std::span<kept_store> stores = state.stores_of(cell);
  state.fact_of_store(cell, age).what = about::nothing;
  for (fact& each : state.facts) {
    if (each.is(about::kept_store, cell) && each.detail > age) --each.detail;
  }
  for (unsigned older = age + 1; older < stores.size(); ++older)
    state.move(holders.of_store(cell, older), holders.of_store(cell, older - 1));
  if (stores.front().since_seq_cst > age) --stores.front().since_seq_cst;
  state.stores.erase(state.stores.begin() + (&stores[age] - state.stores.data()));
}

/// Whether a store up to that age counts among the causes of an older one than that, as one that was placed late does.
bool is_a_cause_of_older(knowledge& state, columns& holders, std::uint32_t cell, unsigned age, unsigned oldest) {
  const rank& ordered = state.ranks[state.fact_of_store(cell, age).rank_index];
  for (unsigned older = age + 1; older <= oldest; ++older) {
    const column store = holders.of_store(cell, older);
    if (ordered[rank::store_causes].has(store) || ordered[rank::causes_to_readers].has(store)) return true;
  }
  return false;
}

/// Makes the oldest store that is kept for some thread the oldest of all. Its fact stays, and is only checked.
void let_go(knowledge& state, columns& holders, std::span<const kept_store> stores) {
  const std::uint32_t cell = stores.front().cell;
  unsigned wanted = 0;
  unsigned readable = 0;
  for (unsigned left = state.running; left != 0; left &= left - 1) {
    const auto thread = static_cast<unsigned>(std::countr_zero(left));
    const unsigned age = state.age_known_to(thread, cell);
    readable = std::max(readable, age);
    if ((unsigned{state.lets_go[thread]} >> stores.front().kind & 1U) == 0) wanted = std::max(wanted, age);
  }
  if (wanted == readable || is_a_cause_of_older(state, holders, cell, wanted, readable)) return;

  const bool hides_a_gap =
      !std::ranges::all_of(stores.subspan(wanted, readable - wanted), &kept_store::is_modification);
  const std::uint8_t order = stores.front().since_seq_cst > wanted ? fact::is_unordered : 0;
  for (fact& each : state.facts) {
    if (each.is(about::kept_store, cell) && each.detail > wanted) each.what = about::nothing;
    if (!each.is(about::newest, cell)) continue;
    // An earlier fact stays only for its gap, which the stores that go now may have opened to more threads.
    each.detail |= order;
    if (hides_a_gap || (each.detail & fact::hides_a_gap) == 0) each.what = about::nothing;
  }
  fact& last = state.fact_of_store(cell, wanted);
  last.what = about::newest;
  last.detail = hides_a_gap ? order | fact::hides_a_gap : order;
}

void drop_unreadable_stores(knowledge& state, columns& holders, bool hides_orders) {
  holder_set gone;
  std::size_t kept = 0;
  for (std::size_t first = 0, last = 0; first < state.stores.size(); first = last) {
    const std::uint32_t cell = state.stores[first].cell;
    while (last < state.stores.size() && state.stores[last].cell == cell) ++last;
    if (state.lets_go != decltype(state.lets_go){} && !state.stores[first].is_awaited)
      let_go(state, holders, std::span(state.stores).subspan(first, last - first));
    const auto oldest = static_cast<unsigned>(
        std::ranges::count_if(state.facts, [cell](const fact& each) { return each.is(about::kept_store, cell); }));
    if (state.stores[first].is_awaited) {
      for (fact& each : state.facts) {
        if (each.is(about::made, cell) && each.detail >= oldest) each.what = about::nothing;
      }
    }
    for (unsigned age = oldest + 1; age < last - first; ++age) gone.add(holders.of_store(cell, age));
    for (unsigned age = 0; age <= oldest && oldest > 0; ++age) {
      kept_store& each = state.stores[kept++] = state.stores[first + age];
      each.since_seq_cst = std::min(each.since_seq_cst, static_cast<std::uint8_t>(oldest));
      if (age == oldest) each.is_modification = false;
      if (age == oldest) each.notifications = 0;
      if (age == oldest || hides_orders) each.is_seq_cst = each.only_releases = false;
    }
  }
  if (kept == state.stores.size()) return;
  state.stores.resize(kept);
  state.wipe(gone);
}

}  // namespace

void drop_what_is_settled(knowledge& state, columns& holders, details kept) {
  for (fact& each : state.facts) {
    if (each.known.has_threads(state.running)) each.what = about::nothing;
  }
  drop_unreadable_stores(state, holders, kept.hides_orders);
  for (rank& each : state.ranks) {
    if (!kept.has_seq_cst_fences) each[rank::for_fence] = {};
    for (unsigned layer = 0; state.has_fenced && layer < rank::layers; ++layer) {
      if (rank::is_of_causes(layer)) each[layer] = {};
    }
  }
}

void drop_repeats(knowledge& state, columns& holders, std::uint32_t cell, bool watched) {
  for (auto age = static_cast<unsigned>(state.stores_of(cell).size()) - 1; age-- > 1;) {
    const std::span<kept_store> stores = state.stores_of(cell);
    const kept_store& turn = stores[age];
    const kept_store& next = stores[age - 1];
    if (!turn.is_modification || !next.is_modification || turn.contents != next.contents ||
        turn.contents != stores[age + 1].contents)
      continue;
    if (!anyone_stops_at(state, holders, cell, age) || (!watched && !releases_more(state, holders, cell, age)))
      drop_store(state, holders, cell, age);
  }
}

}  // namespace aqs::check::detail
