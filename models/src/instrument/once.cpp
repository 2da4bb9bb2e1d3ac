// What runs once: std::call_once, and the construction of a function's static.
#include <cxxabi.h>
#include <pthread.h>

#include <aqs/detail/on_exit.hpp>

#include "code_map.hpp"
#include "runtime/modelled.hpp"
#include "stand_in.hpp"

namespace aqs::check::detail {
namespace {

// As the C library has them.
constexpr int under_way = 1;
constexpr int done = 2;

/// Gives whether it falls to the caller.
bool begin_once(int* flag) {
  await(act::run_once, flag, {under_way, 0});
  ask(operation::acquire, *flag == done ? act::none : act::run_once, flag);
  if (*flag == done) return false;
  *flag = under_way;
  return true;
}

void end_once(int* flag, int outcome) {
  ask(operation::release, act::none, flag);
  *flag = outcome;
}

/// The checker's own statics, and the runtimes', are built once for all executions.
bool is_modelled(const void* caller) noexcept {
  return is_watched &&
         aside(address_of(caller), 0, 0, [](std::uintptr_t at, std::uintptr_t, std::uintptr_t) -> std::uint64_t {
           return code_map::at(at).origin == code_map::origin::instrumented ? 1 : 0;
         }) != 0;
}

/// The first byte of a guard is the compiler's, which loads it without a call.
int* flag_in(__cxxabiv1::__guard* guard) noexcept { return reinterpret_cast<int*>(guard) + 1; }

}  // namespace

int modelled::run_once(pthread_once_t* flag, void (*function)()) {
  take_over(flag, sizeof(*flag), AQS_CALLER, "pthread_once");
  if (!begin_once(flag)) return 0;
  aqs::detail::on_exit let_the_next_try([flag] { end_once(flag, PTHREAD_ONCE_INIT); });
  code_map::announce(std::bit_cast<std::uintptr_t>(function));
  function();
  let_the_next_try.dismiss();
  end_once(flag, done);
  return 0;
}

}  // namespace aqs::check::detail

namespace __cxxabiv1 {

extern "C" int __cxa_guard_acquire(__guard* guard) {
  using namespace aqs::check::detail;
  if (!is_modelled(AQS_CALLER)) return AQS_REAL(__cxa_guard_acquire)(guard);
  take_over(guard, sizeof(*guard), AQS_CALLER, "__cxa_guard_acquire");
  return begin_once(flag_in(guard)) ? 1 : 0;
}

extern "C" void __cxa_guard_release(__guard* guard) noexcept {
  using namespace aqs::check::detail;
  if (!is_modelled(AQS_CALLER)) return AQS_REAL(__cxa_guard_release)(guard);
  perform({.what = aqs::check::operation::store, .order = __ATOMIC_RELEASE, .role = in_place, .size = 1},
          aqs::check::site{}, guard, 1);
  end_once(flag_in(guard), done);
}

extern "C" void __cxa_guard_abort(__guard* guard) noexcept {
  using namespace aqs::check::detail;
  if (!is_modelled(AQS_CALLER)) return AQS_REAL(__cxa_guard_abort)(guard);
  end_once(flag_in(guard), PTHREAD_ONCE_INIT);
}

}  // namespace __cxxabiv1
