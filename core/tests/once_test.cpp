// What call_once promises beyond the standard's, which conformance/ covers.
#include "support.hpp"

namespace {

TEST(Once, AStoppedCallerLeavesWithoutRunningItsFunction) {
  aqs::once_flag flag;
  aqs::latch done(1);
  const auto never = [] { ADD_FAILURE(); };
  const std::jthread runner = queue_up(done, [&] { aqs::call_once(flag, [&] { done.wait(); }); });
  queue_up(flag, [&](const std::stop_token& stop) { EXPECT_FALSE(aqs::call_once(stop, flag, never)); });
  expect_nobody_waits(flag);
  done.count_down();
  EXPECT_TRUE(aqs::call_once(std::stop_token(), flag, never));
}

TEST(Once, ACallFromItsOwnFunctionIsRefused) {
  aqs::once_flag flag;
  const auto twice = [&] { aqs::call_once(flag, [&] { aqs::call_once(flag, [] {}); }); };
  EXPECT_TRUE(refuses(twice, std::errc::resource_deadlock_would_occur, "aqs::once_flag::call_once"));
}

// The sanitizers are what can fail this.
TEST(Once, TheCallerThatRanMayDestroyTheFlagUnderThoseThatWaited) {
  for (int round = 0; round < 200; ++round) {
    auto* const flag = new aqs::once_flag;
    std::jthread waiter;
    aqs::call_once(*flag, [&] { waiter = queue_up(*flag, [flag] { aqs::call_once(*flag, [] { ADD_FAILURE(); }); }); });
    delete flag;
  }
}

}  // namespace
