// The C library's locks, to which all of a scenario's threads are one. Where one would block, or wrongly let a
// second thread in, the execution ends with an error. The watchdog sees the waits that are not replaced here.
// Outside a scenario's threads, these do what the functions they replace would.
#include <pthread.h>

#include <algorithm>
#include <aqs/detail/on_exit.hpp>
#include <cerrno>
#include <cstdint>

#include "foreign_calls.hpp"
#include "machine/aside.hpp"
#include "machine/fiber.hpp"
#include "machine/machine.hpp"
#include "modelled.hpp"

namespace {

using aqs::check::verdict;
using namespace aqs::check::detail;

[[noreturn]] void refuse_to_block(const char* cure) noexcept {
  machine::active().crash(verdict::error,
                          "would block on a real lock, where no other thread of the scenario can run. Use ", cure);
}

bool is_the_scenarios(const void* lock) noexcept {
  return fiber::running() != nullptr && heap::contains(address_of(lock));
}

bool is_recursive_in_a_scenario(const pthread_mutex_t* lock) noexcept {
  constexpr int type_bits = 3;
  return fiber::running() != nullptr && (lock->__data.__kind & type_bits) == PTHREAD_MUTEX_RECURSIVE;
}

std::uint32_t mark_of(const pthread_mutex_t* lock) noexcept { return static_cast<std::uint32_t>(address_of(lock)); }

bool is_global(const void* lock) noexcept {
  return fiber::running() != nullptr && !heap::contains(address_of(lock)) &&
         !fiber::holding(address_of(lock), machine::active().threads().size());
}

int after_locking(const void* lock, int error) noexcept {
  if (fiber::running() != nullptr && (error == EDEADLK || error == ETIMEDOUT))
    refuse_to_block("aqs::basic_mutex<aqs::check::platform> and the like");
  if (is_the_scenarios(lock)) machine::active().note_real_lock();
  return error;
}

int after_locking_mutex(pthread_mutex_t* lock, int error) noexcept {
  if (error == 0 && is_global(lock)) machine::active().now().held.note_locked(lock);
  if (after_locking(lock, error) != 0 || !is_recursive_in_a_scenario(lock)) return error;
  auto& held = machine::active().own_record().recursive_locks;
  if (lock->__data.__count > 1 && std::ranges::count(held, mark_of(lock)) > 0) return 0;
  auto* const room = std::ranges::find(held, 0U);
  if (lock->__data.__count > 1 || room == held.end())
    refuse_to_block("aqs::basic_recursive_mutex<aqs::check::platform>");
  *room = mark_of(lock);
  return 0;
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved.
extern "C" int pthread_mutex_lock(pthread_mutex_t* lock) noexcept {
  if (is_watched) return modelled::lock(lock, nullptr);
  static auto* const original = runtime_function<int(pthread_mutex_t*)>("pthread_mutex_lock");
  return after_locking_mutex(lock, original(lock));
}

extern "C" int pthread_mutex_trylock(pthread_mutex_t* lock) noexcept {
  if (is_watched) return modelled::try_lock(lock);
  static auto* const original = runtime_function<int(pthread_mutex_t*)>("pthread_mutex_trylock");
  return after_locking_mutex(lock, original(lock));
}

extern "C" int pthread_mutex_timedlock(pthread_mutex_t* lock, const timespec* until) noexcept {
  if (is_watched) return modelled::lock(lock, until);
  static auto* const original = runtime_function<int(pthread_mutex_t*, const timespec*)>("pthread_mutex_timedlock");
  return after_locking_mutex(lock, original(lock, until));
}

extern "C" int pthread_mutex_clocklock(pthread_mutex_t* lock, clockid_t clock, const timespec* until) noexcept {
  if (is_watched) return modelled::lock(lock, until);
  static auto* const original =
      runtime_function<int(pthread_mutex_t*, clockid_t, const timespec*)>("pthread_mutex_clocklock");
  return after_locking_mutex(lock, original(lock, clock, until));
}

extern "C" int pthread_mutex_unlock(pthread_mutex_t* lock) noexcept {
  if (is_watched) return modelled::unlock(lock);
  static auto* const original = runtime_function<int(pthread_mutex_t*)>("pthread_mutex_unlock");
  if (is_recursive_in_a_scenario(lock) && lock->__data.__count == 1)
    std::ranges::replace(machine::active().own_record().recursive_locks, mark_of(lock), 0U);
  if (is_global(lock)) machine::active().now().held.note_unlocked(lock);
  return original(lock);
}

extern "C" int pthread_rwlock_rdlock(pthread_rwlock_t* lock) noexcept {
  if (is_watched) return modelled::lock(lock, true, nullptr);
  static auto* const original = runtime_function<int(pthread_rwlock_t*)>("pthread_rwlock_rdlock");
  return after_locking(lock, original(lock));
}

extern "C" int pthread_rwlock_wrlock(pthread_rwlock_t* lock) noexcept {
  if (is_watched) return modelled::lock(lock, false, nullptr);
  static auto* const original = runtime_function<int(pthread_rwlock_t*)>("pthread_rwlock_wrlock");
  return after_locking(lock, original(lock));
}

extern "C" int pthread_rwlock_tryrdlock(pthread_rwlock_t* lock) noexcept {
  if (is_watched) return modelled::try_lock(lock, true);
  static auto* const original = runtime_function<int(pthread_rwlock_t*)>("pthread_rwlock_tryrdlock");
  return after_locking(lock, original(lock));
}

extern "C" int pthread_rwlock_trywrlock(pthread_rwlock_t* lock) noexcept {
  if (is_watched) return modelled::try_lock(lock, false);
  static auto* const original = runtime_function<int(pthread_rwlock_t*)>("pthread_rwlock_trywrlock");
  return after_locking(lock, original(lock));
}

extern "C" int pthread_rwlock_clockrdlock(pthread_rwlock_t* lock, clockid_t clock, const timespec* until) noexcept {
  if (is_watched) return modelled::lock(lock, true, until);
  static auto* const original =
      runtime_function<int(pthread_rwlock_t*, clockid_t, const timespec*)>("pthread_rwlock_clockrdlock");
  return after_locking(lock, original(lock, clock, until));
}

extern "C" int pthread_rwlock_clockwrlock(pthread_rwlock_t* lock, clockid_t clock, const timespec* until) noexcept {
  if (is_watched) return modelled::lock(lock, false, until);
  static auto* const original =
      runtime_function<int(pthread_rwlock_t*, clockid_t, const timespec*)>("pthread_rwlock_clockwrlock");
  return after_locking(lock, original(lock, clock, until));
}

extern "C" int pthread_cond_clockwait(pthread_cond_t* condition, pthread_mutex_t* lock, clockid_t clock,
                                      const timespec* until) {
  if (is_watched) return modelled::wait(condition, lock, until);
  if (fiber::running() != nullptr) refuse_to_block("aqs::condition over aqs::basic_mutex<aqs::check::platform>");
  static auto* const original =
      runtime_function<int(pthread_cond_t*, pthread_mutex_t*, clockid_t, const timespec*)>("pthread_cond_clockwait");
  return original(condition, lock, clock, until);
}

// The C library's takes a switch of fibers for a cancellation, and lets the next caller in.
extern "C" int pthread_once(pthread_once_t* flag, void (*function)()) {
  if (is_watched && !modelled::is_the_systems(flag)) return modelled::run_once(flag, function);
  static auto* const original = runtime_function<int(pthread_once_t*, void (*)())>("pthread_once");
  if (!is_the_scenarios(flag)) return original(flag, function);
  constexpr pthread_once_t under_way = 1;
  constexpr pthread_once_t done = 2;
  machine::active().note_real_lock();
  if (*flag == under_way) refuse_to_block("aqs::basic_mutex<aqs::check::platform> and a flag for std::call_once");
  if (*flag == done) return 0;
  *flag = under_way;
  aqs::detail::on_exit start_over([flag] { *flag = PTHREAD_ONCE_INIT; });
  function();
  start_over.dismiss();
  *flag = done;
  return 0;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
