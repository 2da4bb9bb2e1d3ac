// What a waiter's sleep is told, for each kind of deadline.
#include <array>
#include <chrono>
#include <cstdint>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

using std::chrono::nanoseconds;
using std::chrono::seconds;
using std::chrono::steady_clock;

/// Every clock stands at 5 s, so that a time differs from the wait for it.
struct later_platform : platform {
  template <class Clock>
    requires requires { Clock::now(); }
  static typename Clock::time_point now() {
    return platform::now<Clock>() + seconds(5);
  }
};

struct foreign_clock {
  using duration = seconds;
  using rep = duration::rep;
  using period = duration::period;
  using time_point = std::chrono::time_point<foreign_clock>;
  [[maybe_unused]] static constexpr bool is_steady = false;

  static time_point now() { return {}; }
};

// A thread waits for a time or until one, and the latch opens once it sleeps or has given up.
// It sleeps until that time, rounded up; for ever if that is too far off; and not at all if it has passed.
struct sleeps_until {
  static constexpr nanoseconds no_sleep{-1};

  aqs::basic_latch<later_platform> gate{1};
  nanoseconds wanted{};
  bool is_wrong = false;

  void thread(unsigned index) {
    if (index == 0) return await_parked(1), gate.count_down();
    const bool is_open = wait(choose(8));
    AQS_CHECK(is_open ? gate.try_wait() : wanted != nanoseconds::max());
  }

  bool wait(unsigned kind) {
    switch (kind) {
      case 0: return wanted = seconds(6), gate.wait_for(seconds(1));
      case 1: return wanted = seconds(5) + nanoseconds(2), gate.wait_for(std::chrono::duration<double, std::nano>(1.5));
      case 2: return wanted = nanoseconds::max(), gate.wait_for(std::chrono::hours::max());
      case 3: return wanted = no_sleep, gate.wait_for(seconds(-1));
      case 4: return wanted = seconds(7), gate.wait_until(steady_clock::time_point(seconds(7)));
      case 5: return wanted = seconds(8), gate.wait_until(std::chrono::system_clock::time_point(seconds(8)));
      case 6: return wanted = seconds(9), gate.wait_until(foreign_clock::time_point(seconds(9)));
      default: return wanted = no_sleep, gate.wait_until(foreign_clock::time_point(seconds(4)));
    }
  }

  void observe(const moment& now) {
    if (now.last().what == operation::futex_wait)
      is_wrong |= static_cast<std::int64_t>(now.last().expected) != wanted.count();
  }

  void finally() const { AQS_CHECK(!is_wrong); }
  static bool witness(const moment& now) { return now.last().what == operation::futex_wait && now.last().succeeded; }
};

[[maybe_unused]] const bool registered = add<sleeps_until, 2>("deadlines/sleeps_until");

}  // namespace
}  // namespace scenarios
