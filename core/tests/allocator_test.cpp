// Locks inside operator new and malloc. Both are replaced for the whole program, and take whichever
// guard a test has set.
#include <array>
#include <cstdlib>
#include <new>

#include "support.hpp"

extern "C" {
void* __libc_malloc(std::size_t size);
void __libc_free(void* block);
}

namespace {

struct guard {
  void (*enter)();
  void (*leave)();
};

std::atomic<const guard*> around_new = nullptr;
std::atomic<const guard*> around_malloc = nullptr;
thread_local int depth = 0;
std::atomic<int> recursions = 0;

void guarded(const guard* chosen, auto action) {
  if (chosen == nullptr) return action();
  if (depth > 0) return ++recursions, action();
  ++depth;
  chosen->enter();
  action();
  std::this_thread::yield();
  chosen->leave();
  --depth;
}

}  // namespace

extern "C" void* malloc(std::size_t size) noexcept {
  void* block = nullptr;
  guarded(around_malloc, [&] { block = __libc_malloc(size); });
  return block;
}

extern "C" void free(void* block) noexcept {
  guarded(around_malloc, [&] { __libc_free(block); });
}

void* operator new(std::size_t size) {
  void* block = nullptr;
  guarded(around_new, [&] { block = std::malloc(size); });
  return block;
}

void operator delete(void* block) noexcept {
  guarded(around_new, [&] { std::free(block); });
}

void operator delete(void* block, std::size_t /*size*/) noexcept { operator delete(block); }

namespace {

template <class Lock>
constinit Lock the_lock;
constinit aqs::semaphore permits(1);
constinit aqs::condition<aqs::mutex> changed(the_lock<aqs::mutex>);
constinit aqs::latch shut(1);

template <class Lock>
constexpr guard locking{[] { the_lock<Lock>.lock(); }, [] { the_lock<Lock>.unlock(); }};

constexpr std::array guards{
    locking<aqs::mutex>,
    locking<aqs::fair_recursive_mutex>,
    locking<aqs::shared_mutex>,
    locking<aqs::recursive_shared_mutex>,
    guard{[] { permits.acquire(); }, [] { permits.release(); }},
    guard{[] { the_lock<aqs::mutex>.lock(), changed.wait_for(10us); },
          [] { changed.notify_one(), the_lock<aqs::mutex>.unlock(); }},
    guard{[] { static_cast<void>(shut.wait_for(50us)); }, [] {}},
};

void allocate_under_each_guard(std::atomic<const guard*>& place) {
  for (const guard& each : guards) {
    place = &each;
    run_threads(4, [](int) {
      for (int turn = 0; turn < 200; ++turn) {
        void* volatile block = operator new(24);
        operator delete(block);
        static_cast<void>(the_lock<aqs::mutex>.queued_threads());
      }
    });
    place = nullptr;
    EXPECT_EQ(recursions.exchange(0), 0) << "guard " << &each - guards.data() << " entered the allocator";
  }
}

TEST(Allocator, ALockMayGuardOperatorNew) { allocate_under_each_guard(around_new); }
TEST(Allocator, ALockMayGuardMalloc) { allocate_under_each_guard(around_malloc); }

}  // namespace
