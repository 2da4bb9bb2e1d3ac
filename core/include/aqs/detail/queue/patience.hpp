#pragma once

#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <aqs/detail/queue/parker.hpp>
#include <aqs/wait_status.hpp>

namespace aqs::detail {

/// A caller's stop token, or none. Only a call that has a token brings in the code for stop callbacks:
/// libstdc++'s has a unique symbol, which would keep a shared object from being unloaded.
template <platform Platform>
class optional_stop {
 public:
  using token = typename Platform::stop_token;

  optional_stop() = default;
  // NOLINTNEXTLINE(google-explicit-constructor): it stands for the token.
  optional_stop(const token& given) noexcept : token_(&given), park_(&park_with_callback) {}

  [[nodiscard]] bool requested() const noexcept { return token_ != nullptr && token_->stop_requested(); }

  /// Gives false if the deadline or a stop request came.
  [[nodiscard]] bool park(parker<Platform>& sleeper, instant until) const {
    return token_ == nullptr ? sleeper.park(until) : park_(*token_, sleeper, until);
  }

 private:
  /// The callback lives no longer than one sleep, so it never meets a freed parker.
  static bool park_with_callback(const token& stop, parker<Platform>& sleeper, instant until) {
    const auto unpark = [&sleeper]() noexcept { sleeper.unpark(); };
    const typename Platform::template stop_callback<decltype(unpark)> on_stop(stop, unpark);
    return sleeper.park(until) && !stop.stop_requested();
  }

  const token* token_ = nullptr;
  bool (*park_)(const token&, parker<Platform>&, instant) = nullptr;
};

/// When a wait gives up: at a deadline, on a stop request, or, by default, never.
/// Its functions give wait_status::ready for "go on".
template <platform Platform>
struct patience {
  optional_stop<Platform> stop{};
  deadline<Platform> limit{};

  [[nodiscard]] wait_status check() {
    if (stop.requested()) return wait_status::stopped;
    return limit.expired() ? wait_status::timeout : wait_status::ready;
  }

  /// Parks once.
  [[nodiscard]] wait_status park(parker<Platform>& sleeper) {
    if (limit.expired()) return wait_status::timeout;
    return stop.park(sleeper, limit.at()) ? wait_status::ready : check();
  }
};

}  // namespace aqs::detail
