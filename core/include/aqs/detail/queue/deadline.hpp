// Turns any duration or time point into an instant that the platform can sleep until.
#pragma once

#include <aqs/detail/lean.hpp>
#include <aqs/detail/platform.hpp>
#include <concepts>
#include <cstdint>
#include <ratio>

namespace aqs::detail {

template <class T>
concept duration =
    requires(const T& value) { []<class Rep, class Period>(const std::chrono::duration<Rep, Period>&) {}(value); };

template <class T>
concept time_point = requires(const T& value) {
  []<class Clock, class Duration>(const std::chrono::time_point<Clock, Duration>&) {}(value);
};

template <platform Platform>
class deadline {
 public:
  /// Never expires.
  deadline() = default;

  template <duration Duration>
  explicit deadline(const Duration& time) {
    set_after(time);
  }

  template <time_point TimePoint>
  explicit deadline(const TimePoint& time) {
    using clock = typename TimePoint::clock;
    constexpr bool on_wall_clock = std::same_as<clock, std::chrono::system_clock>;
    if constexpr (on_wall_clock || std::same_as<clock, std::chrono::steady_clock>) {
      at_ = {.nanoseconds = round_up(time.time_since_epoch()), .on_wall_clock = on_wall_clock};
    } else {
      foreign_end_ = time.time_since_epoch();
      foreign_now_ = [] { return exact(Platform::template now<clock>().time_since_epoch()); };
    }
  }

  /// The system cannot sleep on a foreign clock, so each call asks that clock what is left and
  /// moves at() accordingly. Call this before every sleep.
  [[nodiscard]] bool expired() {
    if (foreign_now_ != nullptr) set_after(foreign_end_ - foreign_now_());
    return at_.nanoseconds == 0 ||
           (at_.nanoseconds != instant::never && Platform::has_passed(at_) && foreign_now_ == nullptr);
  }

  [[nodiscard]] instant at() const noexcept { return at_; }

 private:
  // Floating point, because converting between integer durations overflows at the extremes.
  using exact = std::chrono::duration<long double, std::nano>;

  /// Saturates at zero and at never. NaN gives zero.
  static std::int64_t round_up(exact time) noexcept {
    const long double count = time.count();
    if (count >= static_cast<long double>(instant::never)) return instant::never;
    const std::int64_t whole = count > 0 ? static_cast<std::int64_t>(count) : 0;
    return static_cast<long double>(whole) < count ? whole + 1 : whole;
  }

  void set_after(exact time) {
    const std::int64_t left = round_up(time);
    if (left == 0) {
      at_.nanoseconds = 0;
      return;
    }
    const std::int64_t now =
        std::chrono::nanoseconds(Platform::template now<std::chrono::steady_clock>().time_since_epoch()).count();
    at_.nanoseconds = left > instant::never - now ? instant::never : now + left;
  }

  instant at_;
  exact foreign_end_{};
  exact (*foreign_now_)() = nullptr;
};

}  // namespace aqs::detail
