#include "machine.hpp"

#include <cstdio>
#include <exception>
#include <stdexcept>
#include <string>
#include <utility>

#include "aside.hpp"
#include "borrowed_thread.hpp"
#include "fiber.hpp"
#include "onlooker.hpp"
#include "ordinary_runtime.hpp"
#include "plain_loop.hpp"

namespace aqs::check::detail {
namespace {

machine* active_machine = nullptr;

/// A thread's peek(), where the values are not in the cells. It is no operation.
constexpr opcode peeking{.what = operation::note, .role = field{0x83}};

/// Whether the scenario's own code asked for it, where allocations and the checker's own steps happen anyway.
bool is_deliberate(opcode code) noexcept {
  return (code.what > operation::start && code.what <= operation::choose && code.line != 0) ||
         code.what == operation::read || code.what == operation::write;
}

[[noreturn, gnu::noinline]] void refuse_outside() {
  throw std::logic_error(
      "aqs::check: a model type was used outside a scenario's threads. Make it a member of the scenario, "
      "not a global or a local of the test, and use peek() in witness() and observe()");
}

std::uint64_t tell_of_a_stop(std::uintptr_t /*unused*/, std::uintptr_t /*unused*/, std::uintptr_t /*unused*/) {
  active_machine->watchers().follower()->on_stop();
  return 0;
}

machine& machine_of_this_fiber() {
  if (fiber::running() == nullptr) refuse_outside();
  return *active_machine;
}

std::uint64_t value_in(const memory_port& model, const void* cell, std::uint64_t otherwise) {
  const object* const found = model.find(address_of(cell));
  return found != nullptr ? found->newest : otherwise;
}

}  // namespace

// Scratch registers come back zero: what the search left in them could end up on the stack.
[[gnu::zero_call_used_regs("all-gpr")]] answer perform(opcode code, const void* address, std::uint64_t first,
                                                       std::uint64_t second, const char* file, const char* function) {
  // Puts the caller's registers on the stack, where the heap can see a pointer that setjmp would scramble.
  __builtin_unwind_init();
  if (fiber::running() == nullptr) {
    if (code.what == operation::fail && onlooker::is_running())
      active_machine->crash(verdict::assertion, "found that ", static_cast<const char*>(address));
    refuse_outside();
  }
  return active_machine->submit({code, address, first, second, file, function});
}

std::uint64_t newest_value(const void* cell, std::uint64_t in_the_cell) noexcept {
  if (!is_in_the_scenario() || active_machine->threads().attached() == nullptr) return in_the_cell;
  if (fiber::running() != nullptr) return perform(peeking, cell, in_the_cell, 0, "", "").value;
  return value_in(*active_machine->now().memory, cell, in_the_cell);
}

unsigned current_thread() { return machine_of_this_fiber().now().current; }
std::uint32_t current_process() { return machine_of_this_fiber().now().shared.process; }
std::uint32_t next_serial() {
  return (++machine_of_this_fiber().own_record().serials * max_threads) + current_thread();
}
const void*& innermost_hook() { return machine_of_this_fiber().own_record().innermost_hook; }
void* thread_storage() { return machine_of_this_fiber().own_record().storage.data(); }

machine::machine(const program& subject, const options& how, tracking& tracked)
    : memory_(how.memory, room_for_threads(subject), tracked), scene_(subject, how, tracked, memory_) {
  tracked.plain_accesses = scene_.is_instrumented();
  if (scene_.is_instrumented()) {
    for (unsigned thread = 0; thread < max_threads; ++thread) borrowed_thread::at(thread);
    scene_.runtimes_share = subject.runtime->attach();
    scene_.has_real_threads = subject.runtime->has_real_threads();
    scene_.outside.begin();
    scene_.outside.keep(scene_.runtimes_share);
    scene_.outside.keep({address_of(subject.callers_frames), subject.size_of_callers_frames});
  }
  active_machine = this;
}

machine::~machine() {
  scene_.held.release();
  if (scene_.is_instrumented()) scene_.subject.runtime->detach();
  active_machine = nullptr;
}

machine& machine::active() noexcept { return *active_machine; }

[[gnu::always_inline]] inline answer machine::submit(const request& asked) const noexcept {
  own_record().pending = asked;
  if (audience_.follower() != nullptr) aside(0, 0, 0, tell_of_a_stop);
  fiber::running()->suspend();
  return active_machine->answer_;
}

bool machine::access(extent used, use how, bool is_an_end) {
  constexpr std::uint32_t in_one_breath = 1U << 14U;
  operations_.data().access(used, how, is_an_end);
  if (listener* const follower = audience_.follower())
    follower->on_access({used.start, used.size, how, scene_.current, is_an_end});
  if (++accesses_ % in_one_breath == 0 && time_limit::is_up() && audience_.follower() == nullptr && !failed())
    scene_.failed = time_limit::reached();
  if (failed()) fiber::at(scene_.current).abandon();
  // Not every caller can let it breathe.
  return accesses_ >= in_one_breath;
}

void machine::claim(extent used) {
  operations_.data().keep(used, use::atomic_read);
  if (!failed()) return;
  if (listener* const follower = audience_.follower()) follower->on_stop();
  fiber::at(scene_.current).abandon();
}

void machine::note_real_lock() noexcept {
  if (current_phase() == phase::running) scene_.in_doubt.note_real_lock();
}

void machine::note_real_clock() noexcept {
  scene_.in_doubt.note_real_clock(std::exchange(own_record().has_unused_time, 1U) != 0);
}

void machine::page_in(std::uintptr_t address) const {
  for (unsigned thread = 0; thread < threads().size(); ++thread) {
    if (fiber::at(thread).hides(address)) threads().attached()->need_body(thread);
  }
}

void machine::crash(verdict kind, const char* message, const char* detail, bool is_sound) noexcept {
  is_watched = false;
  scene_.crash = kind;
  auto& text = scene_.crash_message;
  if (onlooker::is_running()) {
    static_cast<void>(std::snprintf(text.data(), text.size(), "%s %s%s", onlookers, message, detail));
    onlooker::abandon();
  }
  static_cast<void>(std::snprintf(text.data(), text.size(), "thread %u %s%s", scene_.current, message, detail));
  if (audience_.follower() != nullptr && is_sound) aside(0, 0, 0, tell_of_a_stop);
  fiber::running()->abandon();
}

void machine::fiber_body() {
  machine& self = active();
  try {
    self.phases_.run_job();
  } catch (const std::exception& escaped) {
    self.crash(verdict::assertion, "let an exception escape: ", escaped.what());
  } catch (...) {
    self.crash(verdict::assertion, "let an exception escape");
  }
  self.submit({.code = {.what = operation::finish}});
}

void machine::lend_to(pager& source, memory_port& stand_in) noexcept {
  scene_.threads.attach(&source);
  scene_.memory = &stand_in;
}

void machine::take_back() noexcept {
  scene_.threads.attach(nullptr);
  scene_.memory = &memory_;
  for (unsigned thread = 0; thread < threads().size(); ++thread) fiber::at(thread).reveal();
}

void machine::reset() {
  scene_.held.release();
  scene_.tracked.has_grown = false;
  scene_.blocks.reset();
  scene_.memory->reset();
  scene_.shared = {};
  scene_.ordinary = {};
  scene_.outside.reset();
  scene_.published.clear();
  scene_.current = 0;
  scene_.threads.reset();
  scene_.failed.reset();
  operations_.clear_staleness();
  operations_done_ = {};
  audience_.reset();
  phases_.begin();
}

std::optional<heap::order> machine::wanted_by(unsigned thread) const {
  return block_wanted_by(thread, threads().record(thread).pending);
}

bool machine::has_a_private_step(unsigned thread) {
  return scene_.is_instrumented() && !threads().is_choosing(thread) && operations_.of_the_runtime().commutes(thread) &&
         ways_of(thread).total() == 1;
}

bool machine::can_take(move chosen) {
  if (has_ended()) return false;
  if (chosen.way == move::expiry) return (threads().expirable() >> chosen.thread & 1U) != 0;
  if ((threads().movable() >> chosen.thread & 1U) == 0) return false;
  if (chosen.way < move::first_slot) return chosen.way < ways_of(chosen.thread).total();
  const std::optional<heap::order> wanted = wanted_by(chosen.thread);
  return wanted && wanted->is_for_a_node && scene_.blocks.slot_is_free(*wanted, chosen.way - move::first_slot);
}

void machine::take(move chosen) {
  take_alone(chosen);
  look_for_a_native_lock();
  if (!failed() && !has_ended() && threads().movable() == 0 && threads().expirable() == 0)
    stand_still(verdict::deadlock);
}

void machine::take_alone(move chosen) {
  const unsigned thread = scene_.current = chosen.thread;
  is_expiring_ = chosen.way == move::expiry;
  first_found_ = 0;
  accesses_ = 0;
  audience_.begin_step();
  scene_.memory->begin_step(thread);
  if (!is_expiring_) scene_.threads.begin_step(thread);
  const operation what = own_record().pending.code.what;
  if (what == operation::start) {
    fiber::at(thread).restart(&fiber_body);
    phases_.start_thread();
  }
  if (is_expiring_) {
    expire();
  } else if (what == operation::finish) {
    finish_thread();
  } else {
    carry_out(chosen.way);
    first_found_ = answer_.value;
    if (!failed() && !has_ended() && !threads().is_blocked(thread)) run_until_next_step();
  }
  if (!scene_.is_instrumented()) return;
  operations_.of_the_runtime().keep_time();
  operations_.of_the_runtime().try_guards();
}

void machine::carry_out(unsigned way) {
  const request asked = own_record().pending;
  ++operations_done_[scene_.current];
  answer_ = operations_.carry_out(asked, way);
  if (scene_.is_instrumented()) operations_.of_the_runtime().keep_time();
  // An update is told of with its commit.
  if (!failed() && asked.code.what != operation::update) audience_.hear(asked);
}

void machine::run_until_next_step() {
  const unsigned thread = scene_.current;
  fiber& own = fiber::at(thread);
  request& pending = own_record().pending;
  for (plain_loop turns; !failed();) {
    resume(own);
    if (scene_.crash) return scene_.fail_for_the_crash();
    if (failed()) return;
    own.wipe(unwinding_);
    if (pending.code.what == operation::finish) return finish_thread();
    if (current_phase() == phase::running && is_deliberate(pending.code)) users_ |= 1U << thread;
    if (scene_.how.weaken) apply_override(*scene_.how.weaken, pending);
    if (must_stop_at(pending)) break;
    if (turns.is_long()) {
      if (const std::optional<failure> endless = turns.judge(own, scene_.blocks))
        return scene_.fail(endless->kind, endless->message);
    }
    if (pending.code.role == peeking.role) {
      answer_ = {.value = value_in(*scene_.memory, pending.address, pending.first)};
      continue;
    }
    carry_out(0);
    if (has_ended() || threads().is_blocked(thread)) return;
  }
  unwinding_ = false;
  scene_.threads.end_step(thread);
}

void machine::resume(fiber& own) {
  if (!scene_.is_instrumented()) return own.resume();
  scene_.memory->begin_accesses();
  own.resume_watched(borrowed_thread::at(scene_.current).pointer());
  if (!scene_.crash && !failed()) operations_.data().end_frames();
}

bool machine::must_stop_at(const request& asked) {
  const operation what = asked.code.what;
  if (threads().attached() != nullptr && threads().attached()->wants_a_stop_at(asked)) return true;
  if (what > operation::allocate) return false;
  if (scene_.tracked.first_rules && (what == operation::notify || asked.code.role == stop_extras)) return false;
  const bool has_company = current_phase() == phase::running || scene_.is_instrumented();
  if (is_scheduling_point(what) && has_company && !commutes_with_everything(asked)) return true;
  const std::optional<heap::order> wanted = block_wanted_by(scene_.current, asked);
  if (wanted && scene_.blocks.has_vacated_slots(*wanted)) return true;
  // Alone, or with one way to go, the thread need not stop.
  return what == operation::yield || what == operation::wait || ways_of(scene_.current).total() > 1;
}

// A queue's home is never written again once it names this process, so no thread can tell when it was read.
bool machine::commutes_with_everything(const request& asked) const {
  if (asked.code.what != operation::load || asked.code.role != field::home) return false;
  const object* const target = scene_.memory->find(address_of(asked.address));
  return target != nullptr && target->newest == scene_.shared.process;
}

void machine::expire() {
  const unsigned thread = scene_.current;
  thread_record& self = own_record();
  request passing = threads().pending(thread);
  passing.code.what = operation::deadline;
  scene_.last = step_for(thread, passing);
  scene_.last.succeeded = true;
  const bool is_asleep = threads().is_asleep(thread);
  self.time_passed = is_asleep ? static_cast<std::int64_t>(passing.second) : self.time_awaited;
  self.time_awaited = 0;
  if (is_asleep) scene_.threads.wake(thread, activity::timed_out);
  scene_.memory->on_yield(thread);
  ++operations_done_[scene_.current];
  audience_.hear(passing);
}

void machine::finish_thread() {
  const unsigned thread = scene_.current;
  unwinding_ = false;
  ++operations_done_[scene_.current];
  scene_.threads.finish(thread);
  scene_.last = threads().next(thread);
  audience_.hear_of_a_finish(own_record().pending);
  phases_.end_thread();
}

void machine::look_for_a_native_lock() {
  if (threads().size() == 1 || scene_.is_instrumented() || current_phase() != phase::running ||
      (failed() && failed()->kind != verdict::data_race))
    return;
  if (const std::optional<std::string> why = scene_.in_doubt.of_a_native_lock(scene_.blocks, failed().has_value()))
    scene_.failed = {verdict::error, *why};
}

std::optional<failure> machine::fault_in_standstill(verdict kind) const {
  if (judged_by() == nullptr) {
    return failure{kind, kind == verdict::deadlock ? "every thread that has not finished is blocked"
                                                   : "threads keep running, and no schedule lets them all finish"};
  }
  const std::optional<objection> found = judged_by()->judge(true);
  if (!found) return std::nullopt;
  // A livelock keeps its name, since its trace is made in another way.
  return failure{found->is_to_waiting || kind == verdict::livelock ? kind : verdict::assertion, found->message};
}

void machine::stand_still(verdict kind) {
  scene_.failed = fault_in_standstill(kind);
  if (!failed()) scene_.shared.stage = phase::ended;
}

machine::bookmark machine::save(byte_stack& out) {
  const std::size_t start = out.size();
  scene_.save(out);
  memory_.describe(out);
  if (scene_.how.reuse_addresses) scene_.blocks.remembered(out, start);
  return {memory_.position(), audience_.history(), scene_.blocks.notes()};
}

void machine::restore(const std::byte* saved, const bookmark& mark) {
  byte_reader in(saved);
  scene_.restore(in, mark.heap_notes);
  memory_.undo(mark.undo);
  audience_.set_history(mark.history);
  if (scene_.is_instrumented()) operations_.of_the_runtime().keep_time();
}

}  // namespace aqs::check::detail
