// Keeps the list of an atomic's stores from growing for ever under a spin loop.
#include <algorithm>
#include <utility>

#include "memory.hpp"

namespace aqs::check::detail {

// A turn of a spin on exchange writes the value that it read. Whoever would read it can read the store
// before it instead, and so be bound by less: dropping it misses nothing. That is no false alarm if
// everyone who can read the one can already read the other, or if the two release the same.
void memory::drop_repeats(location& target) {
  for (std::size_t index = 1; index + 1 < target.stores.size(); ++index) {
    const store_record& turn = target.stores[index];
    const store_record& next = target.stores[index + 1];
    if (!turn.is_modification || !next.is_modification || turn.value != next.value ||
        turn.value != target.stores[index - 1].value)
      continue;
    // A replay has all the clocks, and must drop the same turns.
    tracked_.add(tracked_.all_old_stores);
    if (anyone_stops_at(target, index) && releases_more(target, index)) continue;
    target.drop_stores(index, index + 1);
    --index;
  }
}

bool memory::anyone_stops_at(const location& target, std::size_t index) const {
  const store_record& turn = target.stores[index];
  const auto stops_here = [&](const vector_clock& clock) {
    return reaches(clock, turn.seen) && !reaches(clock, target.stores[index + 1].seen);
  };
  for (unsigned thread = 0; thread < threads_; ++thread) {
    if ((running_ >> thread & 1U) == 0) continue;
    const clocks::of_thread all = clocks_.get(thread);
    if (stops_here(all.known) || stops_here(all.at_acquire_fence) || stops_here(all.at_release_fence)) return true;
  }
  for (const auto& each : locations()) {
    if (!each->alive || !each->is_atomic()) continue;
    for (std::size_t age = 0, oldest = oldest_needed(*each); age <= oldest; ++age) {
      if (&each->at_age(age) != &turn && stops_here(each->at_age(age).released)) return true;
    }
  }
  return target.index_of(0) - index == target.since_seq_cst || (has_order_ && order_.stops_at(target, index, running_));
}

// A clock is only ever compared with the stamps that locations and the shadow hold.
bool memory::releases_more(const location& target, std::size_t index) const {
  const vector_clock& less = target.stores[index - 1].released;
  const vector_clock& more = target.stores[index].released;
  if (tracked_.plain_accesses && less != more) return true;
  for (const auto& each : locations()) {
    if (!each->alive && !each->lingers) continue;
    for (unsigned thread = 0; thread < threads_; ++thread) {
      const auto lies_between = [&](stamp access) { return less[thread] < access && access <= more[thread]; };
      if (lies_between(each->uses.writes[thread]) || lies_between(each->uses.reads[thread])) return true;
    }
    if (!each->alive) continue;
    for (std::size_t other = each.get() == &target ? index + 1 : 1; other < each->stores.size(); ++other) {
      const vector_clock& seen = each->stores[other].seen;
      if (reaches(more, seen) != reaches(less, seen)) return true;
      if (has_order_ && seq_cst_order::releases_more(target, index, each->ranks[other])) return true;
    }
  }
  return false;
}

// A turn of a loop in the standard library may store one value several times.
void memory::on_yield(unsigned thread) {
  for (const auto& each : locations()) {
    while (drop_a_turn(thread, *each) && tracked_.plain_accesses) {
    }
  }
}

bool memory::drop_a_turn(unsigned thread, const location& target) {
  if (!target.alive || target.stores.size() < 3 || oldest_needed(target) < 2) return false;
  std::size_t unknown = target.stores.size();
  for (unsigned other = 0; other < threads_; ++other) {
    if (other != thread && (running_ >> other & 1U) != 0) unknown = std::min(unknown, age_known_to(other, target));
  }
  // A loop whose stores go in front of another thread's never gets to the newest.
  const std::size_t latest = tracked_.first_rules ? 0 : age_known_to(thread, target);
  const vector_clock later = latest > 0 ? target.at_age(latest - 1).seen : vector_clock{};
  const auto is_only_its_own = [&](const store_record& store) {
    vector_clock others = store.seen;
    return std::exchange(others[thread], 0) != 0 && others == later;
  };
  std::vector<std::size_t> repeats;
  for (std::size_t age = latest; age < unknown && repeats.size() < 3 && is_only_its_own(target.at_age(age)); ++age) {
    if (target.at_age(age).value == target.at_age(latest).value) repeats.push_back(age);
  }
  if (repeats.size() < 3) return false;
  const std::size_t first = target.index_of(repeats[2]) + 1;
  const std::size_t end_index = target.index_of(repeats[1]) + 1;
  location& changed = locations_.change(target);
  // Or a thread that synchronizes with the dropped turn could read the turn before it.
  if (!tracked_.first_rules) changed.pass_sightings_on(first, end_index);
  changed.drop_stores(first, end_index);
  dropped_stores_ = true;
  return true;
}

}  // namespace aqs::check::detail
