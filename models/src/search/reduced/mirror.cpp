#include "mirror.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <tuple>

#include "machine/fiber.hpp"

namespace aqs::check::detail {
namespace {

bool may_come_in_any_order(const event& done) noexcept { return done.what <= deed::forget; }

template <std::invocable<unsigned> Rename>
unsigned threads_by(unsigned mask, Rename rename) {
  unsigned renamed = 0;
  for (; mask != 0; mask &= mask - 1) renamed |= 1U << rename(static_cast<unsigned>(std::countr_zero(mask)));
  return renamed;
}

/// The types and contents of a cell's copies may differ.
bool are_alike(const event& one, const event& other) noexcept {
  return std::tie(one.what, one.flags, one.order, one.read_order, one.follow_order, one.woken, one.cell) ==
         std::tie(other.what, other.flags, other.order, other.read_order, other.follow_order, other.woken, other.cell);
}

}  // namespace

id mirror::copy_of::part_at(position where) {
  if (log != nullptr) {
    // So that there is room for the bodies, which a signal handler may add.
    if (fiber::running() == nullptr && log->capacity() < log->size() + (2 * std::size_t{max_threads}))
      log->reserve(2 * (log->size() + max_threads));
    log->push_back(where);
  }
  const position own = mirror_.mirrored(where, copy_);
  return own != no_cell ? mirror_.tuples_.entry(own, whole_[own], copy_) : mirror_.start_[where];
}

mirror::mirror(stepper& plain, group& symmetries, const state& start, memory_model model, tracking& tracked,
               keepers* wanted, bool leaves_out_repeats)
    : plain_(plain),
      group_(symmetries),
      tracked_(tracked),
      keepers_(model == memory_model::weak && tracked.seq_cst_order && !tracked.old_stores.empty() ? wanted : nullptr),
      threads_(plain.threads()),
      first_cell_(first_cell_position(threads_)),
      start_(start),
      tuples_(symmetries, threads_, start_),
      memories_(model, threads_, plain.numbers().types(), tracked, *this, leaves_out_repeats),
      lessons_(symmetries.size()),
      entries_(symmetries.size()) {
  steps_.extend(1);
  for (unsigned thread = 0; thread < threads_; ++thread)
    taken_by_the_constructor_.push_back(plain.heap_of(start[world_position]).end_of_nodes(thread));
  for (position where = 0; where < first_cell_; ++where) {
    for (unsigned copy = 0; copy < group_.size(); ++copy) {
      const unsigned thread = where == world_position ? 0 : thread_at(where);
      entries_[copy] = start[where == world_position ? where : where + (2 * group_.image(copy, thread)) - (2 * thread)];
    }
    initial_.set(where, number(where));
  }
}

unsigned mirror::first_slot(unsigned thread, std::size_t size) const noexcept {
  return heap::slots_in(taken_by_the_constructor_[thread], size);
}

state mirror::whole_copy(const state& whole, unsigned copy) const {
  state plain = start_;
  copy_of source(*this, whole, copy);
  for (position where = 0; where < whole.parts.size(); ++where) {
    const position own = where < first_cell_ ? where : first_cell_ + tuples_.cell_in(where - first_cell_, copy);
    if (whole[where] != 0) plain.set(own, source.part_at(own));
  }
  return plain;
}

choice mirror::in_copy(choice asked, const state& from, unsigned copy) const {
  const id body = from[body_position(asked.thread)];
  asked.thread = group_.image(copy, asked.thread);
  if (asked.has_contents()) asked.operand = tuples_.entry(first_cell_ + cell_wanted_by(body), asked.operand, copy);
  if (asked.what == choice::mode::wake)
    asked.operand = threads_by(asked.operand, [&](unsigned thread) { return group_.image(copy, thread); });
  if (asked.what == choice::mode::slot) asked.operand += first_slot(asked.thread, intent_of(body).node_size);
  return asked;
}

position mirror::mirrored(position where, unsigned copy) const noexcept {
  if (where == world_position) return where;
  if (where < first_cell_) return where + (2 * group_.source(copy, thread_at(where))) - (2 * thread_at(where));
  const std::uint32_t cell = tuples_.cell_with(where - first_cell_, copy);
  return cell != no_cell ? first_cell_ + cell : no_cell;
}

mirror::step mirror::learn(choice asked, const state& from, const step_table::key& key) {
  const unsigned copies = group_.size();
  step made;
  for (unsigned copy = 0; copy < copies; ++copy) {
    copy_of source(*this, from, copy);
    source.log = &lessons_[copy].reads;
    source.log->clear();
    const choice own = in_copy(asked, from, copy);
    const std::optional<stepper::step> taken =
        puts_off_ && own.thread != plain_.last_thread() ? plain_.recall(own, source) : plain_.take(own, source);
    if (!taken) return put_off_.emplace_back(asked, from), step{.is_put_off = true};
    lessons_[copy].taken = *taken;
    // Neither is remembered, as the search ends or starts over.
    if (taken->result.has_failed || taken->result.is_a_witness)
      return {taken->result, static_cast<std::uint16_t>(copy)};
  }
  require_agreement(copies, [this](unsigned copy) { return lessons_[copy].taken.result; });
  made.result = lessons_.front().taken.result;
  number_new_cells();
  for (unsigned copy = 0; copy < copies; ++copy) mirror_lesson(copy);
  gather_events();
  if (keepers_ != nullptr) add_stand(asked.thread, key.body);
  made.effect = memories_.effect_of(asked.thread, lessons_.front().events);
  made.writes = gather_writes(from);

  const std::uint32_t cell = cell_in_key(key.body, key.status);
  assignments_.clear();
  for (const lesson& each : lessons_) {
    for (const position where : each.reads) {
      const bool is_in_the_key = where == world_position ||
                                 (where < first_cell_ ? thread_at(where) == asked.thread : where - first_cell_ == cell);
      if (!is_in_the_key && std::ranges::count(assignments_, where, &assignment::where) == 0)
        assignments_.push_back({where, from[where]});
    }
  }
  const auto is_a_body = [this](const assignment& read) {
    return read.where < first_cell_ && read.where == body_position(thread_at(read.where));
  };
  if (std::ranges::any_of(assignments_, is_a_body) && !plain_.seeks_witness()) note_shared_stacks();
  made.touched = gather_footprint(asked.thread, made);
  made.reads_only_its_key = assignments_.empty();
  made.number = number_step(made, key);
  if (made.number == steps_.size()) steps_.push_back(made);
  if (!table_.add(key, assignments_, made.number)) throw beyond_reach();
  return made;
}

id mirror::number_step(const step& made, step_table::key key) {
  const outcome& result = made.result;
  entries_of_step_.assign({key.body, key.status, key.cell, key.asked, made.writes, made.effect, made.touched,
                           result.ways, result.write_order, static_cast<id>(result.stage), result.would_write ? 1U : 0U,
                           result.was_dropped ? 1U : 0U});
  for (const assignment& read : assignments_) entries_of_step_.insert(entries_of_step_.end(), {read.where, read.part});
  return step_numbers_.intern_all<id>(entries_of_step_);
}

void mirror::note_shared_stacks() {
  if (!std::exchange(tracked_.shared_stacks, true)) throw start_over();
}

void mirror::catch_up() {
  for (unsigned turn = 0, first = plain_.last_thread(); turn < threads_; ++turn) {
    for (const auto& [asked, from] : put_off_) {
      for (unsigned copy = 0; copy < group_.size(); ++copy) {
        if (group_.image(copy, asked.thread) != (first + turn) % threads_) continue;
        copy_of source(*this, from, copy);
        choice own = in_copy(asked, from, copy);
        // The other ways will be wanted next.
        for (const unsigned count = plain_.take(own, source).result.ways;
             own.what == choice::mode::way && ++own.operand < count;)
          plain_.take(own, source);
      }
    }
  }
  put_off_.clear();
}

// The first address without a cell that each copy has read is taken to be the same cell.
void mirror::number_new_cells() {
  for (;;) {
    for (unsigned copy = 0; copy < group_.size(); ++copy) {
      const std::vector<position>& reads = lessons_[copy].reads;
      const auto found = std::ranges::find(reads, no_cell, [&](position where) { return mirrored(where, copy); });
      entries_[copy] = found != reads.end() ? *found - first_cell_ : no_cell;
    }
    require_agreement(group_.size(), [this](unsigned copy) { return entries_[copy] == no_cell; });
    if (entries_.front() == no_cell) return;
    tuples_.cell_number(entries_);
  }
}

void mirror::mirror_lesson(unsigned copy) {
  lesson& own = lessons_[copy];
  for (position& where : own.reads) where = mirrored(where, copy);
  own.writes.clear();
  for (const assignment& each : plain_.writes_of(own.taken))
    own.writes.push_back({mirrored(each.where, copy), each.part});
  own.events.clear();
  const auto source = [&](unsigned thread) { return group_.source(copy, thread); };
  for (event each : plain_.events_of(own.taken)) {
    if (each.has_a_cell()) each.cell = tuples_.cell_with(each.cell, copy);
    if (each.what == deed::synchronize) {
      note_shared_stacks();
      each.cell = threads_by(each.cell, source);
    }
    each.woken = static_cast<std::uint8_t>(threads_by(each.woken, source));
    auto place = own.events.end();
    while (may_come_in_any_order(each) && place != own.events.begin() && may_come_in_any_order(place[-1]) &&
           place[-1].cell > each.cell)
      --place;
    own.events.insert(place, each);
  }
}

void mirror::gather_events() {
  const std::vector<object_type>& types = plain_.numbers().types();
  const auto are_the_same = [&types](const event& one, const event& other) {
    return are_alike(one, other) && types[one.type].is_atomic == types[other.type].is_atomic &&
           types[one.type].is_owner == types[other.type].is_owner;
  };
  std::vector<event>& events = lessons_.front().events;
  require_agreement(group_.size(),
                    [&](unsigned copy) { return std::ranges::equal(events, lessons_[copy].events, are_the_same); });
  for (std::size_t index = 0; index < events.size(); ++index) {
    event& each = events[index];
    // All images of a cell must have one type.
    for (const lesson& other : lessons_) {
      if (types[other.events[index].type].kind < types[each.type].kind) each.type = other.events[index].type;
    }
    for (unsigned copy = 0; copy < group_.size(); ++copy) entries_[copy] = lessons_[copy].events[index].block;
    const bool is_by_the_block = std::ranges::count(entries_, no_cell) == 0;
    each.block = is_by_the_block ? tuples_.cell_number(entries_) : no_cell;
    const bool keeps_old_stores = each.is_an_access() && memories_.model().keeps_old_stores(each.type);
    for (id event::* const contents : {&event::before, &event::after}) {
      for (unsigned copy = 0; copy < group_.size(); ++copy) entries_[copy] = lessons_[copy].events[index].*contents;
      each.*contents = keeps_old_stores && each.what != deed::load ? number(first_cell_ + each.cell) : 0;
    }
  }
}

// A step with no events needs none of this kind either, and may be silent: the thread's next one tells where it stands.
void mirror::add_stand(unsigned thread, id body) {
  std::vector<event>& events = lessons_.front().events;
  const auto write = std::ranges::find_if(
      events, [](const event& each) { return each.what == deed::store || each.what == deed::modify; });
  const auto written = write != events.end() ? std::optional(plain_.numbers().types()[write->type].kind) : std::nullopt;
  const auto point_in = [&](unsigned copy) {
    return plain_.point_of(tuples_.entry(body_position(thread), body, copy));
  };
  kind_set lets_go = std::numeric_limits<kind_set>::max();
  for (unsigned copy = 0; copy < group_.size(); ++copy) {
    const std::vector<assignment>& writes = lessons_[copy].writes;
    const auto moved = std::ranges::find(writes, body_position(thread), &assignment::where);
    const id next = moved != writes.end() ? plain_.point_of(moved->part) : point_in(copy);
    keepers_->note_step(point_in(copy), next, written);
    lets_go &= keepers_->let_go_at(next, tracked_.old_stores);
  }
  if (!events.empty()) events.insert(events.begin(), {.what = deed::stand, .cell = lets_go, .before = point_in(0)});
}

id mirror::gather_writes(const state& from) {
  assignments_.clear();
  for (const lesson& each : lessons_) {
    for (const assignment& write : each.writes) {
      if (std::ranges::count(assignments_, write.where, &assignment::where) == 0) assignments_.push_back(write);
    }
  }
  for (assignment& write : assignments_) {
    for (unsigned copy = 0; copy < group_.size(); ++copy) {
      const std::vector<assignment>& own = lessons_[copy].writes;
      const auto found = std::ranges::find(own, write.where, &assignment::where);
      entries_[copy] = found != own.end() ? found->part : tuples_.entry(write.where, from[write.where], copy);
    }
    write.part = number(write.where);
  }
  return lists_.intern_all<assignment>(assignments_);
}

id mirror::gather_footprint(unsigned thread, const step& made) {
  footprint own{.is_plain = made.result == outcome{}};
  for (const lesson& each : lessons_) {
    for (const position where : each.reads) {
      if (where != world_position) own.add_read(where);
    }
  }
  for (const assignment& each : writes_of(made)) {
    if (each.where != world_position) own.add_write(each.where);
    own.is_plain &= each.where == body_position(thread) || each.where >= first_cell_ ||
                    (each.where == status_position(thread) && !status_in(each.part).is_blocked());
  }
  for (const event& each : lessons_.front().events) {
    // Under the seq_cst order it matters which of two loads ran first.
    const bool only_reads =
        each.what == deed::read || (memories_.model().acts_as_a_load(each) && !tracked_.seq_cst_order);
    if (each.has_a_cell() && !only_reads) own.add_write(first_cell_ + each.cell);
    if (each.what == deed::synchronize ||
        (each.what == deed::fence && as_order(each.order) == std::memory_order_seq_cst))
      return 0;
  }
  const std::array key{own.reads, own.writes, decltype(own.reads)(own.is_plain ? 1 : 0)};
  const id number = footprint_numbers_.intern(key);
  if (number == footprints_.size()) footprints_.push_back(own);
  return number;
}

id mirror::number(position where) {
  const id tuple = tuples_.number(where, entries_);
  describe_new_parts();
  return tuple;
}

void mirror::describe_new_parts() {
  const unsigned copies = group_.size();
  while (about_.size() < tuples_.size()) {
    const auto tuple = static_cast<id>(about_.size());
    description& made = *about_.extend(1);
    const position where = tuples_.position_of(tuple);
    if (where == world_position || where >= first_cell_) continue;
    const auto entry = [&](unsigned copy) { return tuples_.entry(where, tuple, copy); };
    if (where == status_position(thread_at(where))) {
      require_agreement(copies, [&](unsigned copy) {
        const thread_status own = plain_.status_in(entry(copy));
        return std::pair(own.state, own.has_a_deadline);
      });
      made.status = plain_.status_in(entry(0));
      continue;
    }
    require_agreement(copies, [&](unsigned copy) { return plain_.intent_of(entry(copy)); });
    made.wants = plain_.intent_of(entry(0));
    for (unsigned copy = 0; copy < copies; ++copy) entries_[copy] = plain_.cell_wanted_by(entry(copy));
    made.cell = entries_.front() != no_cell ? tuples_.cell_number(entries_) : no_cell;
  }
}

std::size_t mirror::bytes() const noexcept {
  return plain_.bytes() + tuples_.bytes() + memories_.bytes() + about_.bytes() + table_.bytes() +
         step_numbers_.bytes() + steps_.bytes() + lists_.bytes();
}

}  // namespace aqs::check::detail
