// What C++20 requires of its synchronization types. The standard library runs the same cases as aqs, which shows that
// they ask for no more than the standard does.
//
// CONFORMANCE_AQS selects aqs. CONFORMANCE_GTEST or CONFORMANCE_MODEL selects a runner; without one there is a main.
#pragma once

// This comes first in every file, since it configures libstdc++.
#include <version>

#if defined(__GLIBCXX__) && !defined(CONFORMANCE_AQS)
#define CONFORMANCE_LIBSTDCXX
// The default semaphore of libstdc++ 12 can sleep through a release when two threads acquire.
#define _GLIBCXX_USE_POSIX_SEMAPHORE 1
#ifdef __SANITIZE_THREAD__
// g++ 12's sanitizer does not see pthread's clocklock calls. Without them libstdc++ waits on the system clock.
#undef _GLIBCXX_USE_PTHREAD_MUTEX_CLOCKLOCK
#undef _GLIBCXX_USE_PTHREAD_RWLOCK_CLOCKLOCK
#endif
#endif

#include <atomic>
#include <chrono>
#include <concepts>
#include <cstddef>
#include <functional>
#include <limits>
#include <memory>
#include <mutex>
#include <ratio>
#include <shared_mutex>
#include <system_error>
#include <thread>
#include <type_traits>
#include <utility>

#ifdef __cpp_lib_jthread
#include <stop_token>
#endif

#ifdef CONFORMANCE_AQS
#include <aqs/aqs.hpp>
#else
#include <barrier>
#include <condition_variable>
#include <latch>
#include <semaphore>
#endif

#ifdef CONFORMANCE_MODEL
#include <aqs/check/control.hpp>
#endif

namespace conformance {

using namespace std::chrono_literals;

// The differences that aqs intends. Beside these, its barrier is no template and is constexpr only without a
// completion, and it has no native_handle, lock or try_lock, so no case names those. See also add_case.
#ifdef CONFORMANCE_AQS
namespace lib = aqs;
inline constexpr bool on_aqs = true;
inline constexpr std::ptrdiff_t fewest_parties = 1;
using barrier_wait_result = aqs::wait_status;
#else
namespace lib = std;
inline constexpr bool on_aqs = false;
inline constexpr std::ptrdiff_t fewest_parties = 0;
using barrier_wait_result = void;
#endif

#ifdef CONFORMANCE_LIBSTDCXX
inline constexpr bool on_libstdcxx = true;
#else
inline constexpr bool on_libstdcxx = false;
#endif

/// Every kind runs on real threads.
enum class kind {
  real,     ///< Not for the checker: it is too large, measures time, or only asks about types.
  small,    ///< The checker searches it too, and lets a deadline pass at any moment.
  patient,  ///< The same, but no deadline passes, so that a lost wake-up is a deadlock.
};

/// A body that is already known is ignored: each timed mutex of aqs is the same type as the plain one.
bool add_case(kind how, const char* group, const char* name, void (*body)());
void report_failure(const char* condition, const char* file, int line);

#ifdef CONFORMANCE_MODEL
#define CHECK(...) AQS_CHECK(__VA_ARGS__)
#define CONFORMANCE_ADD_real(...) true
inline constexpr int rounds = 1;
#else
#define CHECK(...) \
  (static_cast<bool>(__VA_ARGS__) ? void() : ::conformance::report_failure(#__VA_ARGS__, __FILE__, __LINE__))
#define CONFORMANCE_ADD_real(...) add_case(kind::real, __VA_ARGS__)
/// Real threads show one schedule a run, so a small case is repeated.
inline constexpr int rounds = 10;
#endif

#define CONFORMANCE_ADD_small(...) add_case(kind::small, __VA_ARGS__)
#define CONFORMANCE_ADD_patient(...) add_case(kind::patient, __VA_ARGS__)
#define CONFORMANCE_ADD_FOR(label, type, how, group, name) \
  CONFORMANCE_ADD_##how(#group, #name "_" #label, group##_##name<type>)

#define CASE(how, group, name)                                                                                  \
  [[maybe_unused]] inline void group##_##name();                                                                \
  [[maybe_unused]] const bool group##_##name##_is_added = CONFORMANCE_ADD_##how(#group, #name, group##_##name); \
  inline void group##_##name()

/// A case for each type of the list, which the body knows as T.
#define CASE_FOR(list, how, group, name)                                                                   \
  template <class T>                                                                                       \
  [[maybe_unused]] void group##_##name();                                                                  \
  [[maybe_unused]] const bool group##_##name##_is_added[] = {list(CONFORMANCE_ADD_FOR, how, group, name)}; \
  template <class T>                                                                                       \
  void group##_##name()

#define TIMED_MUTEXES(each, ...)                                            \
  each(timed_mutex, lib::timed_mutex, __VA_ARGS__),                         \
      each(recursive_timed_mutex, lib::recursive_timed_mutex, __VA_ARGS__), \
      each(shared_timed_mutex, lib::shared_timed_mutex, __VA_ARGS__)
#define RECURSIVE_MUTEXES(each, ...)                        \
  each(recursive_mutex, lib::recursive_mutex, __VA_ARGS__), \
      each(recursive_timed_mutex, lib::recursive_timed_mutex, __VA_ARGS__)
#define SHARED_MUTEXES(each, ...) \
  each(shared_mutex, lib::shared_mutex, __VA_ARGS__), each(shared_timed_mutex, lib::shared_timed_mutex, __VA_ARGS__)
#define MUTEXES(each, ...)                                                                \
  each(mutex, lib::mutex, __VA_ARGS__), each(timed_mutex, lib::timed_mutex, __VA_ARGS__), \
      RECURSIVE_MUTEXES(each, __VA_ARGS__), SHARED_MUTEXES(each, __VA_ARGS__)

template <class T>
concept immovable = !std::is_copy_constructible_v<T> && !std::is_move_constructible_v<T> &&
                    !std::is_copy_assignable_v<T> && !std::is_move_assignable_v<T>;

template <class T, class... Arguments>
concept only_explicit_from = std::is_constructible_v<T, Arguments...> &&
                             !requires(void (*take)(T), Arguments (*... make)()) { take({make()...}); };

#define CHECK_TYPE(expression, ...) CHECK(std::is_same_v<decltype(expression), __VA_ARGS__>)

template <class T>
void check_max(std::ptrdiff_t at_least) {
  constexpr auto max = T::max();
  CHECK_TYPE(T::max(), std::ptrdiff_t);
  CHECK(noexcept(T::max()));
  CHECK(max >= at_least);
}

/// A reference to a callable. To instantiate std::thread for each lambda would double the time to compile.
class work {
 public:
  template <class Callable>
  work(const Callable& callable)
      : callable_(&callable), call_([](const void* erased) { (*static_cast<const Callable*>(erased))(); }) {}

  void operator()() const { call_(callable_); }

 private:
  const void* callable_;
  void (*call_)(const void*);
};

/// The calling thread does the last, since each thread multiplies the checker's states.
inline void together(work other, work own) {
  std::thread thread(other);
  own();
  thread.join();
}

inline void together(work first, work second, work own) {
  together(first, [&] { together(second, own); });
}

inline void on_threads(int count, work each) {
  if (count == 1) return each();
  together(each, [&] { on_threads(count - 1, each); });
}

inline void elsewhere(work other) { std::thread(other).join(); }

/// Stages a case. It is relaxed so that it cannot stand in for the ordering that the type under test owes.
class cue {
 public:
  void give() { is_given_.store(true, std::memory_order_relaxed); }
  void await() const {
    while (!is_given_.load(std::memory_order_relaxed)) std::this_thread::yield();
  }

 private:
  std::atomic<bool> is_given_ = false;
};

// These ask from another thread, since an owner may not try. The standard lets a try fail for no reason, but says that
// one with no rival should not keep failing; the cases take it that such a try succeeds.

template <class Mutex>
bool is_free(Mutex& mutex) {
  bool taken = false;
  elsewhere([&] {
    taken = mutex.try_lock();
    if (taken) mutex.unlock();
  });
  return taken;
}

template <class Mutex>
bool admits_readers(Mutex& mutex) {
  bool taken = false;
  elsewhere([&] {
    taken = mutex.try_lock_shared();
    if (taken) mutex.unlock_shared();
  });
  return taken;
}

/// Whoever is given this must go through its members, and not reach for the mutex that it is built on.
template <class Mutex>
struct counting_calls : Mutex {
  void lock() { Mutex::lock(), ++locks; }
  void unlock() { ++unlocks, Mutex::unlock(); }

  int locks = 0;
  int unlocks = 0;
};

struct planted_error {};

inline bool throws_planted_error(work call) {
  try {
    call();
  } catch (const planted_error&) {
    return true;
  }
  return false;
}

// Fixed, since no search is exhaustive once a case has read the clock twice.
inline constexpr std::chrono::system_clock::time_point long_ago{1s};
inline constexpr std::chrono::system_clock::time_point far_ahead{std::chrono::years(250)};

}  // namespace conformance
