// Calls that would take a scenario out of the checker's sight. Outside a scenario's threads, these do what
// the functions they replace would.
#include "foreign_calls.hpp"

#include <pthread.h>
#include <threads.h>

#include <cstdlib>

#include "machine/aside.hpp"
#include "machine/fiber.hpp"
#include "machine/machine.hpp"
#include "modelled.hpp"

namespace {

using aqs::check::verdict;
using namespace aqs::check::detail;

void refuse_a_real_thread() noexcept {
  if (fiber::running() == nullptr) return;
  machine::active().crash(verdict::error,
                          "starts a real thread, which the checker cannot schedule. Give the scenario one more "
                          "thread, and do that work in thread(index)");
}

}  // namespace

void aqs::check::detail::guard_foreign_calls() noexcept {}

int aqs::check::detail::read_real_clock(clockid_t which, timespec* now) noexcept {
  static auto* const original = runtime_function<int(clockid_t, timespec*)>("clock_gettime");
  return original(which, now);
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved.
extern "C" int pthread_create(pthread_t* made, const pthread_attr_t* how, void* (*body)(void*),
                              void* argument) noexcept {
  if (is_watched) return modelled::create_thread(made, how, body, argument);
  refuse_a_real_thread();
  static auto* const original =
      runtime_function<int(pthread_t*, const pthread_attr_t*, void* (*)(void*), void*)>("pthread_create");
  if (modelled::create_real_thread != nullptr) return modelled::create_real_thread(original, made, how, body, argument);
  return original(made, how, body, argument);
}

extern "C" int thrd_create(thrd_t* made, thrd_start_t body, void* argument) {
  refuse_a_real_thread();
  static auto* const original = runtime_function<int(thrd_t*, thrd_start_t, void*)>("thrd_create");
  return original(made, body, argument);
}

// As platform::now(). With the real time on its stack, a loop that sets a new deadline would never repeat a state.
extern "C" int clock_gettime(clockid_t which, timespec* now) noexcept {
  if (is_watched) return modelled::read_clock(now);
  if (fiber::running() == nullptr || machine::active().tracked().first_rules) return read_real_clock(which, now);
  machine::active().note_real_clock();
  perform({.what = aqs::check::operation::restart_clock}, aqs::check::site{});
  *now = {};
  return 0;
}

extern "C" void pthread_exit(void* result) {
  if (is_watched) modelled::exit_thread(result);
  if (fiber::running() != nullptr)
    machine::active().crash(verdict::error, "calls pthread_exit(), which would end the search. Return instead");
  runtime_function<void(void*)>("pthread_exit")(result);
  __builtin_unreachable();
}

extern "C" void exit(int status) noexcept {
  if (fiber::running() != nullptr)
    machine::active().crash(verdict::error, "calls exit(), which would end the search. Return, or call fail()");
  runtime_function<void(int)>("exit")(status);
  __builtin_unreachable();
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
