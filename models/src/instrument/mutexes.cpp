// pthread's mutexes and read-write locks. Each call is one step.
#include "mutexes.hpp"

#include <cerrno>

#include "code_map.hpp"
#include "runtime/modelled.hpp"
#include "stand_in.hpp"

namespace aqs::check::detail {
namespace {

int own_mark() { return static_cast<int>(current_thread()) + 1; }

int kind_of(const pthread_mutex_t* mutex) noexcept {
  constexpr int kind_bits = 3;
  return mutex->__data.__kind & kind_bits;
}

bool is_held_again(pthread_mutex_t* mutex) {
  if (mutex->__data.__owner != own_mark() || kind_of(mutex) != PTHREAD_MUTEX_RECURSIVE) return false;
  ++mutex->__data.__count;
  return true;
}

int take(pthread_mutex_t* mutex) {
  ask(operation::acquire, act::lock, mutex);
  mutex->__data.__lock = 1;
  mutex->__data.__count = 1;
  mutex->__data.__owner = own_mark();
  ++own_slot().locks_held;
  return 0;
}

int give_up(const void* mutex, int error) {
  ask(operation::glance, act::try_in_vain, mutex);
  return error;
}

// A read-write lock's word has a count of four bits for each thread that reads, or all bits set for a writer. Writers
// release to all at the lock's address, and readers to writers alone at the next.
constexpr std::uint32_t written = ~0U;

std::uint32_t& word_of(pthread_rwlock_t* mutex) noexcept { return mutex->__data.__readers; }
std::uint32_t& writer_of(pthread_rwlock_t* mutex) noexcept { return mutex->__data.__writers; }
const void* for_writers(const pthread_rwlock_t* mutex) noexcept { return pointer_to(address_of(mutex) + 1); }
std::uint32_t one_hold() { return 1U << (4 * current_thread()); }
std::uint32_t own_holds(pthread_rwlock_t* mutex) { return word_of(mutex) / one_hold() % 16; }

int take(pthread_rwlock_t* mutex, bool is_shared) {
  ask(operation::acquire, is_shared ? act::lock_shared : act::lock, mutex);
  ++own_slot().locks_held;
  if (is_shared) {
    if (own_holds(mutex) == 15) stop_with(verdict::error, "holds one read lock more than 15 times");
    word_of(mutex) += one_hold();
    return 0;
  }
  ask(operation::acquire, act::none, for_writers(mutex));
  word_of(mutex) = written;
  writer_of(mutex) = static_cast<std::uint32_t>(own_mark());
  return 0;
}

void refuse_another_policy(const pthread_rwlock_t* mutex) noexcept {
  if (mutex->__data.__flags == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP)
    stop_with(verdict::error, "uses a read-write lock that prefers writers, which the checker does not model");
}

/// POSIX lets a thread take a read lock again, and C++ does not.
void refuse_a_second_hold(pthread_rwlock_t* mutex, const void* caller) noexcept {
  const auto is_the_standards = [](std::uintptr_t code, std::uintptr_t, std::uintptr_t) -> std::uint64_t {
    return code_map::at(code).name.starts_with("std::") ? 1 : 0;
  };
  if (writer_of(mutex) == 0 && own_holds(mutex) > 0 && aside(address_of(caller), 0, 0, is_the_standards) != 0)
    stop_with(verdict::assertion, "takes a shared lock that it already holds, which the standard leaves undefined");
}

[[noreturn]] void refuse_to_unlock() noexcept { stop_with(verdict::assertion, "unlocks a lock that it does not hold"); }

}  // namespace

int modelled::lock(pthread_mutex_t* mutex, const timespec* until) noexcept {
  take_over(mutex, sizeof(*mutex), AQS_CALLER, "pthread_mutex_lock");
  if (is_held_again(mutex)) return 0;
  if (mutex->__data.__owner == own_mark() && kind_of(mutex) == PTHREAD_MUTEX_ERRORCHECK) return EDEADLK;
  return await(act::lock, &mutex->__data.__lock, is_zero, nanoseconds_of(until)) ? take(mutex)
                                                                                 : give_up(mutex, ETIMEDOUT);
}

int modelled::try_lock(pthread_mutex_t* mutex) noexcept {
  take_over(mutex, sizeof(*mutex), AQS_CALLER, "pthread_mutex_trylock");
  if (is_held_again(mutex)) return 0;
  give_way(act::attempt);
  return mutex->__data.__lock == 0 ? take(mutex) : give_up(mutex, EBUSY);
}

int modelled::unlock(pthread_mutex_t* mutex) noexcept {
  take_over(mutex, sizeof(*mutex), AQS_CALLER, "pthread_mutex_unlock");
  if (mutex->__data.__count <= 1) give_way(act::unlock);
  return unlock_at_once(mutex);
}

int unlock_at_once(pthread_mutex_t* mutex) noexcept {
  if (mutex->__data.__owner != own_mark()) {
    ask(operation::glance, act::none, mutex);
    if (kind_of(mutex) == PTHREAD_MUTEX_ERRORCHECK) return EPERM;
    refuse_to_unlock();
  }
  if (--mutex->__data.__count > 0) return 0;
  ask(operation::release, act::unlock, mutex);
  mutex->__data.__lock = mutex->__data.__owner = 0;
  --own_slot().locks_held;
  return 0;
}

int modelled::lock(pthread_rwlock_t* mutex, bool is_shared, const timespec* until) noexcept {
  take_over(mutex, sizeof(*mutex), AQS_CALLER, "pthread_rwlock_rdlock or wrlock");
  refuse_another_policy(mutex);
  if (is_shared) refuse_a_second_hold(mutex, AQS_CALLER);
  const bool is_open =
      is_shared ? await(act::lock_shared, &writer_of(mutex), is_zero, nanoseconds_of(until), sizeof(std::uint32_t))
                : await(act::lock, &word_of(mutex), is_zero, nanoseconds_of(until));
  return is_open ? take(mutex, is_shared) : give_up(mutex, ETIMEDOUT);
}

int modelled::try_lock(pthread_rwlock_t* mutex, bool is_shared) noexcept {
  take_over(mutex, sizeof(*mutex), AQS_CALLER, "pthread_rwlock_tryrdlock or trywrlock");
  refuse_another_policy(mutex);
  give_way(act::attempt);
  return (is_shared ? writer_of(mutex) : word_of(mutex)) == 0 ? take(mutex, is_shared) : give_up(mutex, EBUSY);
}

extern "C" {

int pthread_rwlock_timedrdlock(pthread_rwlock_t* mutex, const timespec* until) noexcept {
  return is_watched ? modelled::lock(mutex, true, until) : AQS_REAL(pthread_rwlock_timedrdlock)(mutex, until);
}

int pthread_rwlock_timedwrlock(pthread_rwlock_t* mutex, const timespec* until) noexcept {
  return is_watched ? modelled::lock(mutex, false, until) : AQS_REAL(pthread_rwlock_timedwrlock)(mutex, until);
}

int pthread_rwlock_unlock(pthread_rwlock_t* mutex) noexcept {
  if (!is_watched) return AQS_REAL(pthread_rwlock_unlock)(mutex);
  take_over(mutex, sizeof(*mutex), AQS_CALLER, "pthread_rwlock_unlock");
  give_way(act::unlock);
  ask(operation::glance, act::none, mutex);
  --own_slot().locks_held;
  if (writer_of(mutex) == static_cast<std::uint32_t>(own_mark())) {
    ask(operation::release, act::unlock, mutex);
    word_of(mutex) = writer_of(mutex) = 0;
    return 0;
  }
  if (writer_of(mutex) != 0 || own_holds(mutex) == 0) refuse_to_unlock();
  ask(operation::glance, act::unlock, mutex);
  ask(operation::release, act::none, for_writers(mutex));
  word_of(mutex) -= one_hold();
  return 0;
}

int pthread_mutex_init(pthread_mutex_t* mutex, const pthread_mutexattr_t* how) noexcept {
  check_access(mutex, sizeof(*mutex), use::write);
  return AQS_REAL(pthread_mutex_init)(mutex, how);
}

int pthread_mutex_destroy(pthread_mutex_t* mutex) noexcept {
  if (!is_watched) return AQS_REAL(pthread_mutex_destroy)(mutex);
  check_end(mutex, sizeof(*mutex));
  return mutex->__data.__lock != 0 ? EBUSY : 0;
}

int pthread_rwlock_init(pthread_rwlock_t* mutex, const pthread_rwlockattr_t* how) noexcept {
  check_access(mutex, sizeof(*mutex), use::write);
  return AQS_REAL(pthread_rwlock_init)(mutex, how);
}

int pthread_rwlock_destroy(pthread_rwlock_t* mutex) noexcept {
  check_end(mutex, sizeof(*mutex));
  return AQS_REAL(pthread_rwlock_destroy)(mutex);
}

}  // extern "C"

}  // namespace aqs::check::detail
