// Waits on an atomic, and notifications ([atomics.wait]), by the rules of ../port.hpp.
//
// WAITS  Here more ordering does not only take steps away: it decides who sleeps and who is woken. So no state covers
//        another unless the two agree on who has seen each store of an awaited atomic, and on whom each happens before.
//        None of those stores is let go, or dropped as a repeat.
#pragma once

#include <cstdint>
#include <optional>

#include "knowledge.hpp"

namespace aqs::check::detail {

/// Whether a later store than the waiter has seen happens before the notifier.
[[nodiscard]] bool may_wake(const knowledge& state, unsigned notifier, unsigned waiter, std::uint32_t cell) noexcept;
/// The age of the store after which a notification has been kept for the thread, if one has.
[[nodiscard]] std::optional<unsigned> notification_for(knowledge& state, unsigned waiter, std::uint32_t cell) noexcept;

void begin_waiting(knowledge& state, unsigned waiter, std::uint32_t cell) noexcept;
void notify(knowledge& state, unsigned notifier, const event& done) noexcept;
/// Call it once the store has its place among the others.
void note_making(knowledge& state, unsigned writer, std::uint32_t cell, unsigned age);

}  // namespace aqs::check::detail
