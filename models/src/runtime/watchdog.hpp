#pragma once

#include <chrono>
#include <csignal>
#include <ctime>

namespace aqs::check::detail {

/// While it lives, a timer keeps time_limit, and looks in on the calling system thread. A scenario's thread that does
/// not come back to the checker ends its execution with a verdict. It needs a crash_guard, for the signal's stack.
class watchdog {
 public:
  /// Zero means no limit.
  explicit watchdog(std::chrono::duration<double> limit);
  watchdog(const watchdog&) = delete;
  watchdog& operator=(const watchdog&) = delete;
  ~watchdog();

 private:
  struct sigaction previous_action_{};
  sigset_t previous_mask_{};
  timer_t timer_{};
};

}  // namespace aqs::check::detail
