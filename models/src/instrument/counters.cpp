// POSIX semaphores, and pthread's barriers and spin locks. Each call is one step.
#include <pthread.h>
#include <semaphore.h>

#include <cerrno>
#include <climits>

#include "stand_in.hpp"

namespace aqs::check::detail {
namespace {

/// The C library keeps them in the first word too, so its sem_init() serves.
std::uint32_t& permits_of(sem_t* semaphore) noexcept { return *reinterpret_cast<std::uint32_t*>(semaphore); }

int take_permit(sem_t* semaphore, bool is_there, int error) {
  if (!is_there) {
    ask(operation::glance, act::try_in_vain, semaphore);
    errno = error;
    return -1;
  }
  ask(operation::acquire, act::take_permit, semaphore);
  --permits_of(semaphore);
  return 0;
}

int wait_for_permit(sem_t* semaphore, const timespec* until, const void* caller) {
  take_over(semaphore, sizeof(*semaphore), caller, "sem_wait");
  return take_permit(semaphore, await(act::take_permit, semaphore, is_not_zero, nanoseconds_of(until)), ETIMEDOUT);
}

struct barrier_fields {
  std::uint32_t arrived;  ///< One bit for each thread.
  std::uint32_t unused;
  std::uint32_t parties;  ///< Where the C library's pthread_barrier_init() puts them.
};

const void* plain(const pthread_spinlock_t* lock) noexcept { return const_cast<const int*>(lock); }

/// As the C library has it on x86-64.
constexpr int spin_lock_is_free = 1;

int take_spin_lock(pthread_spinlock_t* lock) {
  const bool is_free = *lock == spin_lock_is_free;
  ask(is_free ? operation::acquire : operation::glance, is_free ? act::lock : act::try_in_vain, plain(lock));
  *lock = 0;
  return is_free ? 0 : EBUSY;
}

}  // namespace

extern "C" {

int sem_init(sem_t* semaphore, int is_shared, unsigned permits) noexcept {
  check_access(semaphore, sizeof(*semaphore), use::write);
  return AQS_REAL(sem_init)(semaphore, is_shared, permits);
}

int sem_destroy(sem_t* semaphore) noexcept {
  check_end(semaphore, sizeof(*semaphore));
  return AQS_REAL(sem_destroy)(semaphore);
}

int sem_wait(sem_t* semaphore) {
  return is_watched ? wait_for_permit(semaphore, nullptr, AQS_CALLER) : AQS_REAL(sem_wait)(semaphore);
}

int sem_timedwait(sem_t* semaphore, const timespec* until) {
  return is_watched ? wait_for_permit(semaphore, until, AQS_CALLER) : AQS_REAL(sem_timedwait)(semaphore, until);
}

int sem_clockwait(sem_t* semaphore, clockid_t clock, const timespec* until) {
  return is_watched ? wait_for_permit(semaphore, until, AQS_CALLER) : AQS_REAL(sem_clockwait)(semaphore, clock, until);
}

int sem_trywait(sem_t* semaphore) noexcept {
  if (!is_watched) return AQS_REAL(sem_trywait)(semaphore);
  take_over(semaphore, sizeof(*semaphore), AQS_CALLER, "sem_trywait");
  give_way(act::attempt);
  return take_permit(semaphore, permits_of(semaphore) != 0, EAGAIN);
}

int sem_post(sem_t* semaphore) noexcept {
  if (!is_watched) return AQS_REAL(sem_post)(semaphore);
  take_over(semaphore, sizeof(*semaphore), AQS_CALLER, "sem_post");
  give_way();
  ask(operation::release, act::post_permit, semaphore);
  ++permits_of(semaphore);
  return 0;
}

int sem_getvalue(sem_t* semaphore, int* permits) noexcept {
  if (!is_watched) return AQS_REAL(sem_getvalue)(semaphore, permits);
  give_way();
  ask(operation::glance, act::none, semaphore);
  check_access(permits, sizeof(int), use::write);
  *permits = static_cast<int>(permits_of(semaphore));
  return 0;
}

int pthread_barrier_init(pthread_barrier_t* barrier, const pthread_barrierattr_t* how, unsigned parties) noexcept {
  check_access(barrier, sizeof(*barrier), use::write);
  return AQS_REAL(pthread_barrier_init)(barrier, how, parties);
}

int pthread_barrier_destroy(pthread_barrier_t* barrier) noexcept {
  if (!is_watched) return AQS_REAL(pthread_barrier_destroy)(barrier);
  check_end(barrier, sizeof(*barrier));
  return 0;
}

// The last to arrive tells each of the others through that one's own slot, so that none of them learns of the next
// round.
int pthread_barrier_wait(pthread_barrier_t* barrier) noexcept {
  if (!is_watched) return AQS_REAL(pthread_barrier_wait)(barrier);
  take_over(barrier, sizeof(*barrier), AQS_CALLER, "pthread_barrier_wait");
  auto& fields = *reinterpret_cast<barrier_fields*>(barrier);
  give_way();
  ask(operation::release, act::meet, barrier);
  if (static_cast<unsigned>(std::popcount(fields.arrived)) + 1 < fields.parties) {
    thread_slot& own = own_slot();
    fields.arrived |= 1U << current_thread();
    own.is_asleep = 1;
    await(act::wake, &own.is_asleep, is_zero);
    ask(operation::acquire, act::none, &own.is_asleep);
    return 0;
  }
  ask(operation::acquire, act::none, barrier);
  // Other threads may meet in the next round, and they learn nothing of this one.
  ask(operation::forget, act::none, barrier);
  for (std::uint32_t left = std::exchange(fields.arrived, 0U); left != 0; left &= left - 1) {
    thread_slot& other = books.threads[static_cast<std::size_t>(std::countr_zero(left))];
    ask(operation::release, act::none, &other.is_asleep);
    other.is_asleep = 0;
  }
  return PTHREAD_BARRIER_SERIAL_THREAD;
}

int pthread_spin_init(pthread_spinlock_t* lock, int is_shared) noexcept {
  check_access(lock, sizeof(*lock), use::write);
  return AQS_REAL(pthread_spin_init)(lock, is_shared);
}

int pthread_spin_lock(pthread_spinlock_t* lock) noexcept {
  if (!is_watched) return AQS_REAL(pthread_spin_lock)(lock);
  take_over(plain(lock), sizeof(*lock), AQS_CALLER, "pthread_spin_lock");
  await(act::lock, plain(lock), is_not_zero);
  return take_spin_lock(lock);
}

int pthread_spin_trylock(pthread_spinlock_t* lock) noexcept {
  if (!is_watched) return AQS_REAL(pthread_spin_trylock)(lock);
  take_over(plain(lock), sizeof(*lock), AQS_CALLER, "pthread_spin_trylock");
  give_way(act::attempt);
  return take_spin_lock(lock);
}

int pthread_spin_unlock(pthread_spinlock_t* lock) noexcept {
  if (!is_watched) return AQS_REAL(pthread_spin_unlock)(lock);
  take_over(plain(lock), sizeof(*lock), AQS_CALLER, "pthread_spin_unlock");
  give_way(act::unlock);
  ask(operation::release, act::unlock, plain(lock));
  *lock = spin_lock_is_free;
  return 0;
}

}  // extern "C"

}  // namespace aqs::check::detail
