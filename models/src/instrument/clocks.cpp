// Clocks and sleeps. See TIME in machine/primitives.hpp.
#include <sys/time.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <ctime>

#include "code_map.hpp"
#include "pacing.hpp"
#include "runtime/modelled.hpp"
#include "stand_in.hpp"

namespace aqs::check::detail {
namespace {

using namespace std::chrono_literals;

constexpr std::int64_t a_second = std::chrono::nanoseconds(1s).count();

answer clock_for(reading purpose, std::int64_t time = 0) {
  return ask(operation::read_clock, act::none, nullptr, static_cast<std::uint64_t>(purpose), time);
}

std::int64_t time_in(answer read) noexcept { return static_cast<std::int64_t>(read.value); }

std::int64_t later(std::int64_t time, std::int64_t by) noexcept {
  return by < no_deadline - time ? time + by : no_deadline;
}

void perhaps_stall() {
  const std::int64_t until = later(time_in(clock_for(reading::shared)), a_long_stall);
  if (until == no_deadline) stop_with(verdict::incomplete, "has moved the clock to the end of its range");
  ask(operation::deadline, act::nap, nullptr, 0, until);
}

std::int64_t read_for(const void* caller) {
  using code_map::reader;
  const auto who = aside(address_of(caller), 0, 0, [](std::uintptr_t at, std::uintptr_t, std::uintptr_t) {
    return static_cast<std::uint64_t>(code_map::at(at).reads_clocks_as);
  });
  switch (static_cast<reader>(who)) {
    case reader::makes_a_deadline: return time_in(clock_for(reading::for_a_deadline));
    case reader::checks_a_deadline: perhaps_stall(); return time_in(clock_for(reading::glimpse));
    case reader::paces_a_spin: return pacing::look();
    // As on aqs::check::platform, a mark may be old each time that the library asks, or never.
    case reader::marks_time: return 0;
    case reader::asks_a_marks_age:
      return ask(operation::choose, act::keep_books, nullptr, 2).value != 0 ? a_long_stall : 0;
    case reader::program: break;
  }
  take_over(nullptr, 0, caller, "a clock");
  give_way();
  if ((clock_for(reading::glimpse).succeeded & clock_is_watched) != 0) perhaps_stall();
  const answer now = clock_for(reading::of_the_program);
  if ((now.succeeded & clock_may_be_looked_away_from) != 0 &&
      ask(operation::choose, act::keep_books, nullptr, 2).value != 0)
    clock_for(reading::look_away);
  return time_in(now);
}

int nap_until(std::int64_t end) {
  if ((clock_for(reading::glimpse).succeeded & clock_waits_for_idleness) != 0) {
    await(act::nap, nullptr, {0, 1}, end);
    return 0;
  }
  ask(operation::yield, act::nap);
  const answer then = clock_for(reading::glimpse);
  const bool is_too_long =
      (then.succeeded & clock_was_looked_away_from) != 0 && end - time_in(then) > longest_unseen_wait;
  if ((then.succeeded & clock_is_watched) != 0 || is_too_long) clock_for(reading::after_a_nap, end);
  return 0;
}

int nap_for(std::int64_t nanoseconds) {
  return nap_until(later(time_in(clock_for(reading::glimpse)), std::min(nanoseconds, 200 * a_long_stall)));
}

}  // namespace

std::int64_t deadline_after(std::int64_t nanoseconds) noexcept {
  if (nanoseconds == no_deadline) return no_deadline;
  // A library may turn the end of time into a length, by a reading that had stalled.
  const std::int64_t end = later(time_in(clock_for(reading::for_a_deadline)), nanoseconds);
  return later(end, 2 * a_long_stall) == no_deadline ? no_deadline : end;
}

int modelled::read_clock(timespec* now) noexcept {
  const std::int64_t time = read_for(AQS_CALLER);
  check_access(now, sizeof(*now), use::write);
  *now = {time / a_second, time % a_second};
  return 0;
}

// The standard's clocks have stand-ins of their own, so that it shows who asks.
std::int64_t steady_now() noexcept __asm__("_ZNSt6chrono3_V212steady_clock3nowEv");
std::int64_t system_now() noexcept __asm__("_ZNSt6chrono3_V212system_clock3nowEv");

std::int64_t steady_now() noexcept {
  return is_watched ? read_for(AQS_CALLER) : real<&steady_now>("_ZNSt6chrono3_V212steady_clock3nowEv")();
}

std::int64_t system_now() noexcept {
  return is_watched ? read_for(AQS_CALLER) : real<&system_now>("_ZNSt6chrono3_V212system_clock3nowEv")();
}

extern "C" {

int gettimeofday(timeval* now, void* zone) noexcept {
  if (!is_watched) return AQS_REAL(gettimeofday)(now, zone);
  const std::int64_t time = read_for(AQS_CALLER);
  check_access(now, sizeof(*now), use::write);
  *now = {time / a_second, time % a_second / 1000};
  return 0;
}

std::time_t time(std::time_t* now) noexcept {
  if (!is_watched) return AQS_REAL(time)(now);
  const std::time_t seconds = read_for(AQS_CALLER) / a_second;
  if (now == nullptr) return seconds;
  check_access(now, sizeof(*now), use::write);
  return *now = seconds;
}

int nanosleep(const timespec* length, timespec* left) {
  return is_watched ? nap_for(nanoseconds_of(length)) : AQS_REAL(nanosleep)(length, left);
}

int clock_nanosleep(clockid_t clock, int flags, const timespec* time, timespec* left) {
  if (!is_watched) return AQS_REAL(clock_nanosleep)(clock, flags, time, left);
  return (flags & TIMER_ABSTIME) != 0 ? nap_until(nanoseconds_of(time)) : nap_for(nanoseconds_of(time));
}

int usleep(useconds_t length) { return is_watched ? nap_for(length * std::int64_t{1000}) : AQS_REAL(usleep)(length); }

unsigned sleep(unsigned seconds) {
  return is_watched ? static_cast<unsigned>(nap_for(seconds * a_second)) : AQS_REAL(sleep)(seconds);
}

}  // extern "C"

}  // namespace aqs::check::detail
