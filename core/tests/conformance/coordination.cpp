// [thread.sema], [thread.latch] and [thread.barrier]. What a timeout means is in timing.cpp.
#include "suite.hpp"

namespace conformance {
namespace {

#define SEMAPHORES(each, ...) \
  each(binary, lib::binary_semaphore, __VA_ARGS__), each(counting, lib::counting_semaphore<>, __VA_ARGS__)

template <class T>
void check_max(std::ptrdiff_t at_least) {
  constexpr auto max = T::max();
  CHECK_TYPE(T::max(), std::ptrdiff_t);
  CHECK(noexcept(T::max()));
  CHECK(max >= at_least);
}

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

CASE(real, latch, has_the_standard_interface) {
  CHECK(immovable<lib::latch>);
  CHECK(!std::is_default_constructible_v<lib::latch>);
  CHECK(only_explicit_from<lib::latch, std::ptrdiff_t>);
  check_max<lib::latch>(1);
  lib::latch latch(1);
  const lib::latch& viewed = latch;
  CHECK_TYPE(latch.count_down(), void);
  CHECK_TYPE(latch.count_down(1), void);
  CHECK_TYPE(latch.arrive_and_wait(), void);
  CHECK_TYPE(latch.arrive_and_wait(1), void);
  CHECK_TYPE(viewed.wait(), void);
  CHECK_TYPE(viewed.try_wait(), bool);
  CHECK(noexcept(viewed.try_wait()));
}

CASE(small, latch, is_constant_initialized) {
  static constinit lib::latch open(0);
  static constinit lib::latch closed(1);
  CHECK(open.try_wait() && !closed.try_wait());
}

CASE(small, latch, of_zero_is_open) {
  const lib::latch constant(0);
  constant.wait();
  CHECK(constant.try_wait());
  lib::latch latch(0);
  latch.count_down(0);
  latch.arrive_and_wait(0);
  CHECK(latch.try_wait());
}

CASE(small, latch, opens_at_zero_and_stays_open) {
  lib::latch latch(6);
  latch.count_down(0);
  latch.count_down();
  latch.count_down(3);
  CHECK(!latch.try_wait());
  latch.arrive_and_wait(2);
  CHECK(latch.try_wait());
  latch.wait();
  latch.wait();
  CHECK(latch.try_wait());
}

CASE(small, latch, counts_down_from_its_maximum) {
  lib::latch latch(lib::latch::max());
  latch.count_down(lib::latch::max() - 1);
  CHECK(!latch.try_wait());
  latch.count_down();
  CHECK(latch.try_wait());
}

CASE(small, latch, each_count_down_happens_before_the_wait_returns) {
  lib::latch latch(2);
  int values[2] = {};
  const auto finish = [&](int& value) {
    value = 1;
    latch.count_down();
  };
  together([&] { finish(values[0]); }, [&] { finish(values[1]); },
           [&] {
             latch.wait();
             CHECK(values[0] == 1 && values[1] == 1);
           });
}

CASE(small, latch, arrivals_wait_for_each_other) {
  lib::latch latch(3);
  int values[2] = {};
  const auto arrive = [&](int own) {
    values[own] = 1;
    latch.arrive_and_wait(own + 1);
    CHECK(values[1 - own] == 1);
  };
  together([&] { arrive(0); }, [&] { arrive(1); });
}

CASE(small, latch, arrival_of_zero_only_waits) {
  lib::latch latch(1);
  int value = 0;
  together(
      [&] {
        value = 1;
        latch.count_down();
      },
      [&] {
        latch.arrive_and_wait(0);
        CHECK(value == 1);
      });
}

CASE(real, latch, lets_many_waiters_go) {
  for (int round = 0; round < 20; ++round) {
    lib::latch latch(6);
    std::atomic<int> arrived = 0;
    on_threads(6, [&] {
      ++arrived;
      latch.arrive_and_wait();
      CHECK(arrived == 6);
    });
  }
}

using plain_barrier = decltype(lib::barrier(1));

struct count_phases {
  void operator()() const noexcept { ++*phases; }
  int* phases;
};

using counting_barrier = decltype(lib::barrier(1, count_phases{}));

#define BARRIERS(each, ...) each(plain, plain_barrier, __VA_ARGS__), each(completing, counting_barrier, __VA_ARGS__)

CASE_FOR(BARRIERS, real, barrier, has_the_standard_interface) {
  using token = T::arrival_token;
  CHECK(immovable<T>);
  CHECK(!std::is_default_constructible_v<T>);
  CHECK(only_explicit_from<T, std::ptrdiff_t>);
  CHECK(only_explicit_from<counting_barrier, std::ptrdiff_t, count_phases>);
  CHECK(std::is_move_constructible_v<token> && std::is_move_assignable_v<token> && std::is_destructible_v<token>);
  check_max<T>(1);
  T barrier(1);
  CHECK_TYPE(barrier.arrive(), token);
  CHECK_TYPE(barrier.arrive(1), token);
  CHECK_TYPE(std::as_const(barrier).wait(barrier.arrive()), barrier_wait_result);
  CHECK_TYPE(barrier.arrive_and_wait(), barrier_wait_result);
  CHECK_TYPE(barrier.arrive_and_drop(), void);
}

// Neither libstdc++ 12's constructor nor libc++'s is constexpr.
#ifdef CONFORMANCE_AQS
CASE(small, barrier, is_constant_initialized) {
  static constinit lib::barrier barrier(2);
  int value = 0;
  together(
      [&] {
        value = 1;
        barrier.arrive_and_wait();
      },
      [&] {
        barrier.arrive_and_wait();
        CHECK(value == 1);
      });
}
#endif

CASE(small, barrier, construction_completes_no_phase) {
  int phases = 0;
  static_cast<void>(lib::barrier(fewest_parties, count_phases{&phases}));
  CHECK(phases == 0);
}

CASE(small, barrier, of_one_completes_a_phase_at_each_arrival) {
  int phases = 0;
  lib::barrier barrier(1, count_phases{&phases});
  barrier.arrive_and_wait();
  CHECK(phases == 1);
  barrier.wait(barrier.arrive());
  CHECK(phases == 2);
}

CASE(small, barrier, arrive_counts_its_update_and_does_not_block) {
  int phases = 0;
  lib::barrier barrier(4, count_phases{&phases});
  for (int phase = 0; phase < 2; ++phase) {
    auto first = barrier.arrive(2);
    auto second = barrier.arrive();
    CHECK(phases == phase);
    barrier.wait(barrier.arrive());
    barrier.wait(std::move(second));
    std::as_const(barrier).wait(std::move(first));
    CHECK(phases == phase + 1);
  }
  barrier.wait(barrier.arrive(4));
  CHECK(phases == 3);
}

CASE(small, barrier, token_of_the_phase_before_does_not_wait) {
  int phases = 0;
  lib::barrier barrier(2, count_phases{&phases});
  auto earlier = barrier.arrive();
  barrier.arrive_and_wait();
  auto token = barrier.arrive();
  barrier.wait(std::move(earlier));
  CHECK(phases == 1);
  earlier = std::move(token);
  barrier.arrive_and_wait();
  barrier.wait(std::move(earlier));
  CHECK(phases == 2);
}

CASE(small, barrier, drop_counts_for_this_phase_and_lowers_the_later_ones) {
  int phases = 0;
  lib::barrier barrier(4, count_phases{&phases});
  barrier.arrive_and_drop();
  barrier.arrive_and_drop();
  auto token = barrier.arrive();
  CHECK(phases == 0);
  barrier.arrive_and_wait();
  barrier.wait(std::move(token));
  CHECK(phases == 1);

  token = barrier.arrive();
  CHECK(phases == 1);
  barrier.arrive_and_drop();
  barrier.wait(std::move(token));
  CHECK(phases == 2);

  barrier.arrive_and_wait();
  CHECK(phases == 3);
  barrier.arrive_and_drop();
}

CASE(small, barrier, completion_may_be_move_only_and_keeps_its_state) {
  int seen = 0;
  lib::barrier barrier(1, [&seen, own = std::make_unique<int>(0), calls = 0]() mutable noexcept {
    *own += 10;
    seen = *own + ++calls;
  });
  barrier.arrive_and_wait();
  barrier.arrive_and_wait();
  CHECK(seen == 22);
}

CASE(small, barrier, completion_is_called_as_an_lvalue_and_destroyed_with_the_barrier) {
  struct completion {
    void operator()() & noexcept { ++*phases; }
    std::shared_ptr<int> phases;
  };
  const auto phases = std::make_shared<int>(0);
  {
    lib::barrier barrier(1, completion{phases});
    barrier.arrive_and_wait();
    CHECK(*phases == 1 && phases.use_count() > 1);
  }
  CHECK(phases.use_count() == 1);
}

CASE(small, barrier, completion_may_be_a_function) {
  static constinit int phases = 0;
  struct holder {
    static void count() noexcept { ++phases; }
  };
  const int before = phases;
  lib::barrier barrier(1, holder::count);
  barrier.arrive_and_wait();
  CHECK(phases == before + 1);
}

CASE(small, barrier, arrivals_happen_before_the_waits_return) {
  lib::barrier barrier(2);
  int values[2] = {};
  const auto take_part = [&](int own) {
    values[own] = 1;
    barrier.arrive_and_wait();
    CHECK(values[1 - own] == 1);
  };
  together([&] { take_part(0); }, [&] { take_part(1); });
}

CASE(small, barrier, completion_runs_between_the_arrivals_and_the_returns) {
  int values[2] = {};
  int total = 0;
  lib::barrier barrier(2, [&]() noexcept { total += values[0] + values[1]; });
  const auto take_part = [&](int own) {
    values[own] = 1;
    barrier.wait(barrier.arrive());
    CHECK(total == 2);
  };
  together([&] { take_part(0); }, [&] { take_part(1); });
}

CASE(small, barrier, another_thread_may_wait_with_the_token) {
  int phases = 0;
  lib::barrier barrier(2, count_phases{&phases});
  auto token = barrier.arrive();
  together(
      [&] {
        barrier.wait(std::move(token));
        CHECK(phases == 1);
      },
      [&] { static_cast<void>(barrier.arrive()); });
}

CASE(small, barrier, drop_lets_a_waiter_go_on_alone) {
  int value = 0;
  int phases = 0;
  lib::barrier barrier(2, count_phases{&phases});
  together(
      [&] {
        value = 1;
        barrier.arrive_and_drop();
      },
      [&] {
        barrier.arrive_and_wait();
        CHECK(value == 1 && phases == 1);
        barrier.arrive_and_wait();
        CHECK(phases == 2);
      });
}

void keep_in_step(int parties, int length) {
  int phases = 0;
  lib::barrier barrier(parties, count_phases{&phases});
  on_threads(parties, [&] {
    for (int phase = 1; phase <= length; ++phase) {
      barrier.arrive_and_wait();
      CHECK(phases == phase);
    }
  });
}

CASE(small, barrier, fast_party_does_not_lap_a_slow_one) { keep_in_step(2, 2); }

// More phases than a byte can number.
CASE(real, barrier, keeps_many_parties_in_step) { keep_in_step(4, 300); }

CASE(real, barrier, parties_drop_out_one_by_one) {
  constexpr int parties = 6;
  int phases = 0;
  lib::barrier barrier(parties, count_phases{&phases});
  std::atomic<int> numbers = 0;
  on_threads(parties, [&] {
    const int stay = numbers++;
    for (int phase = 1; phase <= stay; ++phase) {
      barrier.wait(barrier.arrive());
      CHECK(phases == phase);
    }
    barrier.arrive_and_drop();
  });
}

}  // namespace
}  // namespace conformance
