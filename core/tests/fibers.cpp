// A fiber uses each lock, moves to another thread, and uses it again, all within one function. The
// compiler is free to keep whatever it takes for the same throughout. Exits with 0 if nothing was.
#include <ucontext.h>

#include <aqs/aqs.hpp>
#include <array>
#include <atomic>
#include <cerrno>
#include <chrono>
#include <cstdio>
#include <thread>
#include <vector>

namespace {

using namespace std::chrono_literals;

ucontext_t fiber;
ucontext_t scheduler;
int failures = 0;

void expect(bool holds, const char* what) {
  if (!holds) failures += std::printf("failed: %s\n", what) > 0 ? 1 : 0;
}

void move_on() { swapcontext(&fiber, &scheduler); }

/// Runs `body` up to its move_on() here, and the rest on a new thread while this one is in `meanwhile`.
void run(void (*body)(), auto before, auto meanwhile) {
  static std::array<char, 1U << 18U> stack;
  getcontext(&fiber);
  fiber.uc_stack = {.ss_sp = stack.data(), .ss_flags = 0, .ss_size = stack.size()};
  fiber.uc_link = &scheduler;
  makecontext(&fiber, body, 0);
  swapcontext(&scheduler, &fiber);
  before();
  std::jthread second([] { swapcontext(&scheduler, &fiber); });
  meanwhile(second);
}

template <class Lock>
constinit Lock the_lock;

template <class Lock>
[[gnu::flatten]] void write_twice() {
  Lock& lock = the_lock<Lock>;
  lock.lock();
  lock.unlock();
  move_on();
  expect(!lock.held_by_current_thread(), "the fiber is not taken for the holder");
  expect(!lock.try_lock(), "the fiber does not share the lock with its old thread");
}

template <class Lock>
void owner_is_not_kept() {
  run(&write_twice<Lock>, [] { the_lock<Lock>.lock(); }, [](std::jthread& second) { second.join(); });
  the_lock<Lock>.unlock();
}

[[gnu::flatten]] void read_twice() {
  aqs::recursive_shared_mutex lock;
  auto& shared = the_lock<aqs::recursive_shared_mutex>;
  lock.lock_shared();
  lock.unlock_shared();
  shared.lock_shared();
  shared.unlock_shared();
  move_on();
  expect(shared.shared_hold_count() == 0, "the fiber does not see its old thread's read holds");
  shared.lock_shared();
  expect(shared.reader_count() == 2, "the fiber counts as a reader of its own");
  shared.unlock_shared();
}

void read_holds_are_not_kept() {
  auto& shared = the_lock<aqs::recursive_shared_mutex>;
  run(&read_twice, [&] { shared.lock_shared(); }, [](std::jthread& second) { second.join(); });
  shared.unlock_shared();
}

constinit aqs::semaphore empty(0);

[[gnu::flatten]] void wait_twice() {
  static_cast<void>(empty.try_acquire_for(1ms));
  move_on();
  expect(!empty.try_acquire_for(1ms), "a timed wait times out");
  empty.acquire();
}

void id_and_errno_are_not_kept() {
  run(
      &wait_twice, [] { errno = EDOM; },
      [](std::jthread& second) {
        std::vector<std::thread::id> queued;
        while (queued.empty()) queued = empty.queued_threads();
        expect(queued.front() == second.get_id(), "the queue names the thread that waits");
        for (const auto end = std::chrono::steady_clock::now() + 20ms; std::chrono::steady_clock::now() < end;) {
          if (*static_cast<volatile int*>(&errno) != EDOM) return expect(false, "errno is left alone"), empty.release();
        }
        empty.release();
      });
}

}  // namespace

int main() {
  owner_is_not_kept<aqs::mutex>();
  owner_is_not_kept<aqs::recursive_mutex>();
  owner_is_not_kept<aqs::fair_recursive_mutex>();
  owner_is_not_kept<aqs::shared_mutex>();
  owner_is_not_kept<aqs::recursive_shared_mutex>();
  read_holds_are_not_kept();
  id_and_errno_are_not_kept();
  return failures;
}
