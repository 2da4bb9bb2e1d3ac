// [thread.req.timing], for every call that takes a duration or a time point.
#include "suite.hpp"

namespace conformance {
namespace {

using std::chrono::duration;
using std::chrono::steady_clock;
using std::chrono::system_clock;
using std::chrono::time_point;

// Each subject starts closed, and the thread that made it may open it. Another thread's `pass` takes a duration or a
// time point, and gives false if it timed out.

template <class Time>
concept relative = requires(Time time) { time.count(); };

template <class Mutex>
struct exclusive {
  exclusive() { mutex.lock(); }
  void open() { mutex.unlock(); }
  template <class Time>
  bool pass(Time time) {
    bool taken = false;
    if constexpr (relative<Time>) {
      taken = mutex.try_lock_for(time);
    } else {
      taken = mutex.try_lock_until(time);
    }
    if (taken) mutex.unlock();
    return taken;
  }

  Mutex mutex;
};

struct reader : exclusive<lib::shared_timed_mutex> {
  template <class Time>
  bool pass(Time time) {
    bool taken = false;
    if constexpr (relative<Time>) {
      taken = mutex.try_lock_shared_for(time);
    } else {
      taken = mutex.try_lock_shared_until(time);
    }
    if (taken) mutex.unlock_shared();
    return taken;
  }
};

struct permit {
  void open() { semaphore.release(); }
  template <class Time>
  bool pass(Time time) {
    bool taken = false;
    if constexpr (relative<Time>) {
      taken = semaphore.try_acquire_for(time);
    } else {
      taken = semaphore.try_acquire_until(time);
    }
    if (taken) semaphore.release();
    return taken;
  }

  lib::counting_semaphore<> semaphore{0};
};

template <class Condition>
struct flag {
  void open() {
    mutex.lock();
    is_open = true;
    mutex.unlock();
    changed.notify_all();
  }

  lib::mutex mutex;
  Condition changed;
  bool is_open = false;
};

template <class Condition>
struct by_status : flag<Condition> {
  template <class Time>
  bool pass(Time time) {
    std::unique_lock hold(this->mutex);
    for (auto status = lib::cv_status::no_timeout; !this->is_open && status == lib::cv_status::no_timeout;) {
      if constexpr (relative<Time>) {
        status = this->changed.wait_for(hold, time);
      } else {
        status = this->changed.wait_until(hold, time);
      }
    }
    return this->is_open;
  }
};

template <class Condition, class... Token>
struct by_predicate : flag<Condition> {
  template <class Time>
  bool pass(Time time) {
    std::unique_lock hold(this->mutex);
    const auto predicate = [this] { return this->is_open; };
    if constexpr (relative<Time>) {
      return this->changed.wait_for(hold, Token()..., time, predicate);
    } else {
      return this->changed.wait_until(hold, Token()..., time, predicate);
    }
  }
};

#ifdef __cpp_lib_jthread
using by_token = by_predicate<lib::condition_variable_any, std::stop_token>;
#define STOPPABLE(each, ...) each(any_with_token, by_token, __VA_ARGS__)
#else
#define STOPPABLE(each, ...)
#endif

#define SUBJECTS(each, ...)                                                                                   \
  each(timed_mutex, exclusive<lib::timed_mutex>, __VA_ARGS__),                                                \
      each(recursive_timed_mutex, exclusive<lib::recursive_timed_mutex>, __VA_ARGS__),                        \
      each(writer, exclusive<lib::shared_timed_mutex>, __VA_ARGS__), each(reader, reader, __VA_ARGS__),       \
      each(semaphore, permit, __VA_ARGS__), each(condition, by_status<lib::condition_variable>, __VA_ARGS__), \
      each(condition_with_predicate, by_predicate<lib::condition_variable>, __VA_ARGS__),                     \
      each(any, by_status<lib::condition_variable_any>, __VA_ARGS__),                                         \
      each(any_with_predicate, by_predicate<lib::condition_variable_any>, __VA_ARGS__), STOPPABLE(each, __VA_ARGS__)

// libstdc++ 12's POSIX semaphore does not compile for a time that is no whole number of nanoseconds, reports success
// when a clock lags behind the system's, and ends the program when one throws. libc++'s asks a clock only once.
template <class Subject>
constexpr bool takes_any_time = on_aqs || !std::is_same_v<Subject, permit>;

template <class Duration, class Self>
struct clock_types {
  using duration = Duration;
  using rep = Duration::rep;
  using period = Duration::period;
  using time_point = std::chrono::time_point<Self, Duration>;
  static constexpr bool is_steady = false;
};

std::chrono::nanoseconds uptime() { return steady_clock::now().time_since_epoch(); }

struct before_its_epoch : clock_types<std::chrono::nanoseconds, before_its_epoch> {
  static time_point now() { return time_point(uptime() - std::chrono::years(100)); }
};

struct slow : clock_types<std::chrono::nanoseconds, slow> {
  static time_point now() { return time_point(uptime() / 3); }
};

struct coarse : clock_types<std::chrono::milliseconds, coarse> {
  static time_point now() { return time_point(std::chrono::floor<duration>(uptime())); }
};

struct floating : clock_types<duration<double>, floating> {
  static time_point now() { return time_point(uptime()); }
};

/// Is set back by 3 ms after each thread's second reading, which is the first that a wait takes.
struct set_back : clock_types<std::chrono::nanoseconds, set_back> {
  static time_point now() {
    const time_point reading(uptime() - (++readings > 2 ? 3ms : 0ms));
    if (reading > highest) highest = reading;
    return reading;
  }
  static inline thread_local int readings = 0;
  static inline thread_local time_point highest = time_point::min();
};

/// Stands at its epoch, so a wait can end only by the exception.
struct failing : clock_types<std::chrono::nanoseconds, failing> {
  static time_point now() { return readings_left-- > 0 ? time_point() : throw planted_error{}; }
  static inline thread_local int readings_left = 0;
};

template <class Subject>
void while_closed(Subject& subject, work other) {
  elsewhere(other);
  subject.open();
  elsewhere([&] { CHECK(subject.pass(long_ago)); });
}

template <class Subject, class Duration>
bool lasts(Subject& subject, Duration time) {
  const auto start = steady_clock::now();
  return !subject.pass(time) && steady_clock::now() - start >= time;
}

template <class Subject, class Clock, class Duration>
bool lasts_until(Subject& subject, time_point<Clock, Duration> end) {
  return !subject.pass(end) && Clock::now() >= end;
}

/// A thread that was preempted may find the time up at its first reading, before the clock goes back.
template <class Subject>
bool lasts_until_shown(Subject& subject, set_back::time_point end) {
  return !subject.pass(end) && (set_back::now() >= end || set_back::highest >= end);
}

CASE_FOR(SUBJECTS, real, timing, duration_does_not_end_early) {
  T subject;
  while_closed(subject, [&] {
    CHECK(lasts(subject, 1ns));
    CHECK(lasts(subject, 2ms));
    CHECK(lasts(subject, duration<unsigned char, std::milli>(2)));
    if constexpr (takes_any_time<T>) {
      CHECK(lasts(subject, duration<double>(0.0015)));
      CHECK(lasts(subject, duration<int, std::ratio<1, 700>>(1)));
    }
    // libstdc++ 12 and libc++ add some of these to the present as a float, which rounds the wait away.
    if constexpr (on_aqs) CHECK(lasts(subject, duration<float, std::milli>(1.5F)));
  });
}

CASE_FOR(SUBJECTS, real, timing, time_point_does_not_end_early) {
  T subject;
  while_closed(subject, [&] {
    CHECK(lasts_until(subject, steady_clock::now() + 2ms));
    CHECK(lasts_until(subject, system_clock::now() + 2ms));
    CHECK(lasts_until(subject, std::chrono::ceil<std::chrono::milliseconds>(system_clock::now() + 1ms)));
    if constexpr (takes_any_time<T>) CHECK(lasts_until(subject, steady_clock::now() + duration<double>(0.0015)));
  });
}

CASE_FOR(SUBJECTS, real, timing, time_point_is_judged_by_its_own_clock) {
  T subject;
  while_closed(subject, [&] {
    if constexpr (takes_any_time<T>) {
      CHECK(lasts_until_shown(subject, set_back::now() + 2ms));
      CHECK(lasts_until(subject, before_its_epoch::now() + 2ms));
      CHECK(lasts_until(subject, slow::now() + 2ms));
      CHECK(lasts_until(subject, coarse::now() + 2ms));
      CHECK(lasts_until(subject, floating::now() + floating::duration(0.0015)));
    }
  });
}

// libc++ reads the clock inside a noexcept function.
#if defined(CONFORMANCE_AQS) || defined(CONFORMANCE_LIBSTDCXX)
CASE_FOR(SUBJECTS, real, timing, exception_from_the_clock_reaches_the_caller) {
  T subject;
  while_closed(subject, [&] {
    if constexpr (takes_any_time<T>) {
      for (int readings = 0; readings < 5; ++readings) {
        failing::readings_left = readings;
        CHECK(throws_planted_error([&] { subject.pass(failing::time_point(100us)); }));
      }
    }
  });
}
#endif

template <class Subject, class... Times>
void check_tries_once(Times... times) {
  Subject subject;
  elsewhere([&] { (CHECK(!subject.pass(times)), ...); });
  subject.open();
  elsewhere([&] { (CHECK(subject.pass(times)), ...); });
}

CASE_FOR(SUBJECTS, small, timing, past_time_point_tries_once) { check_tries_once<T>(long_ago); }

CASE_FOR(SUBJECTS, real, timing, zero_and_negative_times_try_once) {
  check_tries_once<T>(0ns, -1ns, -1ms, steady_clock::time_point(), system_clock::time_point(), steady_clock::now());
  if constexpr (takes_any_time<T>) check_tries_once<T>(duration<double>(-0.5), slow::now());
}

template <class Subject, class Time>
void check_waits_for_opening(Time time) {
  Subject subject;
  cue has_begun;
  int value = 0;
  together(
      [&] {
        has_begun.give();
        CHECK(subject.pass(time) && value == 1);
      },
      [&] {
        has_begun.await();
        value = 1;
        subject.open();
      });
}

CASE_FOR(SUBJECTS, patient, timing, long_duration_ends_at_the_opening) { check_waits_for_opening<T>(1h); }

CASE_FOR(SUBJECTS, patient, timing, late_time_point_ends_at_the_opening) { check_waits_for_opening<T>(far_ahead); }

// libstdc++ 12 and libc++ overflow when they convert such times to nanoseconds, or add them to the present.
#ifdef CONFORMANCE_AQS

CASE_FOR(SUBJECTS, small, timing, least_times_try_once) {
  check_tries_once<T>(std::chrono::nanoseconds::min(), std::chrono::hours::min(), duration<double>::min(),
                      steady_clock::time_point::min(), system_clock::time_point::min(), slow::time_point::min(),
                      time_point<system_clock, std::chrono::hours>::min());
}

CASE_FOR(SUBJECTS, patient, timing, greatest_duration_waits) { check_waits_for_opening<T>(std::chrono::hours::max()); }

CASE_FOR(SUBJECTS, real, timing, greatest_times_wait) {
  for (int round = 0; round < rounds; ++round) {
    check_waits_for_opening<T>(std::chrono::nanoseconds::max());
    check_waits_for_opening<T>(duration<unsigned long long>::max());
    check_waits_for_opening<T>(duration<double>::max());
    check_waits_for_opening<T>(duration<double>(std::numeric_limits<double>::infinity()));
    check_waits_for_opening<T>(steady_clock::time_point::max());
    check_waits_for_opening<T>(system_clock::time_point::max());
    check_waits_for_opening<T>(time_point<system_clock, std::chrono::hours>::max());
    check_waits_for_opening<T>(before_its_epoch::time_point::max());
  }
}

#endif

}  // namespace
}  // namespace conformance
