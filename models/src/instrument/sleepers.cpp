// Condition variables and futexes. A sleeper may wake for no reason, a wake-up may pick any, and neither orders memory.
#include <linux/futex.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <climits>
#include <cstdarg>

#include "image/call_stack.hpp"
#include "mutexes.hpp"
#include "runtime/modelled.hpp"
#include "stand_in.hpp"

namespace aqs::check::detail {
namespace {

/// The C library also has an older kind of condition variable.
constexpr const char* newer_conditions = "GLIBC_2.3.2";

/// Gives false if the deadline has passed. To wake for no reason later is the same as to be slow to go on.
bool sleep_on(const void* address, std::int64_t deadline) {
  if (ask(operation::choose, act::wake_for_no_reason, address, 2).value != 0) return true;
  thread_slot& own = own_slot();
  own.sleeps_on = address;
  own.is_asleep = 1;
  const bool in_time = await(act::wake, &own.is_asleep, is_zero, deadline);
  own.sleeps_on = nullptr;
  own.is_asleep = 0;
  return in_time;
}

/// Gives one bit for each thread that it has woken.
unsigned wake_sleepers(const void* address, int most) {
  unsigned sleepers = 0;
  for (unsigned thread = 0; thread < max_threads; ++thread)
    sleepers |= books.threads[thread].sleeps_on == address ? 1U << thread : 0;
  unsigned woken = most >= std::popcount(sleepers) ? sleepers : 0;
  while (woken != sleepers && std::popcount(woken) < most) {
    unsigned left = sleepers & ~woken;
    const auto count = static_cast<unsigned>(std::popcount(left));
    for (auto skipped = ask(operation::choose, act::keep_books, nullptr, count).value; skipped > 0; --skipped)
      left &= left - 1;
    woken |= left & (~left + 1);
  }
  for (unsigned thread = 0; thread < max_threads; ++thread) {
    if ((woken >> thread & 1U) == 0) continue;
    books.threads[thread].sleeps_on = nullptr;
    books.threads[thread].is_asleep = 0;
  }
  return woken;
}

int notify(pthread_cond_t* condition, int most, const void* caller) {
  take_over(condition, sizeof(*condition), caller, "pthread_cond_signal");
  give_way();
  ask(operation::glance, act::notify, condition, wake_sleepers(condition, most));
  return 0;
}

/// The step before a sleep on an atomic. It goes by the newest value.
bool still_holds(const volatile void* atomic, const void* value, std::size_t size) {
  give_way();
  bool is_the_same = true;
  for (std::size_t index = 0; index < size; ++index)
    is_the_same &= static_cast<const volatile char*>(atomic)[index] == static_cast<const char*>(value)[index];
  perform({.what = operation::glance,
           .role = role_of(is_the_same ? act::wait : act::none),
           .size = static_cast<std::uint8_t>(size)},
          site{}, const_cast<const void*>(atomic));
  return is_the_same;
}

/// A latch and the like notify an atomic that may be gone, and know that their library does not touch it.
std::uint64_t is_notified_by_the_program(std::uintptr_t frame, std::uintptr_t /*unused*/, std::uintptr_t /*unused*/) {
  for (;;) {
    const auto* const link = static_cast<const std::uintptr_t*>(pointer_to(frame));
    for (const source_place* const caller : places_of({{.address = link[1] - 1}})) {
      if (caller->function.find("notify") != std::string::npos && !caller->is_the_users) continue;
      return caller->file.find("/c++/") == std::string::npos ? 1 : 0;
    }
    frame = link[0];
  }
}

/// Gives how many it has woken.
int wake_on(const void* atomic, int most, bool must_be_there) {
  give_way();
  if (must_be_there) ask(operation::glance, act::none, atomic);
  const unsigned woken = wake_sleepers(atomic, most);
  ask(operation::glance, act::notify, nullptr, woken, static_cast<std::int64_t>(address_of(atomic)));
  return std::popcount(woken);
}

long fail_with(int error) noexcept {
  errno = error;
  return -1;
}

long futex(const std::uint32_t* word, int call, std::uint32_t value, const timespec* time, std::uint32_t bits) {
  const int command = call & FUTEX_CMD_MASK;
  const bool has_bits = command == FUTEX_WAIT_BITSET || command == FUTEX_WAKE_BITSET;
  if (has_bits ? bits != FUTEX_BITSET_MATCH_ANY : command != FUTEX_WAIT && command != FUTEX_WAKE)
    stop_with(verdict::error, "calls futex() for something other than a plain wait or wake");
  if (command == FUTEX_WAKE || command == FUTEX_WAKE_BITSET) {
    return wake_on(word, std::max(static_cast<int>(std::min<std::uint32_t>(value, INT_MAX)), 1), false);
  }

  const std::int64_t deadline = command == FUTEX_WAIT ? deadline_after(nanoseconds_of(time)) : nanoseconds_of(time);
  if (!still_holds(word, &value, sizeof(value))) return fail_with(EAGAIN);
  return sleep_on(word, deadline) ? 0 : fail_with(ETIMEDOUT);
}

}  // namespace

int modelled::wait(pthread_cond_t* condition, pthread_mutex_t* mutex, const timespec* until) noexcept {
  take_over(condition, sizeof(*condition), AQS_CALLER, "pthread_cond_wait");
  give_way();
  // Before the unlock: the condition may be destroyed as soon as this thread has been notified.
  ask(operation::glance, act::none, condition);
  if (const int error = unlock_at_once(mutex); error != 0) return error;
  ask(operation::glance, act::wait, nullptr, 0, static_cast<std::int64_t>(address_of(condition)));
  const bool in_time = sleep_on(condition, nanoseconds_of(until));
  lock(mutex, nullptr);
  return in_time ? 0 : ETIMEDOUT;
}

extern "C" {

// With these two prelude.h replaces libstdc++'s waits on atomics. A real thread polls.
void __aqs_sleep_if(const volatile void* atomic, const void* value, std::size_t size) {
  if (!is_watched) return static_cast<void>(::usleep(1));
  if (still_holds(atomic, value, size)) sleep_on(const_cast<const void*>(atomic), no_deadline);
}

void __aqs_wake(const volatile void* atomic, int all) {
  if (!is_watched) return;
  wake_on(const_cast<const void*>(atomic), all != 0 ? INT_MAX : 1,
          aside(address_of(__builtin_frame_address(0)), 0, 0, is_notified_by_the_program) != 0);
}

int pthread_cond_wait(pthread_cond_t* condition, pthread_mutex_t* mutex) {
  if (!is_watched) return AQS_REAL(pthread_cond_wait, newer_conditions)(condition, mutex);
  return modelled::wait(condition, mutex, nullptr);
}

int pthread_cond_timedwait(pthread_cond_t* condition, pthread_mutex_t* mutex, const timespec* until) {
  if (!is_watched) return AQS_REAL(pthread_cond_timedwait, newer_conditions)(condition, mutex, until);
  return modelled::wait(condition, mutex, until);
}

int pthread_cond_signal(pthread_cond_t* condition) noexcept {
  return is_watched ? notify(condition, 1, AQS_CALLER) : AQS_REAL(pthread_cond_signal, newer_conditions)(condition);
}

int pthread_cond_broadcast(pthread_cond_t* condition) noexcept {
  return is_watched ? notify(condition, INT_MAX, AQS_CALLER)
                    : AQS_REAL(pthread_cond_broadcast, newer_conditions)(condition);
}

int pthread_cond_init(pthread_cond_t* condition, const pthread_condattr_t* how) noexcept {
  check_access(condition, sizeof(*condition), use::write);
  return AQS_REAL(pthread_cond_init, newer_conditions)(condition, how);
}

int pthread_cond_destroy(pthread_cond_t* condition) noexcept {
  if (!is_watched) return AQS_REAL(pthread_cond_destroy, newer_conditions)(condition);
  for (const thread_slot& thread : books.threads) {
    if (thread.sleeps_on == condition)
      stop_with(verdict::use_after_free, "destroys a condition variable on which another thread waits");
  }
  check_end(condition, sizeof(*condition));
  return 0;
}

long syscall(long number, ...) noexcept {
  std::array<std::uintptr_t, 6> given{};
  std::va_list arguments;
  va_start(arguments, number);
  for (std::uintptr_t& each : given) each = va_arg(arguments, std::uintptr_t);
  va_end(arguments);
  if (!is_watched) return AQS_REAL(syscall)(number, given[0], given[1], given[2], given[3], given[4], given[5]);
  if (number == SYS_gettid) return ::gettid();
  if (number != SYS_futex) stop_with(verdict::error, "calls syscall() for something other than a futex");
  take_over(nullptr, 0, AQS_CALLER, "futex");
  return futex(static_cast<const std::uint32_t*>(pointer_to(given[0])), static_cast<int>(given[1]),
               static_cast<std::uint32_t>(given[2]), static_cast<const timespec*>(pointer_to(given[3])),
               static_cast<std::uint32_t>(given[5]));
}

}  // extern "C"

}  // namespace aqs::check::detail
