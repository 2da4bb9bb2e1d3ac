// Tokens on a barrier that can break, which the standard's cannot.
#include "support.hpp"

namespace {

using token = aqs::barrier::arrival_token;

TEST(SplitBarrier, ATokenTellsHowItsRoundEndedUnlessItIsOldAndALaterOneBroke) {
  aqs::barrier meeting(2);
  const token broken = meeting.arrive();
  meeting.reset();
  const token completed = meeting.arrive(2);
  for (int round = 2; round < 32; ++round) static_cast<void>(meeting.arrive(2));
  EXPECT_EQ(meeting.wait(token(broken)), wait_status::broken);
  static_cast<void>(meeting.arrive(2));
  EXPECT_EQ(meeting.wait(token(completed)), wait_status::ready);
  static_cast<void>(meeting.arrive(2));
  EXPECT_EQ(meeting.wait(token(broken)), wait_status::broken);
  EXPECT_EQ(meeting.wait(token(completed)), wait_status::ready);
  static_cast<void>(meeting.arrive());
  meeting.reset();
  EXPECT_TRUE(refuses([&] { return meeting.wait(token(broken)); }, std::errc::invalid_argument, "aqs::barrier::wait"));
}

TEST(SplitBarrier, AStoppedWaitBreaksTheRoundForEveryToken) {
  aqs::barrier meeting(3);
  const token early = meeting.arrive();
  {
    const std::jthread party(
        [&](const std::stop_token& stop) { EXPECT_EQ(meeting.wait(stop, meeting.arrive()), wait_status::stopped); });
    wait_until([&] { return meeting.waiting() == 1; });
  }
  const token late = meeting.arrive();
  meeting.arrive_and_drop();
  meeting.reset();
  EXPECT_EQ(meeting.wait(token(early)), wait_status::broken);
  EXPECT_EQ(meeting.wait(token(late)), wait_status::broken);
  EXPECT_EQ(meeting.parties(), 2);
}

TEST(SplitBarrier, AnArrivalThatIsRefusedCountsForNothing) {
  aqs::barrier meeting(2);
  const token first = meeting.arrive();
  EXPECT_TRUE(
      refuses([&] { return meeting.arrive(2); }, std::errc::value_too_large, "aqs::barrier::arrive: the round lacks"));
  EXPECT_TRUE(refuses([&] { return meeting.arrive(-1); }, std::errc::invalid_argument, "aqs::barrier::arrive"));
  EXPECT_TRUE(
      refuses([&] { return aqs::barrier(1).wait(token(first)); }, std::errc::invalid_argument, "aqs::barrier::wait"));
  meeting.arrive_and_drop();
  EXPECT_EQ(meeting.wait(token(first)), wait_status::ready);
}

TEST(SplitBarrier, AnEmptyCompletionIsNone) {
  void (*const no_function)() = nullptr;
  EXPECT_EQ(aqs::barrier(1, {}).arrive_and_wait(), wait_status::ready);
  EXPECT_EQ(aqs::barrier(1, nullptr).arrive_and_wait(), wait_status::ready);
  EXPECT_EQ(aqs::barrier(1, no_function).arrive_and_wait(), wait_status::ready);
  EXPECT_EQ(aqs::barrier(1, std::function<int()>()).arrive_and_wait(), wait_status::ready);
}

}  // namespace
