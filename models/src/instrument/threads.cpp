// Starting, joining and detaching threads. A thread's pthread_t is its thread pointer, as the C library has it.
#include "threads.hpp"

#include <pthread.h>

#include <cerrno>

#include "code_map.hpp"
#include "endings.hpp"
#include "machine/borrowed_thread.hpp"
#include "runtime/modelled.hpp"
#include "stand_in.hpp"

namespace aqs::check::detail {
namespace {

using standing = thread_slot::standing;

struct thread_exit {
  void* result;
};

unsigned vacant_slot() noexcept {
  for (unsigned thread = machine::active().now().subject.threads; thread < max_threads; ++thread) {
    const thread_slot& slot = books.threads[thread];
    if (slot.use == standing::unused || (slot.use == standing::joined && slot.heir == current_thread())) return thread;
  }
  stop_with(verdict::error, "calls pthread_create() with 8 threads already there, which is the most. ",
            "A thread counts until it is joined, and a detached one for good");
}

unsigned joinable_thread(pthread_t wanted, const char* call) noexcept {
  for (unsigned thread = 0; thread < max_threads; ++thread) {
    if (borrowed_thread::at(thread).pointer() == wanted && books.threads[thread].use == standing::joinable)
      return thread;
  }
  if (borrowed_thread::holding(wanted) == nullptr)
    stop_with(verdict::error, "names a real thread, which was started before the search, in ", call);
  stop_with(verdict::assertion, "names a thread that is not joinable in ", call);
}

}  // namespace

int modelled::create_thread(pthread_t* made, const pthread_attr_t* how, void* (*body)(void*), void* argument) noexcept {
  take_over(nullptr, 0, AQS_CALLER, "pthread_create");
  code_map::announce(std::bit_cast<std::uintptr_t>(body));
  int detachment = PTHREAD_CREATE_JOINABLE;
  if (how != nullptr) ::pthread_attr_getdetachstate(how, &detachment);
  const unsigned thread = vacant_slot();
  books.threads[thread] = {.is_running = 1,
                           .body = body,
                           .value = argument,
                           .use = detachment == PTHREAD_CREATE_DETACHED ? standing::detached : standing::joinable};
  check_access(made, sizeof(pthread_t), use::write);
  *made = borrowed_thread::at(thread).pointer();
  ask(operation::spawn, act::none, nullptr, thread);
  return 0;
}

void run_spawned_thread() {
  thread_slot& own = own_slot();
  try {
    own.value = std::exchange(own.body, nullptr)(std::exchange(own.value, nullptr));
  } catch (const thread_exit& early) {
    own.value = early.result;
  }
  end_thread_locals();
  own.is_running = 0;
  if (own.use == standing::joinable) ask(operation::release, act::none, &own);
}

void modelled::exit_thread(void* result) {
  if (own_slot().use == standing::unused)
    stop_with(verdict::error, "calls pthread_exit(), which would end the search. Return instead");
  throw thread_exit{result};
}

extern "C" {

int pthread_join(pthread_t wanted, void** result) {
  if (!is_watched) return AQS_REAL(pthread_join)(wanted, result);
  take_over(nullptr, 0, AQS_CALLER, "pthread_join");
  if (wanted == ::pthread_self()) return EDEADLK;
  const unsigned thread = joinable_thread(wanted, "pthread_join()");
  thread_slot& slot = books.threads[thread];
  await(act::join, &slot.is_running, is_zero, no_deadline, thread);
  joinable_thread(wanted, "pthread_join()");
  ask(operation::acquire, act::none, &slot);
  ask(operation::reap, act::join, nullptr, thread);
  if (result != nullptr) {
    check_pointer(result, use::write);
    *result = slot.value;
  }
  // A lock knows its owner by the slot, so nobody may take over that of a thread which still holds one.
  slot = {.use = standing::joined, .heir = static_cast<std::uint8_t>(slot.locks_held == 0 ? thread : max_threads)};
  for (thread_slot& each : books.threads) {
    if (each.use == standing::joined && each.heir == thread) each.heir = static_cast<std::uint8_t>(current_thread());
  }
  return 0;
}

int pthread_detach(pthread_t wanted) noexcept {
  if (!is_watched) return AQS_REAL(pthread_detach)(wanted);
  books.threads[joinable_thread(wanted, "pthread_detach()")].use = standing::detached;
  return 0;
}

int sched_yield() noexcept {
  if (!is_watched) return AQS_REAL(sched_yield)();
  ask(operation::yield, act::none);
  return 0;
}

pid_t gettid() noexcept { return is_watched ? ::getpid() + static_cast<pid_t>(current_thread()) : AQS_REAL(gettid)(); }

}  // extern "C"

}  // namespace aqs::check::detail
