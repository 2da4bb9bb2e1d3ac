#include "walker.hpp"

#include <algorithm>

#include "memory/compact/wait_rules.hpp"

namespace aqs::check::detail {
namespace {

constexpr id not_silent = ~id{0};

bool may_be_silent(operation what) noexcept {
  return what == operation::start || what == operation::yield || what == operation::preempt ||
         what == operation::await_parked;
}

}  // namespace

walker::walker(mirror& steps, const options& how, bool skips_silent_steps)
    : mirror_(steps), options_(how), skips_silent_steps_(skips_silent_steps), pointers_(steps) {}

bool walker::is_choosing(const state& from, unsigned thread) const noexcept {
  return is_choice(mirror_.intent_of(from[body_position(thread)]).what) &&
         mirror_.status_in(from[status_position(thread)]).state == activity::ready;
}

unsigned walker::movers(const state& from) const noexcept {
  unsigned movable = 0;
  unsigned expirable = 0;
  unsigned private_step = 0;
  for (unsigned thread = 0; thread < mirror_.threads(); ++thread) {
    if (is_choosing(from, thread)) return 1U << thread;
    const thread_status& own = mirror_.status_in(from[status_position(thread)]);
    movable |= (own.is_blocked() ? 0U : 1U) << thread;
    if (!own.is_blocked() && mirror_.intent_of(from[body_position(thread)]).is_private) private_step = 1U << thread;
    expirable |= (own.has_a_deadline && options_.timeouts == timeouts::when_idle ? 1U : 0U) << thread;
  }
  if (private_step != 0) return private_step;
  return movable != 0 ? movable : std::max(expirable, 1U);
}

state walker::initial() {
  state first = mirror_.initial();
  for (unsigned thread = 0; thread < mirror_.threads(); ++thread) skip_silent_steps(first, thread);
  return first;
}

bool walker::expand(const state& from, const memory_state& memory, unsigned thread, successor_sink& sink,
                    bool skips_idle_turns) {
  origin_ = skips_idle_turns && options_.reductions.idle_turns ? &from : nullptr;
  origin_views_ = memory.views;
  touched_ = {};
  sink_ = &sink;
  const progress start{.memory = {.from = memory}};
  const thread_status& own = mirror_.status_in(from[status_position(thread)]);
  const bool expires = own.has_a_deadline && options_.timeouts == timeouts::when_idle;
  is_complete_ = true;
  if (own.is_blocked()) {
    follow(from, {thread, expires ? choice::mode::expiry : choice::mode::standstill}, 0, start);
  } else {
    take_every_way(from, thread, start);
  }
  return is_complete_;
}

// After a step that is put off, the successors could not be counted.
mirror::step walker::take(choice asked, const state& from) {
  const mirror::step taken = mirror_.take(asked, from);
  is_complete_ &= !taken.is_put_off;
  return taken;
}

memory_state walker::apply(const memory_step& step, unsigned symmetry) {
  memory_state after;
  if (!mirror_.memory().take(step, symmetry, after)) throw sighting{sighting::of::race};
  return after;
}

void walker::take_every_way(const state& from, unsigned thread, progress so_far) {
  const operation what = mirror_.intent_of(from[body_position(thread)]).what;
  if ((what == operation::wait || what == operation::notify) && mirror_.has_waits())
    return take_waking_ways(from, thread, so_far);
  choice ordinary{thread};
  if (mirror_.intent_of(from[body_position(thread)]).wants_a_node)
    ordinary = {thread, choice::mode::slot, forgotten_slot(from, thread, so_far)};
  // The oldest stores come first, as to read those tends to cover the rest.
  if (so_far.depth == 0 && so_far.memory.from.views != 0 && mirror_.memory().has_old_stores(so_far.memory.from.views))
    take_stale_ways(from, thread, so_far);
  const unsigned count = follow(from, ordinary, 0, so_far).result.ways;
  for (choice other{thread, choice::mode::way, 1}; other.operand < count; ++other.operand) {
    if (!reuses_a_forgotten_block(from, other, so_far)) follow(from, other, 0, so_far);
  }
}

// Either operation begins a step, so memory is as it was before that.
void walker::take_waking_ways(const state& from, unsigned thread, const progress& so_far) {
  const id body = from[body_position(thread)];
  const std::uint32_t cell = mirror_.cell_wanted_by(body);
  knowledge& memory = mirror_.memory().open(so_far.memory.from.views);
  const auto wake = [&](unsigned woken) { follow(from, {thread, choice::mode::wake, woken}, 0, so_far); };
  if (mirror_.intent_of(body).what == operation::wait)
    return wake(notification_for(memory, thread, cell) ? 1U << thread : 0);
  unsigned wakeable = 0;
  for (unsigned other = 0; other < mirror_.threads(); ++other) {
    const id theirs = from[body_position(other)];
    if (mirror_.status_in(from[status_position(other)]).state == activity::asleep &&
        mirror_.intent_of(theirs).what == operation::wait && mirror_.cell_wanted_by(theirs) == cell &&
        may_wake(memory, thread, other, cell))
      wakeable |= 1U << other;
  }
  if (wakeable == 0 || mirror_.intent_of(body).notifies_all) return wake(wakeable);
  for (; wakeable != 0; wakeable &= wakeable - 1) wake(wakeable & (~wakeable + 1));
}

// A pointer to an ordinary block may be disguised for a while, so that is asked only now. The block that the thread
// freed last is always tried, and is way 1.
bool walker::reuses_a_forgotten_block(const state& from, choice asked, const progress& so_far) {
  if (asked.operand < 2 || mirror_.intent_of(from[body_position(asked.thread)]).what != operation::allocate)
    return false;
  if (take(asked, from).is_put_off) return true;
  mirror::copy_of source(mirror_, from, 0);
  const std::uint64_t address = mirror_.plain().take(asked, source).found;
  const std::span<const pointers::freed_block> freed = pointers_.freed_in(from[world_position]);
  const auto found =
      std::ranges::find(freed, address, [this](const auto& each) { return pointers_.start_of(each.block); });
  if (found == freed.end() || !pointers_.is_forgotten(found->block, from, old_stores(so_far))) return false;
  // Another thread's next step may bring a pointer to light.
  touched_ = footprint::everything();
  return true;
}

void walker::take_stale_ways(const state& from, unsigned thread, const progress& so_far) {
  const id body = from[body_position(thread)];
  const intent wants = mirror_.intent_of(body);
  if (!uses_an_atomic(wants.what)) return;
  const std::uint32_t cell = mirror_.cell_wanted_by(body);
  const auto memory = [&]() -> knowledge& { return mirror_.memory().open(so_far.memory.from.views); };
  const auto oldest = [&](std::uint8_t order) {
    return mirror_.memory().model().oldest_usable(memory(), thread, cell, as_order(order));
  };
  if (memory().stores_of(cell).empty()) return;
  const bool is_conditional = wants.what >= operation::update;
  const unsigned readable = only_reads(wants.what) || is_conditional ? oldest(wants.failure_order) : 0;
  const unsigned followable = only_reads(wants.what) ? 0 : oldest(wants.order);
  if (std::max(readable, followable) > 0) touched_ = footprint::everything();
  for (unsigned age = std::max(readable, followable); age > 0; --age) {
    const id contents = memory().stores_of(cell)[age].contents;
    const bool is_open = !memory().stores_of(cell)[age - 1].is_modification;
    outcome probed{.would_write = wants.what != operation::load, .write_order = wants.order};
    if (is_conditional) {
      const mirror::step probe = take({thread, choice::mode::probe, contents}, from);
      if (probe.is_put_off) continue;
      probed = probe.result;
    }
    // An update that finds no room reads the newest store, and begins again.
    if (probed.would_write && !probed.has_failed ? is_open && age <= oldest(probed.write_order) : age <= readable)
      follow(from, {thread, choice::mode::stale, contents}, age, so_far);
    if (probed.would_write && wants.what == operation::compare_exchange_weak && age <= readable)
      follow(from, {thread, choice::mode::stale_spurious, contents}, age, so_far);
  }
}

mirror::step walker::follow(const state& from, choice asked, unsigned age, progress so_far) {
  const std::size_t trail_size = trail_ != nullptr ? trail_->size() : 0;
  const mirror::step taken = take(asked, from);
  if (taken.is_put_off) return taken;
  last_step_ = taken.number;
  touched_.add(mirror_.touched_by(taken));
  touched_.is_plain &= so_far.depth == 0 && asked.what == choice::mode::way;
  if (trail_ != nullptr) trail_->push_back({from, asked, age});
  if (taken.result.has_failed) throw sighting{sighting::of::failure, taken.copy};
  if (taken.result.is_a_witness) throw sighting{sighting::of::witness, taken.copy};
  state& reached = reached_[so_far.depth++];
  reached = from;
  write(reached, taken);
  so_far.is_fresh &= age == 0;
  so_far.was_dropped |= taken.result.was_dropped;
  if (taken.effect != 0 && so_far.memory.from.views != 0) {
    if (so_far.memory.effect != 0) so_far.memory.from = apply(so_far.memory);
    so_far.memory.effect = taken.effect;
    so_far.memory.age = age;
    so_far.only_looks &= mirror_.memory().only_looks(taken.effect);
  }

  const bool is_in_a_step = is_choosing(reached, asked.thread);
  if (is_in_a_step) touched_.is_plain = false;
  if (is_in_a_step && so_far.depth <= most_choices && taken.result.ways <= most_choices) {
    take_every_way(reached, asked.thread, so_far);
  } else {
    // What the rest of the step touches is not known.
    if (is_in_a_step) touched_ = footprint::everything();
    bool is_final = true;
    for (unsigned thread = 0; thread < mirror_.threads(); ++thread) {
      const position status = status_position(thread);
      if (!is_in_a_step) skip_silent_steps(reached, thread);
      is_final &= mirror_.status_in(reached[status]).state == activity::finished;
    }
    is_final |= taken.result.stage == phase::ended;
    if (options_.reuse_addresses && !is_final) forget_freed_nodes(reached, so_far);
    if (!is_an_idle_turn(reached, so_far) && is_complete_) {
      sink_->take({reached, so_far.memory, so_far.is_fresh, so_far.was_dropped, is_final});
    }
  }
  if (trail_ != nullptr) trail_->resize(trail_size);
  return taken;
}

bool walker::is_an_idle_turn(const state& reached, const progress& so_far) {
  if (!so_far.only_looks || origin_ == nullptr || reached.parts != origin_->parts) return false;
  if (so_far.memory.from.views == 0) return true;
  const id views = apply(so_far.memory).views;
  const memories& memory = mirror_.memory();
  return !mirror_.has_waits() || memory.digests_of(views).of_stores == memory.digests_of(origin_views_).of_stores;
}

bool walker::goes_alike(state& one, state& other, unsigned thread, bool& is_complete) {
  is_complete_ = true;
  const mirror::step first = take({thread}, one);
  const mirror::step second = take({thread}, other);
  if (is_complete_ && second.number == first.number) {
    for (state* const each : {&one, &other}) {
      write(*each, first);
      skip_silent_steps(*each, thread);
    }
    if (is_complete_) return true;
  }
  is_complete &= is_complete_;
  return false;
}

void walker::write(state& into, const mirror::step& taken) const {
  for (const assignment& each : mirror_.writes_of(taken)) into.set(each.where, each.part);
}

void walker::skip_silent_steps(state& reached, unsigned thread) {
  // A loop may be silent for ever.
  constexpr unsigned most_steps = 8;
  for (unsigned count = 0; count < most_steps && skips_silent_steps_; ++count) {
    const id body = reached[body_position(thread)];
    const id status = reached[status_position(thread)];
    const activity now = mirror_.status_in(status).state;
    if (now != activity::woken && now != activity::timed_out &&
        (now != activity::ready || !may_be_silent(mirror_.intent_of(body).what)))
      return;
    std::optional<id> writes = silent_.find({body, status, 0});
    if (!writes) {
      const mirror::step taken = take({thread}, reached);
      if (taken.is_put_off) return;
      silent_.add({body, status, 0}, writes.emplace(writes_if_silent(reached, thread, taken)));
    }
    if (writes == not_silent) return;
    if (trail_ != nullptr) trail_->push_back({reached, {thread}, 0});
    write(reached, {.writes = *writes});
  }
}

id walker::writes_if_silent(const state& from, unsigned thread, const mirror::step& taken) {
  if (!taken.reads_only_its_key || taken.effect != 0) return not_silent;
  state reached = from;
  write(reached, taken);
  const thread_status& own = mirror_.status_in(reached[status_position(thread)]);
  if (own.state != activity::ready || own.has_a_deadline || is_choosing(reached, thread) ||
      reached[world_position] != from[world_position])
    return not_silent;
  for (unsigned copy = 0; copy < mirror_.symmetries().size(); ++copy) {
    mirror::copy_of source(mirror_, from, copy);
    if (!mirror_.plain().ignores_the_heap(mirror_.symmetries().image(copy, thread), source)) return not_silent;
  }
  return taken.writes;
}

std::span<const kept_store> walker::old_stores(const progress& so_far) {
  if (so_far.memory.from.views == 0 || !mirror_.may_keep_old_stores()) return {};
  const id views = mirror_.memory().views_after(so_far.memory, 0);
  return mirror_.memory().has_old_stores(views) ? mirror_.memory().open(views).stores : std::span<const kept_store>();
}

unsigned walker::forgotten_slot(const state& from, unsigned thread, const progress& so_far) {
  constexpr unsigned most_slots = 1000;
  const std::uint32_t size = mirror_.intent_of(from[body_position(thread)]).node_size;
  const std::span<const kept_store> old = old_stores(so_far);
  for (unsigned slot = 0; slot < most_slots; ++slot) {
    if (pointers_.is_forgotten(pointers_.block_in_slot(thread, slot, size), from, old)) return slot;
  }
  throw beyond_reach();
}

void walker::forget_freed_nodes(state& reached, const progress& so_far) {
  const std::span<const pointers::freed_block> freed = pointers_.freed_in(reached[world_position]);
  freed_.assign(freed.begin(), freed.end());
  for (const pointers::freed_block& each : freed_) {
    if (each.is_a_node() && pointers_.is_forgotten(each.block, reached, {}) &&
        pointers_.is_forgotten(each.block, reached, old_stores(so_far)))
      write(reached, take({each.thread, choice::mode::forget, each.index}, reached));
  }
}

}  // namespace aqs::check::detail
