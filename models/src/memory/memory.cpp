#include "memory.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

namespace aqs::check::detail {
namespace {

const location& whole(const object& found) noexcept { return static_cast<const location&>(found); }

void set_cell(location& target, std::uint64_t value) noexcept {
  target.newest = value;
  if (!target.is_in_place()) std::memcpy(pointer_to(target.address), &value, sizeof(value));
}

// OWNER  A lock's owner is only ever compared with the reader's own token. As long as nobody overwrites
//        another thread's token, every store that a thread could read gives the answer that the newest gives.
bool is_owner(const location& target) noexcept { return is_an_owner(target.type); }

bool is_token_of(unsigned thread, const store_record& store) noexcept {
  return store.value != 0 && store.writer == thread;
}

}  // namespace

memory::memory(memory_model model, unsigned threads, tracking& tracked)
    : model_(model), threads_(threads), tracked_(tracked), order_(threads, locations_, clocks_, tracked) {}

void memory::reset() {
  has_order_ = tracked_.seq_cst_order;
  locations_.reset();
  order_.reset();
  bytes_.reset();
  for (unsigned thread = 0; thread < threads_; ++thread) clocks_.set(thread, {});
  clock_log_.clear();
  running_ = 1;
}

void memory::synchronize(unsigned running_mask) {
  vector_clock all{};
  for (unsigned thread = 0; thread < threads_; ++thread) join(all, clocks_.known(thread));
  for (unsigned thread = 0; thread < threads_; ++thread) {
    begin_step(thread);
    clocks_.set(thread, {.known = all});
  }
  if (has_order_) order_.synchronize();
  running_ = running_mask;
}

std::vector<const object*> memory::atomics() const {
  std::vector<const object*> all;
  for (const auto& each : locations()) {
    if (each->alive && each->is_atomic()) all.push_back(each.get());
  }
  return all;
}

bool memory::create(unsigned thread, std::uintptr_t address, std::uint64_t kind, opcode type, std::uint64_t value) {
  const bool is_variable = type.what == operation::create_var;
  const std::uintptr_t end = address + (is_variable ? value : sizeof(cell));
  for (const auto& each : locations()) {
    if ((!each->alive && !each->lingers) || each->address >= end || each->end() <= address) continue;
    if (!write_last(thread, *each)) return false;
    forget(*each);
  }
  location& made = locations_.change(locations_.entry(address));
  made.kind = kind;
  made.type = type;
  made.extent = end - address;
  start_life(made);
  static_cast<void>(clocks_.write(thread, made.uses));
  set_cell(made, is_variable ? 0 : value);
  if (!made.is_atomic()) return true;
  const bool publishes = type.order == static_cast<std::uint8_t>(std::memory_order_release);
  if (has_order_) order_.create(thread, made, publishes);
  made.stores.push_back({.value = value,
                         .released = publishes ? clocks_.store(thread, std::memory_order_release) : vector_clock{},
                         .writer = static_cast<std::uint8_t>(thread)});
  return true;
}

void memory::start_life(location& made) const {
  made.alive = true;
  const bool weak = model_ == memory_model::weak;
  made.keeps_old_stores =
      weak && (tracked_.everything || tracked_.all_old_stores || tracked_.old_stores.contains(made.kind));
  made.keeps_gap = weak && !made.keeps_old_stores && tracked_.gaps.contains(made.kind);
  made.keeps_last_uses = !weak || !made.is_atomic() || tracked_.everything || tracked_.last_uses.contains(made.kind);
  made.uses = {};
  made.stores.clear();
  made.ranks.clear();
  made.since_seq_cst = 0;
  made.has_gap = false;
}

bool memory::destroy(unsigned thread, const object& found, bool lingers) {
  const location& target = whole(found);
  if (!write_last(thread, target)) return false;
  if (target.alive) std::memset(pointer_to(target.address), poison, sizeof(cell));
  forget(target);
  locations_.change(target).lingers = lingers && running_ != 0;
  return true;
}

bool memory::destroy_all_in(unsigned thread, std::uintptr_t start, std::size_t size) {
  return std::ranges::all_of(locations(), [&](const auto& each) {
    return (!each->alive && !each->lingers) || each->address - start >= size || destroy(thread, *each, false);
  });
}

void memory::forget_all_in(std::uintptr_t start, std::size_t size) {
  for (const auto& each : locations()) {
    if (each->address - start < size) forget(*each);
  }
}

bool memory::write_last(unsigned thread, const location& target) {
  if (target.alive && !target.keeps_last_uses && running_ != 0) tracked_.add(tracked_.last_uses, target.kind);
  return write(thread, target);
}

void memory::forget(const location& target) {
  location& changed = locations_.change(target);
  changed.alive = changed.lingers = false;
}

bool memory::read(unsigned thread, const object& found) {
  return clocks_.read(thread, locations_.change(whole(found)).uses);
}

bool memory::write(unsigned thread, const object& found) {
  return clocks_.write(thread, locations_.change(whole(found)).uses);
}

void memory::list_placings(unsigned thread, const object& found, opcode code, std::uint64_t expected,
                           std::vector<placing>& all) {
  const location& target = whole(found);
  const auto writes_after = [&](std::size_t age) {
    return !only_reads(code.what) && (!compares(code.what) || target.at_age(age).value == expected);
  };
  const auto add = [&](std::size_t age, bool writes, bool is_spurious) {
    all.push_back({age, target.at_age(age).value, writes, is_spurious});
  };
  // A compare-and-swap that fails is a load, and may be as stale as one.
  const std::size_t readable = only_reads(code.what) || compares(code.what)
                                   ? oldest_readable(thread, target, static_cast<std::memory_order>(code.failure_order))
                                   : 0;
  const std::size_t followable =
      only_reads(code.what) ? 0 : oldest_followable(thread, target, static_cast<std::memory_order>(code.order));

  all.clear();
  add(0, writes_after(0), false);
  for (std::size_t age = 1; age <= readable; ++age) {
    if (!writes_after(age)) add(age, false, false);
  }
  for (std::size_t age = 0; code.what == operation::compare_exchange_weak && age <= readable; ++age) {
    if (writes_after(age)) add(age, false, true);
  }
  for (std::size_t age = 1; age <= followable; ++age) {
    if (writes_after(age) && target.is_open(age)) add(age, true, false);
  }
}

bool memory::has_room(const object& found, access wanted) {
  return !tracked_.first_rules && whole(found).is_open(wanted.age) &&
         wanted.age <= oldest_followable(wanted.thread, whole(found), wanted.order);
}

std::size_t memory::oldest_readable(unsigned thread, const location& target, std::memory_order order) {
  if (is_held_to_newest(thread, target, order)) return 0;
  if (target.keeps_old_stores) return oldest_kept(thread, target, order);
  if (is_owner(target)) return 0;
  if (!target.keeps_gap) {
    tracked_.add(tracked_.gaps, target.kind);
  } else if (!target.newest_is_known_to(clocks_.known(thread))) {
    tracked_.add(tracked_.old_stores, target.kind);
  }
  return 0;
}

std::size_t memory::oldest_followable(unsigned thread, const location& target, std::memory_order order) {
  if (is_held_to_newest(thread, target, order)) return 0;
  if (target.keeps_old_stores) return oldest_kept(thread, target, order);
  if (!target.keeps_gap) {
    tracked_.add(tracked_.gaps, target.kind);
  } else if (target.has_gap && !reaches(clocks_.known(thread), target.past_gap)) {
    tracked_.add(tracked_.old_stores, target.kind);
  }
  return 0;
}

bool memory::is_held_to_newest(unsigned thread, const location& target, std::memory_order order) const {
  if (!is_weak_now()) return true;
  if (order != seq_cst || target.since_seq_cst > 0) return false;
  return !has_order_ || (!target.keeps_old_stores && !order_.may_precede_newest(thread, target));
}

std::size_t memory::oldest_kept(unsigned thread, const location& target, std::memory_order order) const {
  const std::size_t known = age_known_to(thread, target);
  if (has_order_) return order_.oldest_allowed(target, {thread, order, known});
  return order == seq_cst ? std::min(known, target.since_seq_cst) : known;
}

bool memory::load(const object& found, access done) {
  const location& target = whole(found);
  location& changed = locations_.change(target);
  done.order = effective(done.order);
  if (is_owner(target)) {
    done.is_informed =
        target.keeps_old_stores && is_token_of(done.thread, target.at_age(age_known_to(done.thread, target)));
  }
  note_read(target, done);
  if (keeps_order()) order_.load(changed, done);
  clocks_.load(done.thread, done.order, changed.at_age(done.age).released);
  if (!is_owner(target) || target.keeps_old_stores) see(done.thread, changed, done.age);
  if (done.order == seq_cst) changed.since_seq_cst = std::min(changed.since_seq_cst, done.age);
  return clocks_.read(done.thread, changed.uses);
}

bool memory::store(const object& found, access done, std::uint64_t value, bool is_modification) {
  const location& target = whole(found);
  location& changed = locations_.change(target);
  const unsigned thread = done.thread;
  const std::memory_order order = done.order = effective(done.order);
  const store_record& before = target.at_age(done.age);
  // First, so that this use is among what the store releases.
  if (!clocks_.read(thread, changed.uses, is_modification && acquires(order) ? before.released : vector_clock{}))
    return false;
  if (is_modification) note_read(target, done);
  if (order == seq_cst) note_for_order(tracked_.has_seq_cst_operations);
  // A seq_cst load of this store would precede an operation that has run.
  if (done.age > target.since_seq_cst) note_for_order(tracked_.has_unordered_message);
  if (is_owner(target) && is_weak_now() && !target.keeps_old_stores && before.writer != thread && before.value != 0 &&
      (running_ >> before.writer & 1U) != 0)
    tracked_.add(tracked_.old_stores, target.kind);

  const std::size_t index = target.index_of(done.age) + 1;
  const std::size_t needed = target.keeps_old_stores ? oldest_needed(target) + 2 : 1;
  // A spin on exchange writes the same value without end. Such a store adds nothing to the one
  // before it, if nobody else has seen it and it is not what seq_cst loads must see.
  const bool follows_a_repeat = needed > 2 && done.age == 0 && (is_modification || tracked_.first_rules) &&
                                before.is_modification && before.value == target.at_age(1).value &&
                                std::ranges::count(before.seen, 0U) == max_threads - 1 &&
                                (has_order_ ? target.since_seq_cst > 0 : target.since_seq_cst > 0 || order == seq_cst);

  if (has_order_) order_.store(changed, done, is_modification);
  changed.stores.insert(
      changed.stores.begin() + static_cast<std::ptrdiff_t>(index),
      {.value = value,
       .released = is_modification ? clocks_.modify(thread, order, before.released) : clocks_.store(thread, order),
       .seen = done.age > 0 ? target.stores[index].seen : vector_clock{},
       .is_modification = is_modification,
       .writer = static_cast<std::uint8_t>(thread),
       .order = order});
  if (done.age <= changed.since_seq_cst)
    changed.since_seq_cst = order == seq_cst ? done.age : changed.since_seq_cst + 1;
  if (!is_modification) {
    changed.has_gap = true;
    changed.past_gap = {};
  }
  see(thread, changed, done.age);
  changed.stores[index].made[thread] = clocks_.now(thread);
  if (done.age == 0) set_cell(changed, value);

  changed.drop_stores(0, changed.stores.size() - needed);
  if (follows_a_repeat) changed.drop_stores(changed.index_of(1), changed.index_of(0));
  if (is_weak_now() && is_modification && !tracked_.first_rules) drop_repeats(changed);
  return true;
}

void memory::note_read(const location& target, const access& done) {
  if (!is_weak_now() || has_order_) return;
  if (done.order == seq_cst) note_for_order(tracked_.has_seq_cst_operations);
  if (!done.is_informed) return;
  bool is_ordered = done.order == seq_cst && target.since_seq_cst == 0;
  if (target.keeps_old_stores) {
    // A release and an acquire order what is before the one and after the other, but not themselves.
    const std::memory_order stored = target.at_age(done.age).order;
    is_ordered =
        done.order == seq_cst ? stored == seq_cst : stored != seq_cst && releases(stored) && acquires(done.order);
    is_ordered = is_ordered || done.age == age_known_to(done.thread, target);
  } else if (target.keeps_gap && !is_owner(target)) {
    is_ordered =
        (is_ordered && target.at_age(0).order == seq_cst) || target.newest_is_known_to(clocks_.known(done.thread));
  }
  if (!is_ordered) note_for_order(tracked_.has_unordered_message);
}

void memory::note_for_order(bool& fact) {
  if (!is_weak_now()) return;
  fact = true;
  if (tracked_.has_seq_cst_operations && tracked_.has_unordered_message) tracked_.add_seq_cst_order();
}

void memory::fence(unsigned thread, std::memory_order order) {
  order = effective(order);
  if (is_weak_now()) tracked_.add(tracked_.fences);
  if (is_weak_now() && order == seq_cst) {
    tracked_.add(tracked_.seq_cst_fences);
    tracked_.add_seq_cst_order();
    // Taking a stamp keeps what the fence sees out of what this thread has already released.
    clocks_.load(thread, std::memory_order_relaxed, {});
    clocks_.fence(thread, std::memory_order_acquire);
  }
  // In the order of execution, fences share what they have seen of each atomic.
  for (const auto& each : locations()) {
    if (order != seq_cst || has_order_) break;
    if (!each->alive || !each->is_atomic() || !each->keeps_old_stores) continue;
    location& changed = locations_.change(*each);
    changed.since_seq_cst = std::min(changed.since_seq_cst, age_known_to(thread, changed));
    see(thread, changed, changed.since_seq_cst);
  }
  clocks_.fence(thread, order);
  if (keeps_order()) order_.fence(thread, order);
}

bool memory::may_wake(unsigned notifier, unsigned waiter, const object& found) const {
  const location& target = whole(found);
  return target.age_made_before(clocks_.known(notifier)) < age_known_to(waiter, target);
}

void memory::wake(unsigned notifier, unsigned waiter, const object& found) {
  const location& target = whole(found);
  begin_step(waiter);
  catch_up(waiter, target, target.age_made_before(clocks_.known(notifier)));
}

void memory::keep_notification(unsigned notifier, const object& found, bool to_all) {
  const location& target = whole(found);
  if (!target.keeps_old_stores) return;
  const std::size_t index = target.index_of(target.age_made_before(clocks_.known(notifier)));
  std::uint8_t& kept = locations_.change(target).stores[index].notifications;
  kept = to_all || kept + 1U >= threads_ ? store_record::to_all : static_cast<std::uint8_t>(kept + 1);
}

bool memory::take_notification(unsigned waiter, const object& found) {
  const location& target = whole(found);
  if (!target.keeps_old_stores) tracked_.add(tracked_.old_stores, target.kind);
  for (std::size_t age = age_known_to(waiter, target); age-- > 0;) {
    if (target.at_age(age).notifications == 0) continue;
    std::uint8_t& kept = locations_.change(target).stores[target.index_of(age)].notifications;
    if (kept != store_record::to_all) --kept;
    catch_up(waiter, target, age);
    return true;
  }
  return false;
}

void memory::catch_up(unsigned thread, const location& target, std::size_t age) {
  clocks_.load(thread, std::memory_order_relaxed, {});
  see(thread, locations_.change(target), age);
}

void memory::begin_step(unsigned thread) {
  locations_.begin_step();
  bytes_.begin_step();
  clock_log_.push_back({thread, clocks_.get(thread)});
}

void memory::undo(mark to) {
  locations_.undo(to.locations);
  order_.undo(to.order);
  bytes_.undo(to.bytes);
  for (; clock_log_.size() > to.clocks; clock_log_.pop_back())
    clocks_.set(clock_log_.back().thread, clock_log_.back().value);
  running_ = to.running;
}

void memory::forget_log() noexcept {
  locations_.forget_log();
  order_.forget_log();
  bytes_.forget_log();
  clock_log_.clear();
}

std::memory_order memory::effective(std::memory_order order) const noexcept {
  return model_ == memory_model::sequential ? seq_cst : order;
}

std::size_t memory::oldest_needed(const location& target) const noexcept {
  std::size_t age = 0;
  if (!target.keeps_old_stores || target.stores.size() < 2) return age;
  for (unsigned thread = 0; thread < threads_; ++thread) {
    if ((running_ >> thread & 1U) != 0) age = std::max(age, age_known_to(thread, target));
  }
  return age;
}

void memory::see(unsigned thread, location& target, std::size_t age) noexcept {
  const stamp now = clocks_.now(thread);
  for (std::size_t index = target.stores.size() - age; index > 0 && target.stores[index - 1].seen[thread] == 0;
       --index) {
    target.stores[index - 1].seen[thread] = now;
  }
  if (target.past_gap[thread] == 0) target.past_gap[thread] = now;
}

}  // namespace aqs::check::detail
