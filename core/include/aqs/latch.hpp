#pragma once

#include <aqs/detail/facade/access.hpp>
#include <aqs/detail/facade/count.hpp>
#include <aqs/detail/facade/facade.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <aqs/detail/was_granted.hpp>
#include <aqs/synchronizer.hpp>
#include <concepts>
#include <cstddef>

namespace aqs {

namespace detail {

/// The state is the count.
template <platform Platform>
struct latch_sync : synchronizer<latch_sync<Platform>, Platform>, built_in {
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

  /// Threads inside a wait on an open latch no longer wait, but may not have left. Let them.
  ~basic_latch() {
    if (try_wait()) waiters().see_guests_off();
  }

  static constexpr std::ptrdiff_t max() noexcept { return detail::max_count; }

  /// Counting past zero stays at zero.
  void count_down(std::ptrdiff_t n = 1) { sync_.release_shared(steps(n, "count_down")); }

  [[nodiscard]] int count() const noexcept { return sync_.current_state(); }
  [[nodiscard]] bool try_wait() const noexcept { return count() == 0; }

  // The forms that give a bool give true if the latch is open as they end, unless stop was requested
  // before they began.

  void wait() const {
    await([this] { return sync_.acquire_shared(0), true; });
  }
  [[nodiscard]] bool wait(const stop_token& stop) const {
    return !stop.stop_requested() && await([&] { return sync_.acquire_shared(stop, 0); });
  }
  [[nodiscard]] bool wait_for(const detail::duration auto& time) const {
    return await([&] { return sync_.acquire_shared_for(time, 0); });
  }
  [[nodiscard]] bool wait_for(const stop_token& stop, const detail::duration auto& time) const {
    return !stop.stop_requested() && await([&] { return sync_.acquire_shared_for(stop, time, 0); });
  }
  [[nodiscard]] bool wait_until(const detail::time_point auto& time) const {
    return await([&] { return sync_.acquire_shared_until(time, 0); });
  }
  [[nodiscard]] bool wait_until(const stop_token& stop, const detail::time_point auto& time) const {
    return !stop.stop_requested() && await([&] { return sync_.acquire_shared_until(stop, time, 0); });
  }

  void arrive_and_wait(std::ptrdiff_t n = 1) { arrive(n, {}); }

  /// The arrival counts even if stop was requested.
  [[nodiscard]] bool arrive_and_wait(const stop_token& stop, std::ptrdiff_t n = 1) { return arrive(n, stop); }

 protected:
  using base::sync_;

 private:
  static int steps(std::ptrdiff_t n, const char* call) {
    return detail::checked_count(n < max() ? n : max(), "latch", call);
  }

  [[nodiscard]] detail::waiters<Platform>& waiters() const noexcept { return detail::access::waiters_of(sync_); }

  /// Call it before the first look at the count: whoever opens the latch after that may destroy it.
  [[nodiscard]] auto stay_as_guest() const noexcept { return waiters().stay_as_guest(); }

  template <std::predicate Wait>
  bool await(Wait wait) const {
    if (waiters().guest_count().has_lapsed(detail::visit::latch_wait)) return true;
    const auto guest = stay_as_guest();
    if (!detail::was_granted(wait, [this] { return try_wait(); })) return false;
    // Later waits are one load.
    waiters().guest_count().mark_lapsed(detail::visit::latch_wait);
    return true;
  }

  bool arrive(std::ptrdiff_t n, detail::optional_stop<Platform> stop) {
    const int arriving = steps(n, "arrive_and_wait");
    const bool was_stopped = stop.requested();
    const auto guest = stay_as_guest();
    // The count only falls, so an arrival that covers it now will leave the latch open.
    if (was_stopped || count() <= arriving) return sync_.release_shared(arriving), !was_stopped;
    // A count-down cannot be taken back, so what can fail comes first.
    detail::reservation<Platform> reserved;
    reserved.fill(detail::mode::shared, detail::by_operator_new{});
    return sync_.release_shared(arriving) || detail::access::acquire_shared(sync_, reserved, stop) || try_wait();
  }
};

using latch = basic_latch<native_platform>;

}  // namespace aqs
