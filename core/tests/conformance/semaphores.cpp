// [thread.sema]. What a timeout means is in timing.cpp.
#include "suite.hpp"

namespace conformance {
namespace {

#define SEMAPHORES(each, ...) \
  each(binary, lib::binary_semaphore, __VA_ARGS__), each(counting, lib::counting_semaphore<>, __VA_ARGS__)

CASE_FOR(SEMAPHORES, real, semaphore, has_the_standard_interface) {
  CHECK(immovable<T>);
  CHECK(!std::is_default_constructible_v<T>);
  CHECK(only_explicit_from<T, std::ptrdiff_t>);
  T semaphore(0);
  CHECK_TYPE(semaphore.release(), void);
  CHECK_TYPE(semaphore.release(1), void);
  CHECK_TYPE(semaphore.acquire(), void);
  CHECK_TYPE(semaphore.try_acquire(), bool);
  CHECK_TYPE(semaphore.try_acquire_for(1s), bool);
  CHECK_TYPE(semaphore.try_acquire_until(long_ago), bool);
  // libc++ leaves the noexcept out.
  if constexpr (on_aqs || on_libstdcxx) CHECK(noexcept(semaphore.try_acquire()));
}

CASE_FOR(SEMAPHORES, real, semaphore, timed_tries_take_explicit_template_arguments) {
  using std::chrono::seconds;
  using std::chrono::system_clock;
  CHECK(requires(T semaphore) { semaphore.template try_acquire_for<int, std::milli>({}); });
  CHECK(requires(T semaphore) { semaphore.template try_acquire_until<system_clock, seconds>({}); });
}

CASE(real, semaphore, is_a_template_on_its_least_maximum) {
  CHECK(std::is_same_v<lib::binary_semaphore, lib::counting_semaphore<1>>);
  CHECK(!std::is_same_v<lib::counting_semaphore<2>, lib::counting_semaphore<3>>);
  check_max<lib::counting_semaphore<0>>(0);
  check_max<lib::binary_semaphore>(1);
  check_max<lib::counting_semaphore<1000>>(1000);
  check_max<lib::counting_semaphore<>>(1);
  lib::counting_semaphore deduced(3);
  CHECK_TYPE(deduced, lib::counting_semaphore<>);
  const auto least_of = []<std::ptrdiff_t Least>(const lib::counting_semaphore<Least>&) { return Least; };
  CHECK(least_of(lib::counting_semaphore<7>(0)) == 7);
}

// libstdc++ 12's constructor is not constexpr.
#ifndef CONFORMANCE_LIBSTDCXX
CASE_FOR(SEMAPHORES, small, semaphore, is_constant_initialized) {
  static constinit T semaphore(1);
  CHECK(semaphore.try_acquire());
  CHECK(!semaphore.try_acquire());
  semaphore.release();
}
#endif

template <class Semaphore>
int drain(Semaphore& semaphore) {
  int taken = 0;
  while (semaphore.try_acquire()) ++taken;
  return taken;
}

CASE(small, semaphore, counts_what_is_released_and_acquired) {
  lib::counting_semaphore<5> semaphore(2);
  CHECK(drain(semaphore) == 2);
  semaphore.release(0);
  CHECK(drain(semaphore) == 0);
  semaphore.release();
  semaphore.release(4);
  semaphore.acquire();
  CHECK(semaphore.try_acquire_for(0s));
  CHECK(semaphore.try_acquire_until(long_ago));
  CHECK(drain(semaphore) == 2);
}

CASE_FOR(SEMAPHORES, small, semaphore, may_stand_at_its_maximum) {
  T semaphore(T::max());
  semaphore.acquire();
  semaphore.release();
  CHECK(semaphore.try_acquire());
}

CASE_FOR(SEMAPHORES, small, semaphore, release_by_another_thread_happens_before_acquire) {
  T semaphore(0);
  int value = 0;
  together(
      [&] {
        value = 1;
        semaphore.release();
      },
      [&] {
        semaphore.acquire();
        CHECK(value == 1);
      });
  CHECK(!semaphore.try_acquire());
}

template <class Try>
void race_a_release(Try try_to_take) {
  lib::binary_semaphore semaphore(0);
  int value = 0;
  bool taken = false;
  together(
      [&] {
        value = 1;
        semaphore.release();
      },
      [&] {
        taken = try_to_take(semaphore);
        CHECK(!taken || value == 1);
      });
  CHECK(drain(semaphore) == (taken ? 0 : 1));
}

CASE(small, semaphore, try_takes_only_if_it_says_so) {
  race_a_release([](auto& semaphore) { return semaphore.try_acquire(); });
}

CASE(small, semaphore, timed_try_takes_only_if_it_says_so) {
  race_a_release([](auto& semaphore) { return semaphore.try_acquire_until(std::chrono::system_clock::now() + 50us); });
}

CASE(small, semaphore, one_permit_excludes) {
  lib::binary_semaphore semaphore(1);
  int total = 0;
  on_threads(2, [&] {
    semaphore.acquire();
    ++total;
    semaphore.release();
  });
  CHECK(total == 2 && drain(semaphore) == 1);
}

void release_at_once(int waiters) {
  lib::counting_semaphore semaphore(0);
  together([&] { on_threads(waiters, [&] { semaphore.acquire(); }); }, [&] { semaphore.release(waiters + 1); });
  CHECK(drain(semaphore) == 1);
}

CASE(small, semaphore, one_release_serves_two_waiters) { release_at_once(2); }

CASE(real, semaphore, one_release_serves_many_waiters) {
  for (int round = 0; round < 20; ++round) release_at_once(6);
}

CASE(real, semaphore, admits_no_more_than_its_count) {
  lib::counting_semaphore<3> semaphore(3);
  std::atomic<int> inside = 0;
  on_threads(6, [&] {
    for (int turn = 0; turn < 200; ++turn) {
      semaphore.acquire();
      CHECK(inside.fetch_add(1) < 3);
      if (turn % 20 == 0) std::this_thread::yield();
      --inside;
      semaphore.release();
    }
  });
  CHECK(drain(semaphore) == 3);
}

}  // namespace
}  // namespace conformance
