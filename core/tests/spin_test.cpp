// What ends a spin. The times are made up.
#include <gtest/gtest.h>

#include <aqs/detail/native/yield_budget.hpp>
#include <aqs/native_platform.hpp>
#include <chrono>

namespace {

using namespace std::chrono_literals;
using aqs::detail::spin_clock;
using aqs::detail::spin_for;
using aqs::detail::yield_budget;

TEST(Spin, EndsAtTheDeadline) {
  EXPECT_TRUE(aqs::native_platform::spin(spin_for::state, 0));
  EXPECT_FALSE(aqs::native_platform::spin(spin_for::state, 0, {.nanoseconds = 1}));
  EXPECT_FALSE(aqs::native_platform::spin(spin_for::state, 0, {.nanoseconds = 1, .on_wall_clock = true}));
}

TEST(Spin, EndsWithoutTheClock) {
  const spin_clock::time_point end = spin_clock::now() + 1min;
  aqs::detail::relax_cpu_until(end);
  EXPECT_LT(spin_clock::now(), end);
  aqs::detail::native_spinner spinner;
  EXPECT_TRUE(spinner.spin(spin_for::event, 0));
  EXPECT_FALSE(spinner.spin(spin_for::event, aqs::detail::most_turns));
}

TEST(Spin, AThreadThatGoesFromOneWaitToTheNextSleepsInTheEnd) {
  const spin_clock::time_point end = spin_clock::now() + 1min;
  for (const spin_for what : {spin_for::permit, spin_for::broadcast}) {
    aqs::detail::native_spinner spinner;
    while (spinner.spin(what, 0)) ASSERT_LT(spin_clock::now(), end);
    spinner.note_sleep(end, end);
    EXPECT_TRUE(spinner.spin(what, 0));
  }
}

TEST(Spin, ALockIsRetriedLongestByTheFirstInLineAndLeastAfterAnEvent) {
  aqs::detail::native_retrier retrier;
  const spin_clock::time_point start{1h};
  const auto goes_on = [&](spin_for what, spin_clock::duration spent) {
    return retrier.spin(what, 1, start, start + spent);
  };
  EXPECT_TRUE(goes_on(spin_for::state, 4us));
  EXPECT_FALSE(goes_on(spin_for::state, 6us));
  retrier.note_event();
  EXPECT_FALSE(goes_on(spin_for::state, 4us));
  EXPECT_TRUE(goes_on(spin_for::state_as_first, 19us));
  for (int spin = 0; spin < 8; ++spin) retrier.begin(spin_clock::now() + 1s);
  EXPECT_TRUE(goes_on(spin_for::state, 4us));
}

class YieldBudget : public testing::Test {
 protected:
  [[nodiscard]] bool allowed() const { return yield_budget::allows(budget_.read(), now_); }

  void yield_for(spin_clock::duration time, int threads = 1) {
    const yield_budget::balance seen = budget_.read();
    for (int thread = 0; thread < threads; ++thread) budget_.charge(seen, now_, now_ + time);
    now_ += time;
  }

  yield_budget budget_;
  spin_clock::time_point now_{1h};
};

TEST_F(YieldBudget, ShortYieldsAreFree) {
  for (int turn = 0; turn < 10'000; ++turn) yield_for(900us);
  EXPECT_TRUE(allowed());
}

TEST_F(YieldBudget, TheOddStallIsForgivenHoweverManyThreadsItHits) {
  for (int turn = 0; turn < 100; ++turn) {
    yield_for(4ms, 64);
    ASSERT_TRUE(allowed());
    now_ += 100ms;
  }
}

TEST_F(YieldBudget, ABusyNeighbourCostsASmallPartOfTheTime) {
  const spin_clock::time_point end = now_ + 10s;
  spin_clock::duration lost{};
  for (; now_ < end; now_ += 10us) {
    if (!allowed()) continue;
    yield_for(4ms);
    lost += 4ms;
  }
  EXPECT_LT(lost, 700ms);
  EXPECT_GT(lost, 0ms);
}

TEST_F(YieldBudget, YieldingResumesSoonAfterTheProcessWasStopped) {
  yield_for(1h);
  EXPECT_FALSE(allowed());
  now_ += 1s;
  EXPECT_TRUE(allowed());
}

}  // namespace
