// The calls that aqs::check refuses or watches, as aqs::instrument models them. They are there only if it is linked,
// and are called only while is_watched.
#pragma once

#include <pthread.h>

#include <ctime>

namespace aqs::check::detail::modelled {

[[gnu::weak]] int create_thread(pthread_t* made, const pthread_attr_t* how, void* (*body)(void*),
                                void* argument) noexcept;
[[gnu::weak, noreturn]] void exit_thread(void* result);
[[gnu::weak]] int read_clock(timespec* now) noexcept;

/// `until` may be null.
[[gnu::weak]] int lock(pthread_mutex_t* mutex, const timespec* until) noexcept;
[[gnu::weak]] int try_lock(pthread_mutex_t* mutex) noexcept;
[[gnu::weak]] int unlock(pthread_mutex_t* mutex) noexcept;
[[gnu::weak]] int lock(pthread_rwlock_t* mutex, bool is_shared, const timespec* until) noexcept;
[[gnu::weak]] int try_lock(pthread_rwlock_t* mutex, bool is_shared) noexcept;
[[gnu::weak]] int wait(pthread_cond_t* condition, pthread_mutex_t* mutex, const timespec* until) noexcept;
[[gnu::weak]] int run_once(pthread_once_t* flag, void (*function)());
/// The runtimes set themselves up once for all executions.
[[gnu::weak]] bool is_the_systems(const void* address) noexcept;

/// This one is called only while nothing is watched. It counts the thread.
[[gnu::weak]] int create_real_thread(int (*create)(pthread_t*, const pthread_attr_t*, void* (*)(void*), void*),
                                     pthread_t* made, const pthread_attr_t* how, void* (*body)(void*),
                                     void* argument) noexcept;

}  // namespace aqs::check::detail::modelled
