// What the algorithm needs from its surroundings. There are two suppliers: aqs::native_platform
// and aqs::check::platform.
#pragma once

#include <aqs/detail/lean.hpp>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <type_traits>

namespace aqs::detail {

/// What an atomic is for. It changes no behaviour; it lets a platform name the atomic.
enum class role : std::uint8_t { other, word, head, tail, retired, prev, next, status, parker, owner, home, guests };

/// Why a thread spins.
enum class spin_for : std::uint8_t {
  state,           ///< It will try its hook again, and nobody else is waiting to.
  state_in_rush,   ///< The same, but other threads are queued.
  state_as_first,  ///< The same, but it is first in line, so that others may depend on it.
  event,           ///< It watches the state for what another thread must do first, such as open a latch.
  permit,          ///< It has a place in some line, and watches its parker.
  broadcast,       ///< The same, but it expects all in the line to go on at once.
  few_steps,       ///< Another thread, probably running, is a few steps from letting it in.
};

/// An absolute time on one of the two clocks that the system can sleep on.
struct instant {
  static constexpr std::int64_t never = std::numeric_limits<std::int64_t>::max();

  std::int64_t nanoseconds = never;
  bool on_wall_clock = false;
};

/// What an update would write, and whether it wants to. With std::optional in its place, g++ puts
/// stores to the stack in front of the fast paths' compare-and-swap.
template <std::regular T>
struct proposal {
  T value;
  bool wanted;
};

/// As the first argument of create(): the memory is to come from the program's operator new.
struct by_operator_new {};

template <class P>
concept platform =
    requires(typename P::template atomic<std::uint32_t, role::parker> futex, typename P::template var<int> plain,
             typename P::stop_token stop, typename P::backoff backoff, instant when, int* object,
             proposal<std::uint32_t> (*change)(std::uint32_t)) {
      // Shared data.
      { futex.exchange(0U) } -> std::same_as<std::uint32_t>;
      { plain.load() } -> std::same_as<int>;
      plain.store(0);
      // One seq_cst read-modify-write, by a function of the old value that may decline to write. Gives
      // the old value, which is the last one that the function saw. A good guess at that value saves
      // a load, and changes nothing else.
      { P::update(futex, change) } noexcept -> std::same_as<std::uint32_t>;
      { P::update(futex, change, 0U) } noexcept -> std::same_as<std::uint32_t>;
      // The same, but it may do nothing if the guess is wrong. Gives whether it wrote.
      { P::try_update(futex, change, 0U) } noexcept -> std::same_as<bool>;

      // The value of an atomic that the caller is about to destroy, and so has to itself.
      { P::last_value(futex) } noexcept -> std::same_as<std::uint32_t>;

      // Sleeps while `futex` holds the value. May return early; gives false once `when` has passed.
      { P::wait(futex, 0U, when) } noexcept -> std::same_as<bool>;
      // Wakes the sleeper on an address, after an exchange there. It does not access the address, which may
      // have been freed.
      { P::wake(static_cast<const void*>(&futex)) } noexcept;

      // Time.
      { P::template now<std::chrono::steady_clock>() } -> std::same_as<std::chrono::steady_clock::time_point>;
      { P::has_passed(when) } noexcept -> std::same_as<bool>;
      // Hints, to which either answer is safe: a mark of this moment in nanoseconds, whether more than so many have
      // passed since a mark, and whether threads that began to wait then may still be spinning. Zero marks a time long
      // ago.
      { P::mark_time() } noexcept -> std::same_as<std::int64_t>;
      { P::is_older_than(std::int64_t{0}, std::int64_t{0}) } noexcept -> std::same_as<bool>;
      { P::spins_outlast(std::int64_t{0}) } noexcept -> std::same_as<bool>;

      // Identity: the id that queries report, and a nonzero token that is cheap to get. None of these may be
      // carried over from an earlier call.
      { P::this_thread_id() } -> std::same_as<typename P::thread_id>;
      { P::this_thread_token() } noexcept -> std::same_as<std::uintptr_t>;
      { P::template thread_local_object<int>() } noexcept -> std::same_as<int&>;
      // A pointer for each thread, null at first.
      { P::innermost_hook() } noexcept -> std::same_as<const void*&>;
      // Nonzero, below 2^31, and different in the child of a fork.
      { P::this_process() } noexcept -> std::same_as<std::uint32_t>;
      // Nonzero, and different each time.
      { P::next_serial() } noexcept -> std::same_as<std::uint32_t>;

      // Cancellation.
      { stop.stop_requested() } -> std::same_as<bool>;
      typename P::template stop_callback<void (*)()>;

      // Spends the given round of a bounded spin, or gives false when the rounds or the time are up.
      { P::spin(spin_for::state, 0U, when) } noexcept -> std::same_as<bool>;
      // Lets another thread finish a few steps that cannot block.
      { backoff.pause() } noexcept;

      // Allocation. Unless asked to, it calls nothing that a lock might guard.
      { P::template create<int>(by_operator_new{}) } -> std::same_as<int*>;
      { P::template create<int>() } -> std::same_as<int*>;
      { P::destroy(object) } noexcept;
      { P::backlog_limit } -> std::convertible_to<unsigned>;
      { P::read_holds_per_chunk } -> std::convertible_to<std::size_t>;
    };

template <platform Platform, class T, role Role = role::other>
  requires std::is_trivially_copyable_v<T>
using atomic = typename Platform::template atomic<T, Role>;

template <platform Platform, std::copyable T>
using var = typename Platform::template var<T>;

}  // namespace aqs::detail
