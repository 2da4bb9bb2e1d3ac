#include "support.hpp"

namespace {

template <class>
struct Semaphore : testing::Test {};
using semaphores = testing::Types<aqs::semaphore, aqs::fair_semaphore>;
TYPED_TEST_SUITE(Semaphore, semaphores);

// JDK-6801020, llvm-project 46357.
TYPED_TEST(Semaphore, TwoReleasesServeTwoAcquires) {
  for (int round = 0; round < 300; ++round) {
    TypeParam permits(0);
    run_threads(4, [&](int index) { index < 2 ? permits.acquire() : permits.release(); });
    const std::jthread first = queue_up(permits, [&] { permits.acquire(); });
    std::jthread second = queue_up(permits, [&] { permits.acquire(); });
    permits.release();
    permits.release();
    second.join();
    EXPECT_EQ(permits.available(), 0);
  }
}

// JDK-6241823.
TYPED_TEST(Semaphore, ShortWaitsOnAnEmptyOneAllFail) {
  TypeParam permits(0);
  run_threads(4, [&](int) {
    for (int turn = 0; turn < 40; ++turn) EXPECT_FALSE(permits.try_acquire_for(std::chrono::milliseconds(turn % 2)));
  });
  expect_nobody_waits(permits);
}

TYPED_TEST(Semaphore, AWaiterThatWantsTooMuchHoldsUpThoseBehindItUntilItLeaves) {
  TypeParam permits(0);
  std::jthread greedy = queue_up(permits, [&](const std::stop_token& stop) { EXPECT_FALSE(permits.acquire(stop, 3)); });
  std::jthread modest = queue_up(permits, [&] { permits.acquire(2); });
  permits.release(2);
  EXPECT_EQ(permits.available(), 2);
  greedy.request_stop();
  modest.join();
  EXPECT_EQ(permits.available(), 0);
}

// JDK-6941130.
TYPED_TEST(Semaphore, BadCountsAreRefusedAndChangeNothing) {
  TypeParam permits(TypeParam::max() - 1);
  EXPECT_TRUE(refuses([&] { permits.release(2); }, std::errc::value_too_large, "aqs::semaphore::release"));
  EXPECT_TRUE(refuses([&] { permits.release(-1); }, std::errc::invalid_argument, "aqs::semaphore::release"));
  EXPECT_TRUE(refuses([&] { permits.acquire(-1); }, std::errc::invalid_argument, "aqs::semaphore::acquire"));
  EXPECT_TRUE(refuses([&] { return permits.try_acquire_for(1ms, TypeParam::max() + 1); }, std::errc::value_too_large,
                      "aqs::semaphore::try_acquire_for"));
  EXPECT_TRUE(refuses([] { const TypeParam negative(-1); }, std::errc::invalid_argument, "aqs::semaphore"));
  EXPECT_EQ(permits.drain(), TypeParam::max() - 1);
}

TYPED_TEST(Semaphore, OnlyAnUnfairOneLetsNewcomersTakeWhatAWaiterCannotUse) {
  constexpr bool is_fair = std::same_as<TypeParam, aqs::fair_semaphore>;
  TypeParam permits(2);
  const std::jthread greedy =
      queue_up(permits, [&](const std::stop_token& stop) { EXPECT_FALSE(permits.acquire(stop, 3)); });
  EXPECT_TRUE(permits.try_acquire(0));
  EXPECT_EQ(permits.try_acquire(), !is_fair);
  EXPECT_EQ(permits.drain(), is_fair ? 0 : 1);
}

}  // namespace
