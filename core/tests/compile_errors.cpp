// Each case must fail to compile, with a message that names the cause. With no case, it compiles.
#include <aqs/aqs.hpp>

struct no_hooks : aqs::synchronizer<no_hooks> {};

void use([[maybe_unused]] no_hooks& sync) {
#if defined(CASE_EXCLUSIVE)
  sync.acquire(1);
#elif defined(CASE_SHARED)
  sync.acquire_shared(1);
#elif defined(CASE_CONDITION)
  aqs::condition(sync).notify_one();
#endif
}
