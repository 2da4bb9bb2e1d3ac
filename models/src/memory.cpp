#include "memory.hpp"

#include <algorithm>
#include <cstring>

#include "heap.hpp"

namespace aqs::check::detail {
namespace {

constexpr std::memory_order seq_cst = std::memory_order_seq_cst;

void join(vector_clock& into, const vector_clock& other) noexcept {
  for (unsigned i = 0; i < max_threads; ++i) into[i] = std::max(into[i], other[i]);
}

void set_cell(const location& target, std::uint64_t value) noexcept {
  std::memcpy(pointer_to(target.address), &value, sizeof(value));
}

}  // namespace

memory::memory(memory_model model, unsigned threads, tracking& tracked)
    : model_(model), threads_(threads), tracked_(tracked) {}

void memory::reset() {
  for (const auto& each : locations_) each->alive = false;
  for (unsigned thread = 0; thread < threads_; ++thread) clocks_.set(thread, {});
  clock_log_.clear();
  location_log_size_ = 0;
  tracking_grew_ = false;
  running_ = 1;
}

void memory::synchronize(unsigned running_mask) {
  vector_clock all{};
  for (unsigned thread = 0; thread < threads_; ++thread) join(all, clocks_.known(thread));
  for (unsigned thread = 0; thread < threads_; ++thread) {
    begin_step(thread);
    clocks_.set(thread, {.known = all});
  }
  running_ = running_mask;
}

const location* memory::find(std::uintptr_t address) const noexcept {
  const auto found = std::ranges::lower_bound(addresses_, address);
  if (found == addresses_.end() || *found != address) return nullptr;
  const location* const target = locations_[static_cast<std::size_t>(found - addresses_.begin())].get();
  return target->alive ? target : nullptr;
}

void memory::create(unsigned thread, std::uintptr_t address, std::uint64_t kind, opcode type, std::uint64_t value) {
  const auto index = std::ranges::lower_bound(addresses_, address) - addresses_.begin();
  if (addresses_.begin() + index == addresses_.end() || addresses_.begin()[index] != address) {
    addresses_.insert(addresses_.begin() + index, address);
    locations_.insert(locations_.begin() + index, std::make_unique<location>());
  }
  location& made = change(*locations_.begin()[index]);
  made.address = address;
  made.kind = kind;
  made.type = type;
  made.alive = true;
  const bool weak = model_ == memory_model::weak;
  made.keeps_old_stores = weak && (tracked_.everything || tracked_.old_stores.contains(kind));
  made.keeps_last_uses = !weak || !made.is_atomic() || tracked_.everything || tracked_.last_uses.contains(kind);
  made.uses = {};
  made.stores.clear();
  made.since_seq_cst = 0;
  if (made.is_atomic()) made.stores.push_back({.value = value});
  static_cast<void>(clocks_.write(thread, made.uses));
  set_cell(made, value);
}

bool memory::destroy(unsigned thread, const location& target) {
  if (!target.keeps_last_uses && running_ != 0) track(tracked_.last_uses, target);
  if (!write(thread, target)) return false;
  change(target).alive = false;
  std::memset(pointer_to(target.address), poison, sizeof(cell));
  return true;
}

bool memory::read(unsigned thread, const location& target) { return clocks_.read(thread, change(target).uses); }

bool memory::write(unsigned thread, const location& target) { return clocks_.write(thread, change(target).uses); }

std::size_t memory::oldest_readable(unsigned thread, const location& target, std::memory_order order) {
  const bool is_seq_cst = effective(order) == seq_cst;
  if (running_ == 0 || (is_seq_cst && target.since_seq_cst == 0)) return 0;
  if (!target.keeps_old_stores) {
    track(tracked_.old_stores, target);
    return 0;
  }
  const std::size_t known = age_known_to(clocks_.known(thread), target);
  return is_seq_cst ? std::min(known, target.since_seq_cst) : known;
}

bool memory::load(unsigned thread, const location& target, std::memory_order order, std::size_t age) {
  location& changed = change(target);
  order = effective(order);
  clocks_.load(thread, order, changed.at_age(age).released);
  see(thread, changed, age);
  if (order == seq_cst) changed.since_seq_cst = age;
  return clocks_.read(thread, changed.uses);
}

bool memory::store(unsigned thread, const location& target, std::memory_order order, std::uint64_t value,
                   bool is_modification) {
  location& changed = change(target);
  order = effective(order);
  // First, so that this use is among what the store releases.
  if (!clocks_.read(thread, changed.uses)) return false;
  const vector_clock released =
      is_modification ? clocks_.modify(thread, order, changed.at_age(0).released) : clocks_.store(thread, order);
  forget_old_stores(changed, order);
  changed.stores.push_back({.value = value, .released = released, .is_modification = is_modification});
  changed.since_seq_cst = order == seq_cst ? 0 : changed.since_seq_cst + 1;
  see(thread, changed, 0);
  set_cell(changed, value);
  return true;
}

void memory::fence(unsigned thread, std::memory_order order) {
  order = effective(order);
  if (model_ == memory_model::weak && !tracked_.everything && !tracked_.fences) tracked_.fences = tracking_grew_ = true;
  if (order == seq_cst) {
    // Fences share what they have seen of each atomic, but do not synchronize. Taking a stamp
    // first keeps that knowledge out of what this thread has already released.
    clocks_.load(thread, std::memory_order_relaxed, {});
    clocks_.fence(thread, std::memory_order_acquire);
    const vector_clock known = clocks_.known(thread);
    for (const auto& each : locations_) {
      if (!each->alive || !each->is_atomic() || !each->keeps_old_stores) continue;
      location& changed = change(*each);
      changed.since_seq_cst = std::min(changed.since_seq_cst, age_known_to(known, changed));
      see(thread, changed, changed.since_seq_cst);
    }
  }
  clocks_.fence(thread, order);
}

void memory::on_yield(unsigned thread) {
  for (const auto& each : locations_) {
    if (!each->alive || each->stores.size() < 3 || oldest_needed(*each) < 2) continue;
    std::size_t unknown = each->stores.size();
    for (unsigned other = 0; other < threads_; ++other) {
      if (other != thread && (running_ >> other & 1U) != 0)
        unknown = std::min(unknown, age_known_to(clocks_.known(other), *each));
    }
    std::vector<std::size_t> repeats;
    for (std::size_t age = 0;
         age < unknown && repeats.size() < 3 && std::ranges::count(each->at_age(age).seen, 0U) == max_threads - 1 &&
         each->at_age(age).seen[thread] != 0;
         ++age) {
      if (each->at_age(age).value == each->at_age(0).value) repeats.push_back(age);
    }
    if (repeats.size() < 3) continue;
    location& changed = change(*each);
    changed.stores.erase(changed.stores.end() - static_cast<std::ptrdiff_t>(repeats[2]),
                         changed.stores.end() - static_cast<std::ptrdiff_t>(repeats[1]));
    if (changed.since_seq_cst > repeats[1])
      changed.since_seq_cst -= std::min(changed.since_seq_cst, repeats[2]) - repeats[1];
    dropped_stores_ = true;
  }
}

void memory::begin_step(unsigned thread) { clock_log_.push_back({thread, clocks_.get(thread)}); }

void memory::undo(mark to) {
  while (location_log_size_ > to.locations) {
    saved_location& saved = location_log_[--location_log_size_];
    std::swap(*saved.where, saved.value);
  }
  for (; clock_log_.size() > to.clocks; clock_log_.pop_back())
    clocks_.set(clock_log_.back().thread, clock_log_.back().value);
  running_ = to.running;
}

std::memory_order memory::effective(std::memory_order order) const noexcept {
  return model_ == memory_model::sequential ? seq_cst : order;
}

std::size_t memory::age_known_to(const vector_clock& known, const location& target) noexcept {
  std::size_t age = 0;
  for (; age + 1 < target.stores.size(); ++age) {
    const vector_clock& seen = target.at_age(age).seen;
    bool is_known = false;
    for (unsigned i = 0; i < max_threads; ++i) is_known |= seen[i] - 1 < known[i];
    if (is_known) break;
  }
  return age;
}

std::size_t memory::oldest_needed(const location& target) const noexcept {
  std::size_t age = 0;
  if (!target.keeps_old_stores || target.stores.size() < 2) return age;
  for (unsigned thread = 0; thread < threads_; ++thread) {
    if ((running_ >> thread & 1U) != 0) age = std::max(age, age_known_to(clocks_.known(thread), target));
  }
  return age;
}

location& memory::change(const location& target) {
  auto& changed = const_cast<location&>(target);
  if (location_log_size_ == location_log_.size()) location_log_.emplace_back();
  saved_location& saved = location_log_[location_log_size_++];
  saved.where = &changed;
  saved.value = changed;
  return changed;
}

void memory::see(unsigned thread, location& target, std::size_t age) noexcept {
  const stamp now = clocks_.now(thread);
  for (std::size_t index = target.stores.size() - age; index > 0 && target.stores[index - 1].seen[thread] == 0;
       --index) {
    target.stores[index - 1].seen[thread] = now;
  }
}

void memory::forget_old_stores(location& target, std::memory_order next_order) const {
  std::vector<store_record>& stores = target.stores;
  if (!target.keeps_old_stores) {
    stores.clear();
    return;
  }
  stores.erase(stores.begin(), stores.end() - static_cast<std::ptrdiff_t>(oldest_needed(target) + 1));
  // A spin on exchange writes the same value without end. Such a store adds nothing to the one
  // before it, if nobody else has seen it and it is not what seq_cst loads must see.
  if (stores.size() < 2 || (target.since_seq_cst == 0 && next_order != seq_cst)) return;
  const store_record& newest = stores.back();
  if (newest.is_modification && newest.value == target.at_age(1).value &&
      std::ranges::count(newest.seen, 0U) == max_threads - 1) {
    stores.pop_back();
    if (target.since_seq_cst > 0) --target.since_seq_cst;
  }
}

void memory::track(std::set<std::uint64_t>& kinds, const location& target) {
  kinds.insert(target.kind);
  tracking_grew_ = true;
}

}  // namespace aqs::check::detail
