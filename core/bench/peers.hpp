// The other libraries' primitives, under the standard library's names.
#pragma once

#include <absl/synchronization/mutex.h>
#include <nsync.h>
#include <pthread.h>
#include <semaphore.h>

#include <aqs/aqs.hpp>
#include <barrier>
#include <chrono>
#include <concepts>
#include <condition_variable>
#include <cstddef>
#include <mutex>
#include <semaphore>

namespace bench {

struct abseil_mutex {
  abseil_mutex() { absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore); }
  void lock() ABSL_NO_THREAD_SAFETY_ANALYSIS { native.Lock(); }
  void unlock() ABSL_NO_THREAD_SAFETY_ANALYSIS { native.Unlock(); }
  void lock_shared() ABSL_NO_THREAD_SAFETY_ANALYSIS { native.ReaderLock(); }
  void unlock_shared() ABSL_NO_THREAD_SAFETY_ANALYSIS { native.ReaderUnlock(); }

  absl::Mutex native;
};

struct nsync_mutex {
  void lock() { nsync::nsync_mu_lock(&native); }
  void unlock() { nsync::nsync_mu_unlock(&native); }
  void lock_shared() { nsync::nsync_mu_rlock(&native); }
  void unlock_shared() { nsync::nsync_mu_runlock(&native); }

  nsync::nsync_mu native{};
};

// Conditions are bound to their lock, as aqs::condition is.

struct aqs_condition : aqs::condition<aqs::mutex> {
  using lock_type = aqs::mutex;
  using condition::condition;
};

template <std::default_initializable Variable, std::default_initializable Lock>
struct bound_variable : Variable {
  using lock_type = Lock;
  explicit bound_variable(lock_type& bound) : lock(bound) {}

  void wait() {
    std::unique_lock hold(lock, std::adopt_lock);
    Variable::wait(hold);  // NOLINT(bugprone-spuriously-wake-up-functions): callers loop.
    hold.release();
  }

  lock_type& lock;
};

using std_condition = bound_variable<std::condition_variable, std::mutex>;
using aqs_condition_variable = bound_variable<aqs::condition_variable, aqs::mutex>;

struct abseil_condition {
  using lock_type = abseil_mutex;
  explicit abseil_condition(lock_type& bound) : lock(bound) {}
  void wait() { native.Wait(&lock.native); }
  void notify_one() { native.Signal(); }
  void notify_all() { native.SignalAll(); }

  lock_type& lock;
  absl::CondVar native;
};

struct nsync_condition {
  using lock_type = nsync_mutex;
  explicit nsync_condition(lock_type& bound) : lock(bound) {}
  void wait() { nsync::nsync_cv_wait(&native, &lock.native); }
  void notify_one() { nsync::nsync_cv_signal(&native); }
  void notify_all() { nsync::nsync_cv_broadcast(&native); }

  lock_type& lock;
  nsync::nsync_cv native{};
};

/// In libstdc++ 12, acquire() can sleep through a release and hang the run; a timed wait cannot.
struct std_semaphore : std::counting_semaphore<> {
  using counting_semaphore::counting_semaphore;
  void acquire() {
    while (!try_acquire() && !try_acquire_for(std::chrono::milliseconds(10))) {
    }
  }
};

class posix_semaphore {
 public:
  explicit posix_semaphore(std::ptrdiff_t permits) { sem_init(&native_, 0, static_cast<unsigned>(permits)); }
  void acquire() {
    while (sem_wait(&native_) != 0) {
    }
  }
  void release() { sem_post(&native_); }

 private:
  sem_t native_{};
};

class posix_barrier {
 public:
  explicit posix_barrier(unsigned parties) { pthread_barrier_init(&native_, nullptr, parties); }
  void arrive_and_wait() { pthread_barrier_wait(&native_); }

 private:
  pthread_barrier_t native_{};
};

class nsync_latch {
 public:
  explicit nsync_latch(unsigned count) : native_(nsync::nsync_counter_new(count)) {}
  nsync_latch(const nsync_latch&) = delete;
  nsync_latch& operator=(const nsync_latch&) = delete;
  ~nsync_latch() { nsync::nsync_counter_free(native_); }

  void arrive_and_wait() {
    if (nsync::nsync_counter_add(native_, -1) != 0) nsync::nsync_counter_wait(native_, nsync::nsync_time_no_deadline);
  }

 private:
  nsync::nsync_counter native_;
};

}  // namespace bench
