// The locks work wherever a std::mutex does.
#include <dlfcn.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>

#include "support.hpp"

namespace {

constinit aqs::mutex global_lock;
constinit aqs::recursive_shared_mutex global_table;
constinit aqs::fair_semaphore global_permits(1);
constinit aqs::latch global_latch(0);
constinit aqs::condition<aqs::mutex> global_changed(global_lock);

bool use_every_global() {
  const std::shared_lock read(global_table);
  const std::scoped_lock hold(global_lock);
  global_permits.acquire();
  global_permits.release();
  global_latch.wait();
  return global_changed.wait_for(1us) == wait_status::timeout && global_table.shared_hold_count() == 1;
}

const bool worked_before_main = use_every_global();

TEST(Anywhere, BeforeMain) { EXPECT_TRUE(worked_before_main); }

TEST(Anywhere, WhileAThreadExits) {
  static std::atomic<int> worked = 0;
  struct at_exit {
    ~at_exit() { worked += use_every_global() ? 1 : 0; }
  };
  pthread_key_t key{};
  pthread_key_create(&key, [](void*) { const at_exit now; });
  run_threads(4, [&](int) {
    thread_local const at_exit later;
    pthread_setspecific(key, &worked);
  });
  pthread_key_delete(key);
  EXPECT_EQ(worked.exchange(0), 8);
}

TEST(AnywhereDeathTest, AfterItsDestructorAndWithAThreadStillWaitingAtExit) {
  const auto program = [] {
    // Registered before the lock is constructed, so run after it is destroyed.
    static aqs::semaphore* permits = nullptr;
    std::atexit([] { std::_Exit(!permits->try_acquire_for(1ms) && permits->queue_length() == 1 ? 42 : 1); });
    static aqs::semaphore empty(0);
    permits = &empty;
    queue_up(empty, [] { empty.acquire(); }).detach();
    static aqs::barrier barrier(2);
    std::thread([] { barrier.arrive_and_wait(); }).detach();
    wait_until([] { return barrier.waiting() == 1; });
    std::exit(0);
  };
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(program(), testing::ExitedWithCode(42), "");
}

TEST(Anywhere, AcrossSharedObjects) {
  using function = void(aqs::mutex&, aqs::recursive_shared_mutex&);
  auto* const take = reinterpret_cast<function*>(dlsym(dlopen(PLUGIN_ONE, RTLD_NOW | RTLD_LOCAL), "take"));
  auto* const give = reinterpret_cast<function*>(dlsym(dlopen(PLUGIN_TWO, RTLD_NOW | RTLD_LOCAL), "give"));
  ASSERT_TRUE(take != nullptr && give != nullptr);
  aqs::mutex lock;
  aqs::recursive_shared_mutex table;
  take(lock, table);
  EXPECT_TRUE(lock.held_by_current_thread());
  EXPECT_EQ(table.shared_hold_count(), 1);
  const std::jthread waiter = queue_up(lock, [&] {
    take(lock, table);
    give(lock, table);
  });
  give(lock, table);
}

TEST(Anywhere, SignalsNeitherEndNorStretchAWaitNorTouchErrno) {
  struct sigaction action{};
  action.sa_handler = [](int) {};
  sigaction(SIGUSR1, &action, nullptr);
  aqs::semaphore empty(0);
  std::atomic<bool> done = false;
  std::jthread waiter([&] {
    errno = EDOM;
    const auto start = steady_clock::now();
    EXPECT_FALSE(empty.try_acquire_for(30ms));
    EXPECT_GE(steady_clock::now() - start, 30ms);
    done = true;
    empty.acquire();
    EXPECT_EQ(errno, EDOM);
  });
  const auto pester = [&] {
    pthread_kill(waiter.native_handle(), SIGUSR1);
    std::this_thread::sleep_for(200us);
  };
  while (!done || !empty.has_queued_threads()) pester();
  for (int count = 0; count < 20; ++count) pester();
  EXPECT_EQ(empty.queue_length(), 1U);
  errno = ERANGE;
  empty.release();
  EXPECT_EQ(errno, ERANGE);
}

TEST(Anywhere, TheChildOfAForkKeepsItsThreadsHolds) {
  aqs::mutex lock;
  const std::scoped_lock hold(lock);
  const pid_t child = fork();
  if (child == 0) {
    lock.unlock();
    _exit(lock.try_lock() ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
}

}  // namespace
