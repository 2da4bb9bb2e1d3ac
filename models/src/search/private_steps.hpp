// The partial-order reduction for instrumented programs.
//
// A step is *private* if it goes one way and could as well come before any step of the other threads: an unlock, the
// end of a wait, an operation on an atomic that is not contended (memory/shadow.hpp). Whatever follows some other order
// also follows that one, so the search takes it at once. Every state that it then keeps has all its moves tried.
#pragma once

#include <cstddef>

#include "machine/machine.hpp"

namespace aqs::check::detail {

/// After one move. A thread may have private steps without end.
inline constexpr std::size_t most_private_steps = 64;

/// Is its next step a yield, or the pause that a long stretch of plain code is given?
[[nodiscard]] bool may_be_spinning(const machine& subject, unsigned thread);

[[nodiscard]] bool allows_private_steps(const machine& subject) noexcept;

/// Takes those that there are, and adds them to `moves`.
void take_private_steps(machine& subject, schedule& moves);
/// The same for one thread of a machine that is lent out.
void take_private_steps_of(unsigned thread, machine& subject);

}  // namespace aqs::check::detail
