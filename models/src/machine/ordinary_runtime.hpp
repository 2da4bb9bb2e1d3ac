// What the machine and the runtime of aqs::instrument know of each other.
#pragma once

#include <ucontext.h>

#include <aqs/check/detail/request.hpp>
#include <chrono>
#include <cstdint>

#include "image/modules.hpp"
#include "request.hpp"

namespace aqs::check::detail {

/// What an operation stands for in the program. It travels as the operation's role.
enum class act : std::uint8_t {
  none,
  lock,
  lock_shared,
  unlock,
  try_in_vain,
  wait,  ///< On a condition variable, or a futex.
  wake,  ///< The end of that. Like `join`, it stays possible once it is.
  notify,
  wake_for_no_reason,
  take_permit,
  post_permit,
  run_once,
  meet,  ///< At a barrier.
  join,
  nap,
  /// As the role of an await: the call can tell, without waiting, that a lock is taken.
  attempt,
  /// A thread has made very many plain accesses in a row, and may be waiting for another.
  breathe,
  keep_books,  ///< The runtime's own business.
};

constexpr field role_of(act what) noexcept {
  return field{static_cast<std::uint8_t>(0x90 + static_cast<unsigned>(what))};
}
constexpr act act_of(field role) noexcept {
  return role > role_of(act::none) ? static_cast<act>(static_cast<unsigned>(role) - 0x90) : act::none;
}

/// As the first operand of an await, whose address is that of a 32-bit word. With no bits it need not wait.
struct guard {
  std::uint32_t bits = 0;
  std::uint32_t wants_some = 0;  ///< Otherwise they must all be clear.

  [[nodiscard]] bool admits(std::uint32_t word) const noexcept { return ((word & bits) != 0) == (wants_some != 0); }
};

/// As the first operand of operation::read_clock.
enum class reading : std::uint8_t {
  glimpse,
  shared,          ///< Without what the thread alone has seen pass.
  of_the_program,  ///< From now on the program can tell how much time has passed.
  /// A library call makes a deadline. Unless the program can tell, the thread's clock goes back to the start.
  for_a_deadline,
  after_a_nap,  ///< Which has lasted for the second operand.
  look_away,
};

/// How long a thread may stall before a reading, in nanoseconds.
inline constexpr std::int64_t a_long_stall = std::chrono::nanoseconds(std::chrono::years(1)).count();
/// The program does not look away from a longer wait, since a stall must outlast all of them together.
inline constexpr std::int64_t longest_unseen_wait = std::chrono::nanoseconds(std::chrono::hours(24)).count();

/// Bits of the `succeeded` that operation::read_clock gives.
inline constexpr std::uint64_t clock_is_watched = 1;
inline constexpr std::uint64_t clock_waits_for_idleness = 2;
inline constexpr std::uint64_t clock_was_looked_away_from = 4;
inline constexpr std::uint64_t clock_may_be_looked_away_from = 8;

class ordinary_runtime {
 public:
  ordinary_runtime() = default;
  ordinary_runtime(const ordinary_runtime&) = delete;
  ordinary_runtime& operator=(const ordinary_runtime&) = delete;

  /// Before an exploration. Gives the runtime's own share of a state.
  virtual extent attach() = 0;
  virtual void detach() noexcept = 0;
  /// Once attached: whether threads run which the program has started outside the search.
  [[nodiscard]] virtual bool has_real_threads() const noexcept = 0;
  /// Gives true if the fault is the runtime's own doing, and the thread is to go on. It may end the execution instead.
  virtual bool handle_fault(ucontext_t& interrupted, bool was_watched) noexcept = 0;

  // Inside a fiber.
  virtual void run_spawned_thread() = 0;
  /// Destroys the thread-local objects.
  virtual void end_thread() = 0;
  /// Destroys the statics that the execution has built.
  virtual void end_program() = 0;

 protected:
  ~ordinary_runtime() = default;
};

}  // namespace aqs::check::detail
