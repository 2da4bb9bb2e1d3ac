#include "rules.hpp"

#include <algorithm>
#include <optional>

#include "order_rules.hpp"
#include "pruning.hpp"
#include "wait_rules.hpp"

namespace aqs::check::detail {

const rules::needs& rules::needs_of(std::uint16_t type) {
  if (type >= needs_.size()) needs_.resize(type + 1U);
  needs& known = needs_[type];
  if (known.keeps != keeping::unknown) return known;
  const object_type& given = types_[type];
  known = {keeping::nothing, !given.is_atomic || tracked_.last_uses.contains(given.kind)};
  if (!is_weak_ || !given.is_atomic) return known;
  if (has_order() || tracked_.gaps.contains(given.kind)) known.keeps = keeping::gaps;
  if (tracked_.old_stores.contains(given.kind)) known.keeps = keeping::old_stores;
  known.is_awaited = tracked_.awaited.contains(given.kind);
  known.kind = bit_of_kind(tracked_.old_stores, given.kind);
  return known;
}

void rules::require(bool& detail) {
  if (!std::exchange(detail, true)) throw start_over();
}

void rules::require(std::set<std::uint64_t>& kinds, const event& done) {
  kinds.insert(types_[done.type].kind);
  throw start_over();
}

bool rules::may_leave_out(const event& done) {
  return leaves_out_repeats_ && done.has(event::changes_nothing) && !needs_of(done.type).is_awaited;
}

bool rules::acts_as_a_load(const event& done) {
  return done.what == deed::load ||
         (may_leave_out(done) && is_weak_ && !releases(as_order(done.order)) && !tracked_.fences && !has_order());
}

bool rules::only_look(std::span<const event> events) {
  return std::ranges::all_of(events, [this](const event& each) {
    return each.what == deed::stand ||
           ((each.what == deed::load || may_leave_out(each)) && !needs_of(each.type).last_uses);
  });
}

void rules::apply(knowledge& state, unsigned thread, std::span<const event> events, unsigned age) {
  state_ = &state;
  thread_ = thread;
  for (const event& each : events) carry_out(each, each.has(event::is_first) ? age : 0);
  drop_what_is_settled(state, columns_, {tracked_.seq_cst_fences, has_order() || tracked_.has_unordered_message});
  state.race_steps.push_back({race_step::kind::end, static_cast<std::uint8_t>(thread), 0, state.running});
}

void rules::carry_out(const event& done, unsigned age) {
  const access how{thread_, is_weak_ ? as_order(done.order) : seq_cst, age, done.has(event::is_informed)};
  if (done.is_an_access() && is_weak_) consider_old_stores(done);
  switch (done.what) {
    case deed::read: return read(done);
    case deed::write: return write(done);
    case deed::destroy: return destroy(done);
    case deed::load:
    case deed::store:
    case deed::modify: return acts_as_a_load(done) ? load(done, how) : store(done, how);
    case deed::wait: return wait(done);
    case deed::notify: return notify(*state_, thread_, done);
    case deed::free:
    case deed::forget: return forget(done);
    case deed::create: return create(done);
    case deed::fence: return fence(how.order);
    case deed::end_thread: return end_thread();
    case deed::acquire: return state_->pass(columns_.of_store(done.cell, 0), thread_);
    case deed::release: return state_->pass(thread_, columns_.of_store(done.cell, 0));
    case deed::start_thread: state_->running |= 1U << done.cell; return state_->pass(thread_, done.cell);
    case deed::use_bytes: return use_bytes(done);
    case deed::stand:
      point_ = done.before;
      state_->lets_go[thread_] = static_cast<kind_set>(done.cell);
      return;
    case deed::synchronize:
      state_->clear();
      state_->running = tracked_.plain_accesses ? 1 : done.cell;
      return for_races(race_step::kind::drop_all, 0);
  }
}

bool rules::is_past(about what, std::uint32_t cell) const noexcept {
  return std::ranges::none_of(state_->facts,
                              [&](const fact& each) { return each.is(what, cell) && !each.known.has(thread_); });
}

void rules::for_races(race_step::kind what, std::uint32_t cell) {
  if (cell != no_cell) state_->race_steps.push_back({.what = what, .cell = cell});
}

void rules::follow_writes(const event& done) {
  for_races(race_step::kind::follow_writes, done.block);
  if (done.block == no_cell || !types_[done.type].is_atomic) for_races(race_step::kind::follow_writes, done.cell);
}

void rules::read(const event& done) {
  follow_writes(done);
  if (needs_of(done.type).last_uses) for_races(race_step::kind::set_read, cell_of_uses(done));
}

void rules::write(const event& done) {
  follow_writes(done);
  for (const auto what : {race_step::kind::follow_reads, race_step::kind::drop_reads, race_step::kind::drop_writes,
                          race_step::kind::add_write})
    for_races(what, done.cell);
}

void rules::use_bytes(const event& done) {
  using enum race_step::kind;
  const auto how = static_cast<use>(done.order);
  if (done.cell >= most_pieces) throw beyond_reach();
  for (const use earlier : {use::read, use::write, use::atomic_read, use::atomic_write}) {
    const std::uint32_t cell = cell_of_piece(done.cell, is_atomic(earlier));
    if (done.has(event::is_checked) && conflict(earlier, how)) {
      for_races(writes(earlier) ? follow_writes : follow_reads, cell);
      if (how == use::write && done.has(event::is_recorded | event::ends_them))
        for_races(writes(earlier) ? drop_writes : drop_reads, cell);
    }
    if (done.has(event::may_contend) && is_atomic(earlier) && (writes(earlier) || writes(how)))
      for_races(writes(earlier) ? contend_with_writes : contend_with_reads, cell);
  }
  if (done.has(event::is_recorded))
    for_races(writes(how) ? add_write : set_read, cell_of_piece(done.cell, is_atomic(how)));
}

void rules::destroy(const event& done) {
  if (!needs_of(done.type).last_uses) require(tracked_.last_uses, done);
  follow_writes(done);
  for_races(race_step::kind::follow_reads, cell_of_uses(done));
  forget(done);
  if (done.has(event::lingers)) for_races(race_step::kind::add_write, done.cell);
}

void rules::forget(const event& done) {
  const std::uint32_t cell = done.cell;
  for_races(race_step::kind::drop_reads, cell);
  for_races(race_step::kind::drop_writes, cell);
  if (!types_[done.type].is_atomic) return;
  for (fact& each : state_->facts) {
    if (each.cell == cell) each.what = about::nothing;
  }
  state_->wipe(stores_newer_than(cell, std::max<std::size_t>(state_->stores_of(cell).size(), 1)));
  std::erase_if(state_->stores, [cell](const kept_store& each) { return each.cell == cell; });
}

void rules::create(const event& done) {
  for_races(race_step::kind::add_write, done.block != no_cell ? done.block : done.cell);
  if (types_[done.type].is_atomic && as_order(done.order) == std::memory_order_release)
    state_->pass(thread_, columns_.of_store(done.cell, 0));
}

unsigned rules::oldest_usable(knowledge& state, unsigned thread, std::uint32_t cell, std::memory_order order) {
  const unsigned known = state.age_known_to(thread, cell);
  if (known == 0) return 0;
  if (has_order()) return oldest_allowed(state, columns_, cell, {thread, order, known});
  return order == seq_cst ? std::min<unsigned>(known, state.stores_of(cell).front().since_seq_cst) : known;
}

void rules::consider_old_stores(const event& done) {
  const keeping keeps = needs_of(done.type).keeps;
  if (keeps == keeping::old_stores) {
    // Only a step's first operation is given a choice.
    if (!done.has(event::is_first) && done.read_order != event::no_order &&
        oldest_usable(*state_, thread_, done.cell, as_order(done.read_order)) > 0)
      require(tracked_.stale_homes);
    if (has_order() &&
        (misses_a_store(done, done.read_order, 0) || misses_a_store(done, done.follow_order, fact::hides_a_gap)))
      throw store_is_missed{point_, types_[done.type].kind};
    return;
  }
  const bool may_read = !types_[done.type].is_owner && !is_held_to_newest(done, done.read_order);
  const bool may_follow = !is_held_to_newest(done, done.follow_order);
  if (keeps == keeping::nothing && (may_read || may_follow)) require(tracked_.gaps, done);
  if ((may_read && !is_past(about::newest, done.cell)) || (may_follow && !is_past(about::gap, done.cell)) ||
      (done.what != deed::load && done.has(event::meets_a_token)))
    require(tracked_.old_stores, done);
}

bool rules::misses_a_store(const event& done, std::uint8_t order, std::uint8_t flags) {
  const auto is_unseen = [&](const fact& each) {
    return each.is(about::newest, done.cell) && (each.detail & flags) == flags && !each.known.has(thread_);
  };
  if (order == event::no_order || std::ranges::none_of(state_->facts, is_unseen)) return false;
  const std::span<const kept_store> stores = state_->stores_of(done.cell);
  const std::size_t oldest = stores.empty() ? 0 : stores.size() - 1;
  if (oldest_usable(*state_, thread_, done.cell, as_order(order)) < oldest) return false;
  // To get past the last store that a seq_cst operation saw, the thread must have had a cause already.
  const bool has_a_cause = oldest > 0 && oldest > stores.front().since_seq_cst;
  return std::ranges::any_of(state_->facts, [&](const fact& each) {
    return is_unseen(each) && (as_order(order) != seq_cst || (each.detail & fact::is_unordered) != 0 ||
                               (has_a_cause ? !state_->ranks[each.rank_index][rank::strong].has(thread_)
                                            : may_precede(*state_, thread_, each)));
  });
}

bool rules::is_held_to_newest(const event& done, std::uint8_t order) const {
  if (order == event::no_order) return true;
  if (as_order(order) != seq_cst || types_[done.type].is_owner) return false;
  return std::ranges::none_of(state_->facts, [&](const fact& each) {
    return each.is(about::newest, done.cell) && !each.known.has(thread_) &&
           ((each.detail & fact::is_unordered) != 0 || (has_order() && may_precede(*state_, thread_, each)));
  });
}

void rules::note_read(const event& done, const access& how) {
  if (!is_weak_ || has_order()) return;
  if (how.order == seq_cst) note_for_order(tracked_.has_seq_cst_operations);
  if (!how.is_informed) return;
  bool is_ordered = true;
  if (needs_of(done.type).keeps != keeping::old_stores) {
    is_ordered = std::ranges::none_of(state_->facts, [&](const fact& each) {
      return each.is(about::newest, done.cell) && !each.known.has(thread_) &&
             (how.order != seq_cst || each.detail != fact::is_seq_cst);
    });
  } else if (how.age != state_->age_known_to(thread_, done.cell)) {
    const kept_store& stored = state_->stores_of(done.cell)[how.age];
    is_ordered = how.order == seq_cst ? stored.is_seq_cst : stored.only_releases && acquires(how.order);
  }
  if (!is_ordered) note_for_order(tracked_.has_unordered_message);
}

void rules::note_for_order(bool& fact) {
  fact = true;
  if (tracked_.has_seq_cst_operations && tracked_.has_unordered_message) require(tracked_.seq_cst_order);
}

void rules::load(const event& done, const access& how) {
  access own = how;
  // OWNER in ../memory.cpp: unless tokens are overwritten, no store tells a thread more than another.
  const bool is_owner = types_[done.type].is_owner;
  if (is_owner) own.is_informed = keeps_old_stores(done.type);
  note_read(done, own);
  const column used = columns_.of_store(done.cell, static_cast<unsigned>(how.age));
  std::optional<ordered_access> ordered;
  if (has_order()) ordered.emplace(*state_, done.cell, own, used, stores_newer_than(done.cell, how.age), true, false);
  acquire(used, how.order);
  if (!is_owner || keeps_old_stores(done.type)) see(done, how);
  if (ordered) ordered->finish_load();
  read(done);
}

void rules::store(const event& done, const access& how) {
  const bool is_modification = done.what == deed::modify;
  const bool keeps = keeps_old_stores(done.type);
  const auto age = static_cast<unsigned>(how.age);
  if (is_modification) note_read(done, how);
  if (is_weak_ && how.order == seq_cst) note_for_order(tracked_.has_seq_cst_operations);
  if (age > 0 && age > state_->stores_of(done.cell).front().since_seq_cst)
    note_for_order(tracked_.has_unordered_message);

  insert_store(done, how);
  const column made = columns_.of_store(done.cell, age);
  const column used = keeps ? columns_.of_store(done.cell, age + 1) : made;
  std::optional<ordered_access> ordered;
  if (has_order())
    ordered.emplace(*state_, done.cell, how, used, stores_newer_than(done.cell, age), is_modification, true);
  if (is_modification) acquire(used, how.order);
  // This use comes after what it acquires, and is among what it releases.
  read(done);
  if (is_modification && keeps) state_->pass(used, made);
  if (!is_modification && !keeps) state_->stop_releasing(made);
  see(done, how);
  if (releases(how.order)) {
    state_->pass(thread_, made);
  } else if (tracked_.fences) {
    state_->pass(columns_.of_release_fence(thread_), made);
  }
  if (ordered) ordered->finish_store(made);
  if (keeps && is_modification && !needs_of(done.type).is_awaited)
    drop_repeats(*state_, columns_, done.cell, tracked_.watched_repeats);
}

void rules::insert_store(const event& done, const access& how) {
  knowledge& state = *state_;
  const std::uint32_t cell = done.cell;
  const keeping keeps = needs_of(done.type).keeps;
  if (keeps == keeping::gaps && done.what == deed::store) {
    state.remove(about::gap, cell);
    state.add(about::gap, cell, 0);
  }
  if (keeps == keeping::gaps && !types_[done.type].is_owner) {
    state.remove(about::newest, cell);
    state.add(about::newest, cell, how.order == seq_cst ? fact::is_seq_cst : fact::is_unordered, has_order());
  }
  if (keeps != keeping::old_stores) return;

  const auto age = static_cast<unsigned>(how.age);
  const std::uint8_t kind = needs_of(done.type).kind;
  const bool is_awaited = needs_of(done.type).is_awaited;
  auto newest = std::ranges::lower_bound(state.stores, cell, {}, &kept_store::cell);
  if (newest == state.stores.end() || newest->cell != cell)
    newest =
        state.stores.insert(newest, {.cell = cell, .contents = done.before, .kind = kind, .is_awaited = is_awaited});
  const unsigned since = std::exchange(newest->since_seq_cst, 0);
  for (auto older = static_cast<unsigned>(state.stores_of(cell).size()); older > age; --older)
    state.move(columns_.of_store(cell, older - 1), columns_.of_store(cell, older));
  state.stores.insert(newest + age, {cell, done.after, done.what == deed::modify, how.order == seq_cst,
                                     how.order != seq_cst && releases(how.order), 0, kind, is_awaited});
  state.stores_of(cell).front().since_seq_cst = static_cast<std::uint8_t>(age <= since ? since + 1 : since);

  if (is_awaited) note_making(state, thread_, cell, age);
  for (fact& each : state.facts) {
    if (each.is(about::kept_store, cell) && each.detail >= age) ++each.detail;
  }
  fact& added = state.add(about::kept_store, cell, age, has_order());
  if (age == 0) return;
  // Whoever has seen a later store counts as having seen this one.
  const fact& later = state.fact_of_store(cell, age - 1);
  added.known = later.known;
  if (has_order()) state.ranks[added.rank_index] = state.ranks[later.rank_index];
}

void rules::acquire(column from, std::memory_order order) {
  if (acquires(order)) {
    state_->pass(from, thread_);
  } else if (tracked_.fences) {
    state_->pass(from, columns_.of_acquire_fence(thread_));
  }
}

void rules::see(const event& done, const access& how) {
  if (needs_of(done.type).keeps == keeping::nothing) return;
  for (fact& each : state_->facts) {
    if (each.cell != done.cell) continue;
    if (each.what == about::newest && how.order == seq_cst) each.detail &= fact::is_seq_cst | fact::hides_a_gap;
    if (each.what == about::newest || each.what == about::gap ||
        (each.what == about::kept_store && each.detail >= how.age))
      each.known.add(thread_);
  }
  const std::span<kept_store> stores = state_->stores_of(done.cell);
  if (how.order == seq_cst && !stores.empty())
    stores.front().since_seq_cst = std::min(stores.front().since_seq_cst, static_cast<std::uint8_t>(how.age));
}

void rules::wait(const event& done) {
  if (!needs_of(done.type).is_awaited) {
    tracked_.awaited.insert(types_[done.type].kind);
    require(tracked_.old_stores, done);
  }
  begin_waiting(*state_, thread_, done.cell);
}

void rules::fence(std::memory_order order) {
  if (!is_weak_) return;
  if (order == seq_cst && !tracked_.seq_cst_fences) {
    tracked_.fences = tracked_.seq_cst_order = true;
    require(tracked_.seq_cst_fences);
  }
  require(tracked_.fences);
  if (acquires(order)) state_->pass(columns_.of_acquire_fence(thread_), thread_);
  if (order == seq_cst) order_a_fence(*state_, thread_);
  if (releases(order)) state_->pass(thread_, columns_.of_release_fence(thread_));
}

void rules::end_thread() {
  state_->running &= ~(1U << thread_);
  holder_set gone;
  gone.add(thread_);
  if (tracked_.fences) gone.add(columns_.of_acquire_fence(thread_));
  if (tracked_.fences) gone.add(columns_.of_release_fence(thread_));
  state_->wipe(gone);
}

holder_set rules::stores_newer_than(std::uint32_t cell, std::size_t age) {
  holder_set newer;
  for (unsigned each = 0; each < age; ++each) newer.add(columns_.of_store(cell, each));
  return newer;
}

}  // namespace aqs::check::detail
