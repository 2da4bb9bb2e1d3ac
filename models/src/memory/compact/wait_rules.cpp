#include "wait_rules.hpp"

#include <bit>

namespace aqs::check::detail {
namespace {

void reach(knowledge& state, unsigned thread, about what, std::uint32_t cell, unsigned age) noexcept {
  for (fact& each : state.facts) each.known.add(thread, each.is(what, cell) && each.detail >= age);
}

}  // namespace

bool may_wake(const knowledge& state, unsigned notifier, unsigned waiter, std::uint32_t cell) noexcept {
  return state.age_known_to(notifier, cell, about::made) < state.age_known_to(waiter, cell);
}

std::optional<unsigned> notification_for(knowledge& state, unsigned waiter, std::uint32_t cell) noexcept {
  for (unsigned age = state.age_known_to(waiter, cell); age-- > 0;) {
    if (state.stores_of(cell)[age].notifications > 0) return age;
  }
  return std::nullopt;
}

void begin_waiting(knowledge& state, unsigned waiter, std::uint32_t cell) noexcept {
  const std::optional<unsigned> age = notification_for(state, waiter, cell);
  if (!age) return;
  if (std::uint8_t& kept = state.stores_of(cell)[*age].notifications; kept != kept_store::to_all) --kept;
  reach(state, waiter, about::kept_store, cell, *age);
}

void notify(knowledge& state, unsigned notifier, const event& done) noexcept {
  const unsigned age = state.age_known_to(notifier, done.cell, about::made);
  if (done.has(event::is_kept) && state.is_awaited(done.cell)) {
    std::uint8_t& kept = state.stores_of(done.cell)[age].notifications;
    kept = done.has(event::is_to_all) || kept + 1U >= max_threads ? kept_store::to_all
                                                                  : static_cast<std::uint8_t>(kept + 1);
  }
  for (unsigned left = done.woken; left != 0; left &= left - 1)
    reach(state, static_cast<unsigned>(std::countr_zero(left)), about::kept_store, done.cell, age);
}

void note_making(knowledge& state, unsigned writer, std::uint32_t cell, unsigned age) {
  for (fact& each : state.facts) {
    if (each.is(about::made, cell) && each.detail >= age) ++each.detail;
  }
  const holder_set after_a_later_one = age > 0 ? state.fact_of_store(cell, age - 1, about::made).known : holder_set{};
  state.add(about::made, cell, age).known = after_a_later_one;
  reach(state, writer, about::made, cell, age);
}

}  // namespace aqs::check::detail
