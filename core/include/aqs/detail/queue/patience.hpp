#pragma once

#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <aqs/detail/queue/parker.hpp>
#include <aqs/wait_status.hpp>

namespace aqs::detail {

/// When a wait gives up: at a deadline, on a stop request, or, by default, never.
/// Its functions give wait_status::ready for "go on".
template <platform Platform>
struct patience {
  const typename Platform::stop_token* stop = nullptr;
  deadline<Platform> limit{};

  [[nodiscard]] bool stopped() const noexcept { return stop != nullptr && stop->stop_requested(); }

  [[nodiscard]] wait_status check() {
    if (stopped()) return wait_status::stopped;
    return limit.expired() ? wait_status::timeout : wait_status::ready;
  }

  /// Parks once. The stop callback lives no longer than that, so it never meets a freed parker.
  [[nodiscard]] wait_status park(parker<Platform>& sleeper) {
    if (limit.expired()) return wait_status::timeout;
    if (stop == nullptr) return sleeper.park(limit.at()) ? wait_status::ready : check();
    const auto unpark = [&sleeper]() noexcept { sleeper.unpark(); };
    const typename Platform::template stop_callback<decltype(unpark)> on_stop(*stop, unpark);
    return sleeper.park(limit.at()) && !stopped() ? wait_status::ready : check();
  }
};

}  // namespace aqs::detail
