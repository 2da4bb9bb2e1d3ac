// [thread.latch].
#include "suite.hpp"

namespace conformance {
namespace {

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

}  // namespace
}  // namespace conformance
