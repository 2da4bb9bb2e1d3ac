#include "private_steps.hpp"

#include <bit>
#include <utility>

#include "machine/ordinary_runtime.hpp"

namespace aqs::check::detail {

bool may_be_spinning(const machine& subject, unsigned thread) {
  const opcode next = subject.threads().pending(thread).code;
  return next.what == operation::yield || act_of(next.role) == act::breathe;
}

bool allows_private_steps(const machine& subject) noexcept {
  const scene& now = subject.now();
  // These see where the other threads stand. A witness does too, but one that is found is true.
  const bool has_an_onlooker = now.subject.observe != nullptr || now.subject.is_redundant != nullptr;
  return now.is_instrumented() && now.how.reductions.partial_order && now.how.reductions.remembered_steps &&
         !has_an_onlooker && !now.tracked.everything;
}

void take_private_steps(machine& subject, schedule& moves) {
  const std::size_t limit = moves.size() + most_private_steps;
  unsigned spinners = 0;
  unsigned untried = subject.threads().movable();
  while (untried != 0 && moves.size() < limit && !subject.failed() && !subject.has_ended() &&
         !subject.must_start_over()) {
    const auto thread = static_cast<unsigned>(std::countr_zero(untried));
    const unsigned yields = may_be_spinning(subject, thread) ? 1U << thread : 0;
    if ((yields & spinners) != 0 || !subject.has_a_private_step(thread)) {
      untried &= untried - 1;
      continue;
    }
    spinners |= yields;
    subject.take(moves.emplace_back(move_of(thread)));
    untried = subject.threads().movable();
  }
}

void take_private_steps_of(unsigned thread, machine& subject) {
  bool has_yielded = false;
  for (std::size_t count = 0; count < most_private_steps && !subject.failed() && !subject.has_ended(); ++count) {
    if (subject.threads().is_blocked(thread) || !subject.has_a_private_step(thread)) return;
    if (may_be_spinning(subject, thread) && std::exchange(has_yielded, true)) return;
    subject.take_alone(move_of(thread));
  }
}

}  // namespace aqs::check::detail
