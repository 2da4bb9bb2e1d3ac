// The one word that every operation goes through.
//
//    63       56    55    54         34   33     32   31              0
//   +-----------+---------+-------------+------+------+-----------------+
//   |  backlog  | overdue |    pins     | memo | flag |      state      |
//   +-----------+---------+-------------+------+------+-----------------+
//
// state    Belongs to the hooks.
// flag     "The next release must look at the queue." Set with nobody waiting, it costs a look.
//          It may be clear with threads waiting only while some running thread is bound to set
//          it or to wake the first of them (invariant WAKE in waiters.hpp).
// memo     "The first in line wants shared mode", which spares readers a pin. It holds only while
//          there are no pins. Clear, it says nothing (invariant MEMO in waiters.hpp).
// pins     Threads that are walking the queue. No node that they can reach is freed, and the
//          destructor waits for them. A thread holds at most two, and never while it parks.
// overdue  "The first in line has been overtaken for long enough, or was promised a turn." While it is set and a
//          thread waits, newcomers do not barge. Wrongly set, it makes the lock fair for one turn; wrongly clear, it is
//          set again after the next loss.
// backlog  Roughly how many retired nodes wait to be freed. Too high delays newcomers. Too low,
//          when nodes are hung up just as the backlog is taken, leaves those for the next time.
//
// They share a word so that a release can give the state away, learn whether anyone waits, and
// keep the object alive, in one step.
#pragma once

#include <aqs/detail/platform.hpp>
#include <cstdint>

namespace aqs::detail {

namespace word {

using bits = std::uint64_t;

inline constexpr unsigned pin_shift = 34;
inline constexpr unsigned backlog_shift = 56;
inline constexpr bits state_mask = 0xffff'ffff;
inline constexpr bits flag = bits{1} << 32U;
inline constexpr bits memo = bits{1} << 33U;
inline constexpr bits one_pin = bits{1} << pin_shift;
inline constexpr bits overdue = bits{1} << 55U;
inline constexpr bits backlog_mask = ~bits{0} << backlog_shift;
inline constexpr unsigned max_backlog = backlog_mask >> backlog_shift;

constexpr std::int32_t state(bits value) noexcept { return static_cast<std::int32_t>(value & state_mask); }
constexpr bool flagged(bits value) noexcept { return (value & flag) != 0; }
constexpr unsigned pins(bits value) noexcept { return static_cast<unsigned>((value & (overdue - 1)) >> pin_shift); }
constexpr unsigned backlog(bits value) noexcept { return static_cast<unsigned>(value >> backlog_shift); }

/// Whether a node that was unlinked before this was read can be freed with no more ado.
constexpr bool is_idle(bits value) noexcept { return pins(value) == 0 && backlog(value) == 0; }

constexpr bool has_valid_memo(bits value) noexcept { return (value & memo) != 0 && pins(value) == 0; }

constexpr bits with_state(bits value, std::int32_t state) noexcept {
  return (value & ~state_mask) | static_cast<std::uint32_t>(state);
}

constexpr bits with_backlog(bits value, unsigned backlog) noexcept {
  return (value & ~backlog_mask) | (bits{backlog} << backlog_shift);
}

}  // namespace word

template <platform Platform>
using atomic_word = atomic<Platform, word::bits, role::word>;

}  // namespace aqs::detail
