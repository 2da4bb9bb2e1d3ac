#pragma once

#include <csignal>

#include "request.hpp"

namespace aqs::check::detail {

/// Whether the exploration's time is up, as of a timer's last look. That is cheaper to ask than a clock.
class time_limit {
 public:
  [[nodiscard]] static bool is_up() noexcept { return is_past != 0; }
  /// A signal handler may call this.
  static void set(bool up) noexcept { is_past = up ? 1 : 0; }
  static failure reached() { return {verdict::incomplete, "the time limit was reached"}; }

 private:
  static inline volatile std::sig_atomic_t is_past = 0;
};

}  // namespace aqs::check::detail
