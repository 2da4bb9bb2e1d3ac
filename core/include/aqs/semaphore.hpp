#pragma once

#include <aqs/detail/facade/access.hpp>
#include <aqs/detail/facade/count.hpp>
#include <aqs/detail/facade/facade.hpp>
#include <aqs/detail/facade/misuse.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <aqs/fairness.hpp>
#include <aqs/synchronizer.hpp>
#include <cstddef>
#include <system_error>

namespace aqs {

namespace detail {

/// The state is the number of free permits.
template <platform Platform, fairness Fairness>
struct semaphore_sync : synchronizer<semaphore_sync<Platform, Fairness>, Platform>, built_in {
  using synchronizer<semaphore_sync, Platform>::synchronizer;

  int try_acquire_shared(state auto& permits, int wanted) noexcept {
    // Taking nothing overtakes nobody.
    if (wanted == 0) return 1;
    if (must_queue<Fairness>(permits)) return -1;
    return permits.update([wanted](int free) { return free >= wanted ? free - wanted : free; }) - wanted;
  }

  bool try_release_shared(state auto& permits, int given) {
    const int room = max_count - given;
    const int before = permits.update([=](int free) { return free <= room ? free + given : free; });
    if (before > room) misuse(std::errc::value_too_large, "semaphore", "release", "too many permits");
    return given > 0;
  }
};

}  // namespace detail

/// A count of permits, which any thread may take or give, several at a time.
template <detail::platform Platform, fairness Fairness = unfair>
class basic_semaphore : public detail::facade<detail::semaphore_sync<Platform, Fairness>> {
  using base = detail::facade<detail::semaphore_sync<Platform, Fairness>>;

 public:
  using typename base::stop_token;

  constexpr explicit basic_semaphore(std::ptrdiff_t permits) : base(checked(permits, "semaphore")) {}

  static constexpr std::ptrdiff_t max() noexcept { return detail::max_count; }

  void acquire(std::ptrdiff_t n = 1) { sync_.acquire_shared(checked(n, "acquire")); }
  [[nodiscard]] bool acquire(const stop_token& stop, std::ptrdiff_t n = 1) {
    return sync_.acquire_shared(stop, checked(n, "acquire"));
  }
  [[nodiscard]] bool try_acquire(std::ptrdiff_t n = 1) { return sync_.acquire_shared_now(checked(n, "try_acquire")); }

  [[nodiscard]] bool try_acquire_for(const detail::duration auto& time, std::ptrdiff_t n = 1) {
    return sync_.acquire_shared_for(time, checked(n, "try_acquire_for"));
  }
  [[nodiscard]] bool try_acquire_for(const stop_token& stop, const detail::duration auto& time, std::ptrdiff_t n = 1) {
    return sync_.acquire_shared_for(stop, time, checked(n, "try_acquire_for"));
  }
  [[nodiscard]] bool try_acquire_until(const detail::time_point auto& time, std::ptrdiff_t n = 1) {
    return sync_.acquire_shared_until(time, checked(n, "try_acquire_until"));
  }
  [[nodiscard]] bool try_acquire_until(const stop_token& stop, const detail::time_point auto& time,
                                       std::ptrdiff_t n = 1) {
    return sync_.acquire_shared_until(stop, time, checked(n, "try_acquire_until"));
  }

  // The same, with the standard's template parameters.
  template <class Rep, class Period>
  [[nodiscard]] bool try_acquire_for(const std::chrono::duration<Rep, Period>& time) {
    return try_acquire_for<std::chrono::duration<Rep, Period>>(time);
  }
  template <class Clock, class Duration>
  [[nodiscard]] bool try_acquire_until(const std::chrono::time_point<Clock, Duration>& time) {
    return try_acquire_until<std::chrono::time_point<Clock, Duration>>(time);
  }

  void release(std::ptrdiff_t n = 1) { sync_.release_shared(checked(n, "release")); }

  [[nodiscard]] int available() const noexcept { return sync_.current_state(); }

  /// Takes every free permit, and gives their number. A fair semaphore gives none while a thread waits.
  int drain() noexcept {
    auto call = detail::access::one_try(sync_, detail::mode::shared);
    return must_queue<Fairness>(call.handle()) ? 0 : call.handle().update([](int /*free*/) { return 0; });
  }

 protected:
  using base::sync_;

 private:
  static constexpr int checked(std::ptrdiff_t count, const char* call) {
    return detail::checked_count(count, "semaphore", call);
  }
};

using semaphore = basic_semaphore<native_platform>;
using fair_semaphore = basic_semaphore<native_platform, fair>;

/// The semaphore under the standard's name. As there, max() is a promise and no limit: more permits may fit.
template <detail::platform Platform, std::ptrdiff_t LeastMaxValue = detail::max_count>
class basic_counting_semaphore : public basic_semaphore<Platform> {
  static_assert(LeastMaxValue >= 0 && LeastMaxValue <= detail::max_count, "a semaphore holds 0 to 2147483647 permits");

 public:
  constexpr explicit basic_counting_semaphore(std::ptrdiff_t permits) : basic_semaphore<Platform>(permits) {}

  static constexpr std::ptrdiff_t max() noexcept { return LeastMaxValue; }

  [[nodiscard]] bool try_acquire() noexcept { return this->sync_.acquire_shared_now(1); }
  [[nodiscard]] bool try_acquire(std::ptrdiff_t n) { return basic_semaphore<Platform>::try_acquire(n); }
};

template <detail::platform Platform>
using basic_binary_semaphore = basic_counting_semaphore<Platform, 1>;

/// A class, since the argument of an alias would not be deduced in `counting_semaphore permits(3)`.
template <std::ptrdiff_t LeastMaxValue = detail::max_count>
class counting_semaphore : public basic_counting_semaphore<native_platform, LeastMaxValue> {
 public:
  constexpr explicit counting_semaphore(std::ptrdiff_t permits)
      : basic_counting_semaphore<native_platform, LeastMaxValue>(permits) {}
};

using binary_semaphore = counting_semaphore<1>;

}  // namespace aqs
