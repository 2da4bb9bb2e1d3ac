// What the stand-ins for the C library are written with. They run in the calling thread's fiber, are not instrumented,
// and take steps only where they say so. So they change a lock's bytes as they please.
#pragma once

#include <dlfcn.h>

#include <array>
#include <atomic>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <ctime>

#include "machine/aside.hpp"
#include "machine/machine.hpp"
#include "machine/ordinary_runtime.hpp"

namespace aqs::check::detail {

inline constexpr std::int64_t no_deadline = aqs::detail::instant::never;

/// A function to call when a thread or the program ends. It is in the scenario's heap.
struct last_wish {
  void (*function)(void*);
  void* argument;
  std::uint64_t key;  ///< For the value of a pthread key.
  last_wish* next;
};

/// It has no padding.
struct thread_slot {
  enum class standing : std::uint8_t { unused, joinable, detached, joined };

  std::uint32_t is_running = 0;
  std::uint32_t is_asleep = 0;
  const void* sleeps_on = nullptr;
  void* (*body)(void*) = nullptr;
  void* value = nullptr;  ///< The body's argument, and then its result.
  last_wish* thread_locals = nullptr;
  last_wish* specifics = nullptr;
  standing use = standing::unused;
  /// Once it is joined: the thread that knows all it did, and so may start another in its place.
  std::uint8_t heir = 0;
  std::uint16_t looks_at_the_clock = 0;
  std::uint32_t locks_held = 0;
};

/// The runtime's share of a state.
struct runtime_books {
  std::array<thread_slot, max_threads> threads{};
  last_wish* statics = nullptr;
  last_wish* keys = nullptr;
};

inline constinit runtime_books books{};

/// Some of the functions that have been entered in this exploration.
inline constinit std::array<std::uintptr_t, 4096> entered{};

inline thread_slot& own_slot() { return books.threads[current_thread()]; }

/// Ends the execution. The message follows the thread's name.
[[noreturn]] inline void stop_with(verdict kind, const char* message, const char* detail = "") noexcept {
  machine::active().crash(kind, message, detail);
}

/// For a thread that has made very many plain accesses in a row.
void breathe() noexcept;

/// Checks a plain access.
void check_access(const volatile void* address, std::size_t size, use how) noexcept;

/// The same for a read that a loop may wait on. Another thread may run after it.
void check_poll(const void* address, std::size_t size) noexcept;

template <class T>
  requires(!std::is_function_v<T>)
void check_pointer(T* const* pointer, use how) noexcept {
  check_access(static_cast<const void*>(pointer), sizeof(T*), how);
}

/// Checks that the object may be destroyed.
void check_end(const void* address, std::size_t size) noexcept;

/// For an object that a stand-in is about to use. It fails the execution if that is gone, or if the code at `caller`
/// is out of the checker's sight.
void take_over(const void* object, std::size_t size, const void* caller, const char* call) noexcept;

[[gnu::always_inline]] inline answer ask(operation what, act meant, const void* address = nullptr,
                                         std::uint64_t first = 0, std::int64_t second = 0) {
  return perform({.what = what, .role = role_of(meant)}, site{}, address, first, static_cast<std::uint64_t>(second));
}

/// A step that can be taken once the word passes. Gives false if the deadline comes first. For a trace, `detail` is the
/// thread that is joined, or else how far into its lock the word is.
[[gnu::always_inline]] inline bool await(act meant, const void* word, guard wanted, std::int64_t deadline = no_deadline,
                                         std::size_t detail = 0) {
  return perform({.what = operation::await, .role = role_of(meant), .size = static_cast<std::uint8_t>(detail)}, site{},
                 word, std::bit_cast<std::uint64_t>(wanted), static_cast<std::uint64_t>(deadline))
             .succeeded != 0;
}

/// Another thread may run here.
[[gnu::always_inline]] inline void give_way(act meant = act::none) { await(meant, nullptr, {}); }

inline constexpr guard is_zero{~0U, 0};
inline constexpr guard is_not_zero{~0U, 1};

/// Null, and a time too far off to count, are no deadline.
inline std::int64_t nanoseconds_of(const timespec* time) noexcept {
  constexpr std::int64_t per_second = 1'000'000'000;
  if (time == nullptr || time->tv_sec >= (no_deadline / per_second) - 1) return no_deadline;
  return time->tv_sec < 0 ? 0 : (time->tv_sec * per_second) + time->tv_nsec;
}

/// The deadline that is that far from now.
std::int64_t deadline_after(std::int64_t nanoseconds) noexcept;

template <auto* StandIn>
  requires std::is_function_v<std::remove_pointer_t<decltype(StandIn)>>
decltype(StandIn) real(const char* name, const char* version = nullptr) noexcept {
  // A static with a guard would call one of these.
  static constinit std::atomic<void*> kept{nullptr};
  void* found = kept.load(std::memory_order_relaxed);
  if (found == nullptr) {
    found = version != nullptr ? ::dlvsym(RTLD_NEXT, name, version) : ::dlsym(RTLD_NEXT, name);
    kept.store(found, std::memory_order_relaxed);
  }
  return std::bit_cast<decltype(StandIn)>(found);
}

}  // namespace aqs::check::detail

/// The library's own version of a function that has a stand-in. A version may follow the name.
#define AQS_REAL(name, ...) ::aqs::check::detail::real<&name>(#name __VA_OPT__(, ) __VA_ARGS__)
#define AQS_CALLER __builtin_return_address(0)

// For a function of the C++ library, by the name that the linker has for it.
#define AQS_STAND_IN(result, name, symbol, parameters) \
  result name parameters noexcept __asm__(symbol);     \
  static constexpr const char* name##_symbol = symbol; \
  result name parameters noexcept
#define AQS_THROWING_STAND_IN(result, name, symbol, parameters) \
  result name parameters __asm__(symbol);                       \
  static constexpr const char* name##_symbol = symbol;          \
  result name parameters
#define AQS_REAL_MANGLED(name) real<&name>(name##_symbol)
