// Each case must fail to compile, with a message that names the cause. With no case, it compiles.
#include <aqs/aqs.hpp>

// Names that <sys/mman.h> would take.
inline aqs::mutex mlock;
enum class kind_of_value : char { MAP_TYPE, MAP_FILE };  // NOLINT(readability-identifier-naming)

struct no_hooks : aqs::synchronizer<no_hooks> {};

#ifdef __clang__
struct account {
  aqs::shared_mutex lock;
  int balance __attribute__((guarded_by(lock))) = 0;

  int add_and_read() {
    if (!lock.try_lock()) lock.lock();
    ++balance;
    lock.unlock_and_lock_shared();
#ifdef CASE_UNGUARDED
    ++balance;
#endif
    const int seen = balance;
    lock.unlock_shared();
    return seen;
  }
};
#endif

void use([[maybe_unused]] no_hooks& sync) {
#if defined(CASE_EXCLUSIVE)
  sync.acquire(1);
#elif defined(CASE_SHARED)
  sync.acquire_shared(1);
#elif defined(CASE_CONDITION)
  aqs::condition(sync).notify_one();
#endif
}
