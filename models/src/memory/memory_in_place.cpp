// What ordinary C++ adds to the memory model: objects that are known by their first use, locks, and threads that start.
#include <utility>

#include "memory.hpp"

namespace aqs::check::detail {

const object& memory::adopt(const object& found) {
  end_in_place(found.address, found.extent);
  location& made = locations_.change(locations_.entry(found.address));
  static_cast<object&>(made) = found;
  start_life(made);
  // The shadow checks its uses. A lock has one store, which each release adds to.
  made.keeps_last_uses = false;
  if (found.type.role == meeting_point) made.keeps_old_stores = made.keeps_gap = false;
  made.ranks.assign(has_order_ ? 1 : 0, {});
  made.stores.push_back({.value = found.newest});
  return made;
}

std::span<const std::unique_ptr<location>> memory::near(std::uintptr_t start, std::size_t size) const noexcept {
  constexpr std::size_t widest = 255;
  return locations_.between(start - widest, start + size);
}

bool memory::overlaps_an_atomic(std::uintptr_t start, std::size_t size) const {
  return std::ranges::any_of(near(start, size), [start](const auto& each) {
    return each->alive && each->type.role == in_place && each->end() > start;
  });
}

void memory::end_in_place(std::uintptr_t start, std::size_t size) {
  for (const auto& each : near(start, size)) {
    if (each->alive && each->is_in_place() && each->end() > start) forget(*each);
  }
}

void memory::acquire(unsigned thread, const object& point) {
  const auto& whole = static_cast<const location&>(point);
  if (has_order_) order_.acquire(thread, whole);
  clocks_.load(thread, std::memory_order_acquire, whole.stores.front().released);
}

void memory::release(unsigned thread, const object& point) {
  location& changed = locations_.change(static_cast<const location&>(point));
  if (has_order_) order_.release(thread, changed);
  join(changed.stores.front().released, clocks_.store(thread, std::memory_order_release));
}

void memory::start_thread(unsigned parent, unsigned child) {
  begin_step(child);
  vector_clock known = clocks_.known(parent);
  join(known, clocks_.known(child));
  clocks_.set(child, {.known = known});
  if (has_order_) order_.start_thread(parent, child);
  running_ |= 1U << child;
}

void memory::take_stamp(unsigned thread) noexcept {
  if (stamp_ != 0) return;
  clocks_.load(thread, std::memory_order_relaxed, {});
  stamp_ = clocks_.now(thread);
  known_ = clocks_.known(thread);
}

std::optional<rival> memory::use_bytes(const byte_access& made) {
  take_stamp(made.thread);
  return bytes_.note(made, stamp_, known_);
}

std::optional<rival> memory::end_bytes(const byte_access& made) { return bytes_.end(made, clocks_.known(made.thread)); }

void memory::begin_use(const byte_access& coming, bool is_of_an_atomic) {
  begin_accesses();
  take_stamp(coming.thread);
  if (is_of_an_atomic) bytes_.look_for_contention(coming, known_);
}

std::optional<rival> memory::end_use(const byte_access& made) {
  return bytes_.note(made, std::exchange(stamp_, 0U), clocks_.known(made.thread));
}

}  // namespace aqs::check::detail
