#include "support.hpp"

namespace {

TEST(Latch, OpensAtZeroAndStaysThere) {
  aqs::latch latch(3);
  std::jthread waiter = queue_up(latch, [&] { std::as_const(latch).wait(); });
  latch.count_down(2);
  EXPECT_EQ(latch.count(), 1);
  EXPECT_FALSE(latch.try_wait());
  EXPECT_EQ(latch.queue_length(), 1U);
  latch.count_down(5);
  waiter.join();
  latch.count_down();
  EXPECT_EQ(latch.count(), 0);
}

TEST(Latch, ArrivingThreadsSeeEachOthersWrites) {
  std::vector<int> arrived(16);
  aqs::latch latch(16);
  run_threads(16, [&](int index) {
    arrived[index] = 1;
    latch.arrive_and_wait();
    EXPECT_EQ(std::ranges::count(arrived, 1), 16);
  });
}

TEST(Latch, AStoppedArrivalStillCounts) {
  aqs::latch latch(2);
  std::stop_source source;
  source.request_stop();
  EXPECT_FALSE(latch.arrive_and_wait(source.get_token()));
  EXPECT_EQ(latch.count(), 1);
}

TEST(Latch, AStopThatComesAfterItOpenedFailsNoWait) {
  for (int round = 0; round < 20; ++round) {
    aqs::latch latch(4);
    std::stop_source source;
    std::vector<std::jthread> waiters;
    for (int index = 0; index < 3; ++index) {
      waiters.push_back(queue_up(latch, [&] { EXPECT_TRUE(latch.wait(source.get_token())); }));
      waiters.push_back(queue_up(latch, [&] { EXPECT_TRUE(latch.wait_for(source.get_token(), 1h)); }));
      waiters.push_back(queue_up(latch, [&] { EXPECT_TRUE(latch.arrive_and_wait(source.get_token())); }));
    }
    latch.count_down();
    source.request_stop();
  }
}

TEST(Latch, BadCountsAreRefused) {
  aqs::latch latch(1);
  EXPECT_TRUE(refuses([&] { latch.count_down(-1); }, std::errc::invalid_argument, "aqs::latch::count_down"));
  EXPECT_TRUE(refuses([] { const aqs::latch negative(-1); }, std::errc::invalid_argument, "aqs::latch"));
  EXPECT_TRUE(refuses([] { const aqs::latch huge(aqs::latch::max() + 1); }, std::errc::value_too_large, "aqs::latch"));
  EXPECT_EQ(latch.count(), 1);
}

TEST(Latch, TheFirstWaiterThroughMayDestroyItWhileOthersLeave) {
  for (int round = 0; round < 100; ++round) {
    auto* latch = new aqs::latch(1);
    std::vector<std::jthread> waiters;
    for (int index = 0; index < 4; ++index) {
      waiters.push_back(queue_up(*latch, [=] {
        EXPECT_TRUE(latch->wait_for(1h));
        if (index == 0) delete latch;
      }));
    }
    latch->count_down();
  }
}

}  // namespace
