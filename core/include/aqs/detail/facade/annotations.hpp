// What the locks tell other tools: Clang's thread-safety analysis, and ThreadSanitizer.
#pragma once

#ifdef __clang__
#define AQS_DETAIL_ANALYSIS(...) __attribute__((__VA_ARGS__, no_thread_safety_analysis))
#define AQS_DETAIL_CAPABILITY __attribute__((capability("mutex")))
#define AQS_DETAIL_UNANALYSED __attribute__((no_thread_safety_analysis))
#else
#define AQS_DETAIL_ANALYSIS(...)
#define AQS_DETAIL_UNANALYSED
#define AQS_DETAIL_CAPABILITY
#endif

#if defined(__clang__) && !defined(AQS_NO_GUARD_ANNOTATIONS)
#define AQS_DETAIL_GUARDS
#define AQS_DETAIL_GUARD __attribute__((scoped_lockable))
#endif

#if !defined(AQS_NO_TSAN_ANNOTATIONS) && defined(__SANITIZE_THREAD__)
#define AQS_DETAIL_TSAN
#elif !defined(AQS_NO_TSAN_ANNOTATIONS) && defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define AQS_DETAIL_TSAN
#endif
#endif

#ifdef AQS_DETAIL_TSAN
#include <dlfcn.h>
#include <sanitizer/tsan_interface.h>
#endif

namespace aqs::detail::tsan {

/// How a lock was taken. One that was only tried for cannot deadlock, and sets no lock order.
enum class taken : bool { by_trying, by_waiting };
enum class side : bool { exclusive, shared };

// The sanitizer is told just after an acquire and just before a release, so that an exception in
// between leaves it with nothing half done.
#ifdef AQS_DETAIL_TSAN

inline constexpr bool enabled = true;

/// Not the lock's own address, which is its word's: the sanitizer keeps one clock an address, and
/// an unlock would overwrite what the word's other operations have released.
inline void* identity(void* lock) noexcept { return static_cast<char*>(lock) + 1; }

inline unsigned flags(side which) noexcept {
  return __tsan_mutex_write_reentrant | __tsan_mutex_read_reentrant |
         (which == side::shared ? __tsan_mutex_read_lock : 0);
}

inline void acquired(void* lock, side which, taken how, int holds = 1) noexcept {
  const unsigned all =
      flags(which) | __tsan_mutex_recursive_lock | (how == taken::by_trying ? __tsan_mutex_try_lock : 0);
  __tsan_mutex_pre_lock(identity(lock), all);
  __tsan_mutex_post_lock(identity(lock), all, holds);
}

/// Gives the number of holds that are released.
inline int releasing(void* lock, side which, bool every_hold = false) noexcept {
  const unsigned all = flags(which) | (every_hold ? __tsan_mutex_recursive_unlock : 0);
  const int holds = __tsan_mutex_pre_unlock(identity(lock), all);
  __tsan_mutex_post_unlock(identity(lock), all);
  return holds;
}

inline bool has_static_storage(void* object) noexcept {
#ifdef DLFO_EH_SEGMENT_TYPE
  // Unlike dladdr, this takes no lock.
  dl_find_object found{};
  return ::_dl_find_object(object, &found) == 0;
#else
  Dl_info found{};
  return ::dladdr(object, &found) != 0;
#endif
}

/// A lock's first base. It has the lock's address, and is destroyed after the last release has left.
/// A global lock goes on working after its destructor, and may be held or in use at exit.
struct lifetime {
  ~lifetime() {
    if (!has_static_storage(this)) __tsan_mutex_destroy(identity(this), 0);
  }
};

#else

inline constexpr bool enabled = false;
inline void acquired(void* /*lock*/, side /*which*/, taken /*how*/, int /*holds*/ = 1) noexcept {}
inline int releasing(void* /*lock*/, side /*which*/, bool /*every_hold*/ = false) noexcept { return 0; }
struct lifetime {};

#endif

/// Around a wait that gives up all the caller's holds on `lock`, and comes back with them. Null stands for a lock that
/// is not annotated.
class lending {
 public:
  explicit lending(void* lock) noexcept
      : lock_(lock), holds_(lock != nullptr ? releasing(lock, side::exclusive, /*every_hold=*/true) : 0) {}
  lending(const lending&) = delete;
  lending& operator=(const lending&) = delete;
  ~lending() {
    if (holds_ > 0) acquired(lock_, side::exclusive, taken::by_waiting, holds_);
  }

 private:
  void* lock_;
  int holds_;
};

}  // namespace aqs::detail::tsan
