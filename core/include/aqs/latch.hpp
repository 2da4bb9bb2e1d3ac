#pragma once

#include <aqs/detail/facade/count.hpp>
#include <aqs/detail/facade/facade.hpp>
#include <aqs/detail/on_exit.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <aqs/synchronizer.hpp>
#include <cstddef>

namespace aqs {

namespace detail {

/// The state is the count.
template <platform Platform>
struct latch_sync : synchronizer<latch_sync<Platform>, Platform> {
  using synchronizer<latch_sync, Platform>::synchronizer;

  int try_acquire_shared(state auto& count, int /*unused*/) noexcept { return count.load() == 0 ? 1 : -1; }

  bool try_release_shared(state auto& count, int steps) noexcept {
    const int before = count.update([steps](int left) { return left > steps ? left - steps : 0; });
    return before > 0 && before <= steps;
  }
};

}  // namespace detail

/// A gate that opens, for good, when its count reaches zero.
template <detail::platform Platform>
class basic_latch : public detail::facade<detail::latch_sync<Platform>> {
  using base = detail::facade<detail::latch_sync<Platform>>;

 public:
  using typename base::stop_token;

  constexpr explicit basic_latch(std::ptrdiff_t count) : base(detail::checked_count(count, "latch", "latch")) {}
  basic_latch(const basic_latch&) = delete;
  basic_latch& operator=(const basic_latch&) = delete;

  /// Threads that have queued or arrived at an open latch no longer wait, but may not have left. Let them.
  ~basic_latch() {
    for (typename Platform::backoff backoff;
         try_wait() && (arrivals_inside_.load() != 0 || this->has_queued_threads());)
      backoff.pause();
  }

  static constexpr std::ptrdiff_t max() noexcept { return detail::max_count; }

  /// Counting past zero stays at zero.
  void count_down(std::ptrdiff_t n = 1) { sync_.release_shared(steps(n, "count_down")); }

  [[nodiscard]] int count() const noexcept { return sync_.current_state(); }
  [[nodiscard]] bool try_wait() const noexcept { return count() == 0; }

  // The forms that give a bool give true if the latch is open.

  void wait() const { sync_.acquire_shared(0); }
  [[nodiscard]] bool wait(const stop_token& stop) const { return sync_.acquire_shared(stop, 0); }
  [[nodiscard]] bool wait_for(const detail::duration auto& time) const { return sync_.acquire_shared_for(time, 0); }
  [[nodiscard]] bool wait_for(const stop_token& stop, const detail::duration auto& time) const {
    return sync_.acquire_shared_for(stop, time, 0);
  }
  [[nodiscard]] bool wait_until(const detail::time_point auto& time) const {
    return sync_.acquire_shared_until(time, 0);
  }
  [[nodiscard]] bool wait_until(const stop_token& stop, const detail::time_point auto& time) const {
    return sync_.acquire_shared_until(stop, time, 0);
  }

  void arrive_and_wait(std::ptrdiff_t n = 1) {
    const auto inside = count_as_inside();
    if (!sync_.release_shared(steps(n, "arrive_and_wait"))) wait();
  }

  /// The arrival counts even if stop was requested.
  [[nodiscard]] bool arrive_and_wait(const stop_token& stop, std::ptrdiff_t n = 1) {
    const auto inside = count_as_inside();
    return sync_.release_shared(steps(n, "arrive_and_wait")) ? !stop.stop_requested() : wait(stop);
  }

 protected:
  using base::sync_;

 private:
  static int steps(std::ptrdiff_t n, const char* call) {
    return detail::checked_count(n < max() ? n : max(), "latch", call);
  }

  auto count_as_inside() noexcept {
    arrivals_inside_.fetch_add(1);
    return detail::on_exit([this] { arrivals_inside_.fetch_sub(1); });
  }

  detail::atomic<Platform, int> arrivals_inside_{0};
};

using latch = basic_latch<native_platform>;

}  // namespace aqs
