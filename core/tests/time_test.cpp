#include <cmath>
#include <limits>

#include "support.hpp"

namespace {

using std::chrono::duration;
using std::chrono::system_clock;
using std::chrono::time_point;

/// A clock that the system cannot sleep on, and that a test can break.
struct foreign_clock {
  using duration = std::chrono::microseconds;
  using rep = duration::rep;
  using period = duration::period;
  using time_point = std::chrono::time_point<foreign_clock>;
  static constexpr bool is_steady = false;

  static inline std::atomic<bool> broken = false;

  static time_point now() {
    if (broken) throw std::runtime_error("no time");
    return time_point(std::chrono::duration_cast<duration>(steady_clock::now().time_since_epoch()));
  }
};

struct Time : testing::Test {
  aqs::semaphore empty{0};

  void expect_waits_until_served(auto wait) {
    const std::jthread waiter = queue_up(empty, [&] { EXPECT_TRUE(wait()); });
    EXPECT_FALSE(empty.try_acquire_for(2ms));
    EXPECT_EQ(empty.queue_length(), 1U);
    empty.release();
  }

  void expect_tries_once(auto wait) {
    EXPECT_FALSE(wait());
    empty.release();
    EXPECT_TRUE(wait());
  }
};

// llvm-project 59260.
TEST_F(Time, TheLargestValuesWaitForEver) {
  const auto durations = [&](auto... time) {
    (expect_waits_until_served([&] { return empty.try_acquire_for(time); }), ...);
  };
  durations(std::chrono::nanoseconds::max(), std::chrono::seconds::max(), std::chrono::years::max(),
            duration<std::uint64_t>::max(), duration<double>::max(), duration<float>(INFINITY));
  const auto points = [&](auto... time) {
    (expect_waits_until_served([&] { return empty.try_acquire_until(time); }), ...);
  };
  points(steady_clock::time_point::max(), system_clock::time_point::max(),
         time_point<system_clock, std::chrono::hours>::max(), foreign_clock::time_point::max());
}

TEST_F(Time, ZeroNegativeAndPastValuesTryOnce) {
  const auto durations = [&](auto... time) { (expect_tries_once([&] { return empty.try_acquire_for(time); }), ...); };
  durations(0s, -1ns, std::chrono::nanoseconds::min(), std::chrono::hours::min(), duration<double>(-INFINITY),
            duration<double>(NAN));
  const auto points = [&](auto... time) { (expect_tries_once([&] { return empty.try_acquire_until(time); }), ...); };
  points(steady_clock::now(), system_clock::now() - 1h, steady_clock::time_point::min(),
         time_point<system_clock, std::chrono::hours>::min(), foreign_clock::time_point::min());
}

TEST_F(Time, NoRepresentationOrClockEndsAWaitEarly) {
  const auto check_duration = [&](auto time) {
    const auto start = steady_clock::now();
    EXPECT_FALSE(empty.try_acquire_for(time));
    EXPECT_GE(steady_clock::now() - start, time);
  };
  check_duration(duration<double, std::milli>(1.5));
  check_duration(duration<int, std::ratio<1, 300>>(1));
  check_duration(duration<std::int64_t, std::pico>(999'999'999));
  const auto check_point = [&]<class Clock>(Clock) {
    const auto end = Clock::now() + 2ms;
    EXPECT_FALSE(empty.try_acquire_until(end));
    EXPECT_GE(Clock::now(), end);
  };
  check_point(system_clock());
  check_point(std::chrono::file_clock());
  check_point(foreign_clock());
}

/// Shows 0, 0, 0, then 1 ms later each time it is asked: far slower than the waits between.
struct slow_clock {
  using duration = std::chrono::milliseconds;
  using rep = duration::rep;
  using period = duration::period;
  using time_point = std::chrono::time_point<slow_clock>;
  static constexpr bool is_steady = false;

  static inline rep readings = 0;
  static time_point now() { return time_point(duration(std::max<rep>(++readings - 3, 0))); }
};

TEST_F(Time, AWaitUntilGoesByItsOwnClock) {
  slow_clock::readings = 0;
  EXPECT_FALSE(empty.try_acquire_until(slow_clock::time_point(4ms)));
  EXPECT_GE(slow_clock::readings - 3, 4);
}

TEST_F(Time, ATimePointIsReadOnce) {
  foreign_clock::time_point end = foreign_clock::now() + 1h;
  aqs::detail::deadline<aqs::native_platform> limit(end);
  end = {};
  EXPECT_FALSE(limit.expired());
}

// GCC 41861: a duration is never turned into a time on the wall clock, which can be set.
TEST_F(Time, DurationsRunOnTheSteadyClock) {
  using deadline = aqs::detail::deadline<aqs::native_platform>;
  const auto before = steady_clock::now() + 1h;
  const aqs::detail::instant at = deadline(1h).at();
  EXPECT_FALSE(at.on_wall_clock);
  EXPECT_GE(std::chrono::nanoseconds(at.nanoseconds), before.time_since_epoch());
  EXPECT_LE(std::chrono::nanoseconds(at.nanoseconds), (steady_clock::now() + 1h).time_since_epoch());
  EXPECT_TRUE(deadline(system_clock::now()).at().on_wall_clock);
}

TEST_F(Time, AClockThatThrowsLeavesTheQueue) {
  const auto end = foreign_clock::now() + 1h;
  std::jthread waiter =
      queue_up(empty, [&] { EXPECT_THROW(static_cast<void>(empty.try_acquire_until(end, 2)), std::runtime_error); });
  foreign_clock::broken = true;
  empty.release();
  waiter.join();
  foreign_clock::broken = false;
  expect_nobody_waits(empty);
}

}  // namespace
