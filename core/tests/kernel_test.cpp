// A kernel, or a sandbox, that refuses calls. The C library's wrappers are replaced by mocks.
#include <dlfcn.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include <array>
#include <cerrno>
#include <cstdarg>

#include "child.hpp"
#include "support.hpp"

namespace {

enum refused : unsigned { bitset_waits = 1, plain_waits = 2, wakes = 4, everything = 7 };

std::atomic<unsigned> refusals = 0;
std::atomic<int> error = ENOSYS;
std::atomic<int> futex_calls = 0;
thread_local int own_yields = 0;

unsigned kind_of(long operation) {
  const long command = operation & FUTEX_CMD_MASK;
  if (command == FUTEX_WAKE) return wakes;
  return command == FUTEX_WAIT ? plain_waits : bitset_waits;
}

}  // namespace

extern "C" long syscall(long number, ...) noexcept {
  static auto* const real = reinterpret_cast<long (*)(long, ...)>(dlsym(RTLD_NEXT, "syscall"));
  std::array<long, 6> words{};
  std::va_list arguments;
  va_start(arguments, number);
  for (long& word : words) word = va_arg(arguments, long);
  va_end(arguments);
  if (number == SYS_futex) ++futex_calls;
  if (number == SYS_futex && (refusals & kind_of(words[1])) != 0) return errno = error, -1;
  return real(number, words[0], words[1], words[2], words[3], words[4], words[5]);
}

extern "C" int sched_yield() noexcept {
  ++own_yields;
  return static_cast<int>(syscall(SYS_sched_yield));
}

static_assert(aqs::detail::pages::read_and_write == (PROT_READ | PROT_WRITE));
static_assert(aqs::detail::pages::private_and_anonymous == (MAP_PRIVATE | MAP_ANONYMOUS));
static_assert(aqs::detail::pages::wipe_on_fork == MADV_WIPEONFORK);

/// As an emulator answers: yes to anything, and nothing done.
extern "C" int madvise(void* /*address*/, std::size_t /*size*/, int /*advice*/) noexcept { return 0; }

namespace {

struct Kernel : testing::Test {
  aqs::semaphore empty{0};

  Kernel() { GTEST_FLAG_SET(death_test_style, "threadsafe"); }
  ~Kernel() override { refusals = 0, error = ENOSYS; }

  void expect_timeouts() {
    const auto start = steady_clock::now();
    errno = EDOM;
    EXPECT_FALSE(empty.try_acquire_for(10ms));
    EXPECT_FALSE(empty.try_acquire_until(std::chrono::system_clock::now() + 10ms));
    EXPECT_EQ(errno, EDOM);
    EXPECT_GE(steady_clock::now() - start, 19ms);
  }

  void serve_a_sleeper(auto wait) {
    futex_calls = 0;
    const std::jthread waiter = queue_up(empty, wait);
    wait_until([] { return futex_calls > 0; });
    empty.release();
  }
};

TEST_F(Kernel, WithOnlyTheOldestFutexWaitsStillSleep) {
  refusals = bitset_waits;
  for (const int code : {ENOSYS, EINVAL, EPERM}) {
    error = code;
    futex_calls = 0;
    expect_timeouts();
    EXPECT_LE(futex_calls, 12);
    serve_a_sleeper([&] { empty.acquire(); });
    serve_a_sleeper([&] { EXPECT_TRUE(empty.try_acquire_for(std::chrono::years(200))); });
  }
}

TEST_F(Kernel, WithNoFutexATimedWaitEndsOrIsServed) {
  refusals = everything;
  expect_timeouts();
  serve_a_sleeper([&] { EXPECT_TRUE(empty.try_acquire_for(1h)); });
}

/// A holder on the same core would keep it for a time slice, in which the waiter could not become overdue.
TEST_F(Kernel, AThreadThatWaitsForALockNeverYields) {
  aqs::shared_mutex lock;
  const std::scoped_lock hold(lock);
  const auto yields_in = [](auto wait) { return on_another_thread([&] { return wait() ? -1 : own_yields; }); };
  for (int turn = 0; turn < 5; ++turn) {
    EXPECT_EQ(yields_in([&] { return lock.try_lock_for(2ms); }), 0);
    EXPECT_EQ(yields_in([&] { return lock.try_lock_shared_for(2ms); }), 0);
  }
  EXPECT_EQ(yields_in([] { return std::this_thread::yield(), false; }), 1);
}

TEST_F(Kernel, WhatCannotWorkEndsWithAMessage) {
  EXPECT_DEATH((refusals = everything, empty.acquire()), "aqs: the system refuses the futex call");
  EXPECT_DEATH((refusals = wakes, serve_a_sleeper([&] { empty.acquire(); })), "aqs: .* refuses to wake it");
}

TEST_F(Kernel, AForkIsNoticedWithoutAPageThatIsWiped) {
  const std::jthread waiter = queue_up(empty, [&] { empty.acquire(); });
  EXPECT_TRUE(holds_in_a_child([&] { return !empty.has_queued_threads(); }));
  empty.release();
}

}  // namespace
