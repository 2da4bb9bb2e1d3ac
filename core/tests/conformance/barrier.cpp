// [thread.barrier].
#include "suite.hpp"

namespace conformance {
namespace {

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
