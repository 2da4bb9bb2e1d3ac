#include "order_rules.hpp"

#include <algorithm>

namespace aqs::check::detail {

ordered_access::ordered_access(knowledge& state, std::uint32_t cell, const access& done, column used,
                               const holder_set& later, bool reads, bool writes)
    : state_(state), cell_(cell), done_(done), used_(used), own_(state.ranks.size()) {
  state.ranks.emplace_back();
  for (std::size_t index = 0; index <= own_; ++index) place(state.ranks[index], index == own_, later, reads, writes);
  if (done.age > 0) put_before_later_stores(later);
  if (writes || done.order != seq_cst) return;
  for (rank& each : state.ranks) each[rank::causes_to_readers].add(used, each[rank::causes].has(done.thread));
}

void ordered_access::place(rank& each, bool is_its_own, const holder_set& later, bool reads, bool writes) {
  const unsigned thread = done_.thread;
  const bool is_before = each[writes ? rank::up_to_readers : rank::up_to_store].has(used_);
  each[rank::for_fence].add(thread, is_before);
  if (reads && done_.is_informed) each[rank::causes].add(thread, each[rank::store_causes].has(used_));
  if (done_.order != seq_cst) return is_earlier_.push_back(each[rank::fences].has(thread));

  is_earlier_.push_back(is_its_own || is_before || each[rank::strong].has(thread));
  each[rank::causes].add(thread,
                         is_its_own || each[writes ? rank::causes_to_readers : rank::causes_to_store].has(used_));
  if (!each[rank::causes].has(thread)) return;
  each[rank::causes_to_store].add_all(later);
  each[rank::causes_to_readers].add_all(later);
}

void ordered_access::put_before_later_stores(const holder_set& later) {
  const fact& next = state_.fact_of_store(cell_, static_cast<unsigned>(done_.age) - 1);
  const rank ordered = state_.ranks[next.rank_index];
  for (std::size_t index = 0; index <= own_; ++index) {
    if (!is_earlier_[index]) continue;
    rank& each = state_.ranks[index];
    for (const unsigned layer : {rank::strong, rank::fences, rank::for_fence, rank::up_to_store, rank::up_to_readers})
      each[layer].add_all(ordered[layer]);
    each[rank::for_fence].add_all(next.known);
    each[rank::up_to_store].add_all(later);
    each[rank::up_to_readers].add_all(later);
  }
}

void ordered_access::finish_load() {
  for (std::size_t index = 0; index <= own_; ++index)
    state_.ranks[index][rank::up_to_readers].add(used_, is_earlier_[index]);
  mark_stores();
}

void ordered_access::finish_store(column made) {
  for (std::size_t index = 0; index <= own_; ++index) {
    rank& each = state_.ranks[index];
    const bool precedes = each[rank::up_to_readers].has(used_) || is_earlier_[index];
    const bool is_a_cause = each[rank::causes].has(done_.thread);
    const bool causes_the_store = done_.order == seq_cst ? is_a_cause : each[rank::causes_to_readers].has(used_);
    each[rank::up_to_store].assign(made, precedes);
    each[rank::up_to_readers].assign(made, precedes);
    each[rank::store_causes].assign(made, is_a_cause);
    each[rank::causes_to_store].assign(made, causes_the_store);
    each[rank::causes_to_readers].assign(made, causes_the_store);
  }
  mark_stores();
}

void ordered_access::mark_stores() {
  if (done_.order != seq_cst) return;
  for (std::size_t index = 0; index <= own_; ++index)
    state_.ranks[index][rank::strong].add(done_.thread, is_earlier_[index]);
  for (const fact& each : state_.facts) {
    if (!each.is(about::newest, cell_) && !(each.is(about::kept_store, cell_) && each.detail >= done_.age)) continue;
    for (unsigned layer = 0; layer < rank::layers; ++layer)
      state_.ranks[each.rank_index][layer].add_all(state_.ranks[own_][layer]);
  }
}

unsigned oldest_allowed(knowledge& state, columns& holders, std::uint32_t cell, const access& wanted) {
  const auto rank_at = [&](unsigned age) -> const rank& {
    return state.ranks[state.fact_of_store(cell, age).rank_index];
  };
  const unsigned bound = wanted.order == seq_cst ? rank::strong : rank::fences;
  unsigned oldest = 0;
  while (oldest < wanted.age && !rank_at(oldest)[bound].has(wanted.thread)) ++oldest;
  if (oldest == 0 || wanted.order != seq_cst || state.has_fenced) return oldest;
  const unsigned since = state.stores_of(cell).front().since_seq_cst;
  if (oldest <= since) return oldest;

  const rank& ordered = rank_at(since);
  bool is_a_cause = ordered[rank::causes].has(wanted.thread);
  for (unsigned age = since + 1; age <= oldest; ++age) {
    const column store = holders.of_store(cell, age);
    is_a_cause = is_a_cause || ordered[rank::store_causes].has(store) || ordered[rank::causes_to_readers].has(store);
  }
  return is_a_cause ? oldest : since;
}

bool may_precede(const knowledge& state, unsigned thread, const fact& newest) {
  const rank& ordered = state.ranks[newest.rank_index];
  return !ordered[rank::strong].has(thread) && (state.has_fenced || ordered[rank::causes].has(thread));
}

void order_a_fence(knowledge& state, unsigned thread) {
  state.has_fenced = true;
  for (const fact& each : state.facts) {
    if (each.rank_index == fact::unranked) continue;
    rank& ordered = state.ranks[each.rank_index];
    const bool has_seen_it = each.what == about::kept_store && each.known.has(thread);
    ordered[rank::strong].add(thread, has_seen_it || ordered[rank::for_fence].has(thread));
    ordered[rank::fences].assign(thread, ordered[rank::strong].has(thread));
  }
  for (kept_store& each : state.stores)
    each.since_seq_cst = std::min(each.since_seq_cst, static_cast<std::uint8_t>(state.age_known_to(thread, each.cell)));
}

}  // namespace aqs::check::detail
