#include "stepper.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#include "machine/fiber.hpp"
#include "machine/ordinary_runtime.hpp"
#include "machine/time_limit.hpp"
#include "search/private_steps.hpp"

namespace aqs::check::detail {
namespace {

bool names_a_cell(operation what) noexcept {
  return uses_an_atomic(what) || what == operation::futex_wait || what == operation::wait || what == operation::notify;
}

bool is_private_once_possible(const request& asked) noexcept {
  const bool ends_a_wait = act_of(asked.code.role) == act::wake || act_of(asked.code.role) == act::join;
  return asked.code.what == operation::start ||
         (asked.code.what == operation::await && ends_a_wait && asked.second == aqs::detail::instant::never);
}

/// Gives the number that the bytes had before, if they are the same.
id keep(interner& all, const byte_stack& bytes, id before) {
  const std::span<const std::byte> known = all.all(before);
  const bool is_same = known.size() == bytes.size() && std::memcmp(known.data(), bytes.at(0), bytes.size()) == 0;
  return is_same ? before : all.intern(bytes.at(0), bytes.size());
}

}  // namespace

stepper::stepper(machine& subject) : machine_(subject), scene_(subject.now()) {}

void stepper::give_back() {
  if (std::exchange(is_borrowed_, false)) machine_.take_back();
}

void stepper::borrow() {
  if (std::exchange(is_borrowed_, true)) return;
  machine_.lend_to(*this, recorder_);
  loaded_world_ = 0;
  loaded_bodies_ = {};
}

void stepper::refresh(bool seeks_witness) {
  const tracking& tracked = scene_.tracked;
  const std::array now{seeks_witness,       tracked.stack_reuse,       tracked.atomic_waits,
                       tracked.stale_homes, tracked.abandoned_objects, tracked.tried_locks};
  if (!is_out_of_date() && assumptions_ == now) return;
  assumptions_ = now;
  lessons_ = machine_.model().bytes().lessons_for_pieces();
  table_ = {};
  steps_ = {};
}

bool stepper::is_out_of_date() {
  shadow& bytes = machine_.model().bytes();
  for (const std::uint32_t piece : std::exchange(scene_.tracked.contended, {})) bytes.mark_contended(piece);
  return bytes.lessons_for_pieces() != lessons_;
}

state stepper::initial() {
  give_back();
  machine_.reset();
  borrow();
  recorder_.reset();
  state made{{keep_world()}};
  read_statuses_.fill(1);
  for (unsigned thread = 0; thread < threads(); ++thread) {
    made.set(status_position(thread), statuses_.intern(scene_.threads.status(thread)));
    made.set(body_position(thread), keep_body(thread));
  }
  return made;
}

std::optional<stepper::step> stepper::recall(choice asked, part_source& source) {
  const unsigned thread = asked.thread;
  key_ = {source.part_at(body_position(thread)), source.part_at(status_position(thread)),
          source.part_at(world_position), 0, asked.packed()};
  const std::uint32_t cell = status_in(key_.status).state == activity::ready ? cell_wanted_by(key_.body) : no_cell;
  wanted_cell_ = cell != no_cell ? first_cell_position(threads()) + cell : 0;
  if (cell != no_cell) key_.cell = source.part_at(wanted_cell_);
  const auto read = [&source](position where) { return source.part_at(where); };
  const std::optional<std::uint32_t> known = table_.find(key_, read);
  return known ? std::optional(steps_[*known]) : std::nullopt;
}

stepper::step stepper::take(choice asked, part_source& source) {
  if (const std::optional<step> known = recall(asked, source)) return *known;
  // Where the parts alone are that large, the depth-first search needs less.
  if (time_limit::is_up() || bytes() > scene_.how.memory_limit / 2) throw beyond_reach();
  load(asked, source);
  const step taken = run();
  if (!table_.add(key_, reads_, static_cast<std::uint32_t>(steps_.size()))) {
    // Fewer steps are private than when the other one ran, or else the scenario is not deterministic.
    if (is_out_of_date()) throw start_over();
    throw beyond_reach();
  }
  steps_.push_back(taken);
  return taken;
}

bool stepper::ignores_the_heap(unsigned thread, part_source& source) {
  key_ = {source.part_at(body_position(thread)), source.part_at(status_position(thread)),
          source.part_at(world_position)};
  const auto [known, is_new] = ignores_the_heap_.try_emplace({key_.body, (key_.status * max_threads) + thread});
  if (!is_new) return known->second;
  wanted_cell_ = 0;
  load({.thread = thread}, source);
  heap::hide();
  machine_.take_alone(move_of(thread));
  known->second = heap::reveal() && !machine_.failed();
  loaded_world_ = 0;
  loaded_bodies_ = {};
  return known->second;
}

const heap& stepper::heap_of(id world) {
  borrow();
  load_world(world);
  return scene_.blocks;
}

void stepper::load_world(id world) {
  if (std::exchange(loaded_world_, world) == world) return;
  byte_reader in(worlds_.all(world).data());
  scene_.shared = in.read<shared_state>();
  recorder_.restore(in);
  scene_.blocks.restore_whole(in);
  if (is_instrumented()) scene_.restore_ordinary(in);
}

void stepper::load(choice asked, part_source& source) {
  borrow();
  const unsigned thread = scene_.current = asked.thread;
  asked_ = asked;
  source_ = &source;
  reads_.clear();
  reads_.reserve(4 * std::size_t{max_threads});
  read_statuses_ = {};
  read_bodies_ = 0;
  load_world(key_.world);
  need_status(thread);
  need_body(thread);
  reads_.clear();
  // The atomics of ordinary C++ are often on a stack, and to hide it for a moment takes two system calls and a fault.
  const request& pending = scene_.threads.own_record(thread).pending;
  const std::uintptr_t wanted = pending.code.role == in_place ? address_of(pending.address) : 0;
  for (unsigned other = 0; other < threads(); ++other) {
    if (other != thread) fiber::at(other).holds(wanted) ? need_body(other) : fiber::at(other).hide();
  }
  scene_.failed.reset();
  scene_.tracked.has_grown = false;
  machine_.watchers().seek_witness(assumptions_.front());
  machine_.watchers().begin_step();
  recorder_.start(*this, asked.has_contents() ? std::optional(cells_[asked.operand].value) : std::nullopt,
                  asked.what == choice::mode::wake ? asked.operand : 0);
}

id stepper::part_at(position where) {
  if (where == wanted_cell_) return key_.cell;
  const id part = source_->part_at(where);
  // So that there is room for the bodies, which a signal handler may add.
  if (fiber::running() == nullptr && reads_.capacity() < reads_.size() + (2 * std::size_t{max_threads}))
    reads_.reserve(2 * reads_.capacity());
  reads_.push_back({where, part});
  return part;
}

void stepper::need_status(unsigned thread) {
  if (read_statuses_[thread] != 0) return;
  read_statuses_[thread] = part_at(status_position(thread));
  scene_.threads.set_status(thread, status_in(read_statuses_[thread]));
}

void stepper::need_body(unsigned thread) {
  if ((read_bodies_ >> thread & 1U) != 0) return;
  read_bodies_ |= 1U << thread;
  fiber::at(thread).reveal();
  const id body = part_at(body_position(thread));
  if (std::exchange(loaded_bodies_[thread], body) == body) return;
  byte_reader in(bodies_.all(body).data());
  scene_.threads.restore_body(thread, in);
}

bool stepper::wants_a_stop_at(const request& asked) const {
  if (asked_.what == choice::mode::probe) return asked.code.what == operation::commit;
  if (scene_.shared.stage != phase::running) return false;
  return asked.code.role == whole_node ||
         (scene_.tracked.stale_homes && asked.code.what == operation::load && asked.code.role == field::home);
}

stepper::step stepper::run() {
  const std::uint64_t operations_before = machine_.operations_by(asked_.thread);
  step taken;
  carry_out(taken);
  taken.operations = static_cast<std::uint32_t>(machine_.operations_by(asked_.thread) - operations_before);
  taken.result.has_failed = machine_.failed().has_value();
  taken.result.was_dropped = machine_.watchers().was_dropped();
  taken.result.is_a_witness = machine_.watchers().witnessed();
  taken.result.stage = scene_.shared.stage;

  if (recorder_.has_left_an_object(fiber::at(asked_.thread))) scene_.tracked.add(scene_.tracked.abandoned_objects);
  const bool is_unfit =
      scene_.held.any_is_held() || (is_instrumented() && machine_.work().of_the_runtime().is_time_rationed());
  if (taken.result.has_failed || asked_.what == choice::mode::probe || is_unfit || scene_.tracked.has_grown) {
    loaded_world_ = 0;
    loaded_bodies_ = {};
    scene_.held.release();
    if (is_unfit && !taken.result.has_failed) throw beyond_reach();
    if (scene_.tracked.has_grown) throw start_over();
    return taken;
  }

  writes_.clear();
  if (const id world = keep_world(); world != key_.world) writes_.push_back({world_position, world});
  for (unsigned thread = 0; thread < threads(); ++thread) {
    if (read_statuses_[thread] != 0) {
      const id status = statuses_.intern(scene_.threads.status(thread));
      if (status != read_statuses_[thread]) writes_.push_back({status_position(thread), status});
    }
    if (const id before = loaded_bodies_[thread]; (read_bodies_ >> thread & 1U) != 0 && keep_body(thread) != before)
      writes_.push_back({body_position(thread), loaded_bodies_[thread]});
  }
  recorder_.add_writes(writes_);
  taken.writes = lists_.intern_all<assignment>(writes_);
  taken.events = lists_.intern_all(recorder_.events());
  return taken;
}

void stepper::carry_out(step& taken) {
  outcome& result = taken.result;
  const unsigned thread = asked_.thread;
  if (scene_.shared.stage == phase::running && scene_.shared.unfinished == 0) return machine_.end_the_threads();
  unsigned way = asked_.operand;
  switch (asked_.what) {
    case choice::mode::probe: return probe(result);
    case choice::mode::standstill: return machine_.stand_still(verdict::deadlock);
    case choice::mode::forget: return scene_.blocks.forget_freed(thread, asked_.operand);
    case choice::mode::expiry: way = move::expiry; break;
    case choice::mode::wake:
    case choice::mode::stale: way = 0; break;
    case choice::mode::stale_spurious: way = 1; break;
    case choice::mode::slot: way += move::first_slot; [[fallthrough]];
    case choice::mode::way: result.ways = static_cast<std::uint16_t>(machine_.ways_of(thread).total()); break;
  }
  machine_.take_alone(move_of(thread, way));
  taken.found = machine_.first_found();
  machine_.look_for_a_native_lock();
  if (allows_private_steps(machine_)) take_private_steps_of(thread, machine_);
}

void stepper::probe(outcome& result) {
  const request& pending = machine_.own_record().pending;
  if (pending.code.what == operation::update) {
    machine_.take_alone(move_of(asked_.thread));
    result.would_write = pending.second != 0;
  } else {
    result.would_write = cells_[asked_.operand].value == pending.second;
  }
  result.write_order = pending.code.order;
}

id stepper::keep_world() {
  scratch_.truncate(0);
  scratch_.push(scene_.shared);
  recorder_.save(scratch_);
  // While threads run, each node is told its slot.
  scene_.blocks.save_whole(scratch_, scene_.shared.stage != phase::running);
  if (is_instrumented()) scene_.save_ordinary(scratch_);
  return loaded_world_ = keep(worlds_, scratch_, loaded_world_);
}

id stepper::keep_body(unsigned thread) {
  scratch_.truncate(0);
  scene_.threads.save_body(thread, scratch_);
  const id body = loaded_bodies_[thread] = bodies_.intern(scratch_);
  if (body < requests_.size()) return body;
  const request& pending = scene_.threads.own_record(thread).pending;
  const bool wants_a_node = pending.code.role == whole_node;
  requests_.push_back({intent{pending.code.what, pending.code.order, pending.code.failure_order,
                              pending.code.what == operation::notify && pending.first != 0, wants_a_node,
                              allows_private_steps(machine_) && is_private_once_possible(pending),
                              wants_a_node ? static_cast<std::uint32_t>(pending.first) : 0},
                       names_a_cell(pending.code.what) ? cells_.at(address_of(pending.address)) : no_cell,
                       points_.intern(std::array{std::bit_cast<std::uint64_t>(pending.code), address_of(pending.file),
                                                 scratch_.size()})});
  return body;
}

std::size_t stepper::bytes() const noexcept {
  return cells_.bytes() + worlds_.bytes() + bodies_.bytes() + lists_.bytes() + table_.bytes() + steps_.bytes();
}

}  // namespace aqs::check::detail
