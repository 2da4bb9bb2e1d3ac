#pragma once

#include "request.hpp"

namespace aqs::check::detail {

/// Supplies the other threads' parts of a state as a step reaches for them, and so learns which it depends on.
class pager {
 public:
  pager() = default;
  pager(const pager&) = delete;
  pager& operator=(const pager&) = delete;
  virtual ~pager() = default;

  virtual void need_status(unsigned thread) = 0;
  /// Its record and its stack. A signal handler may call this.
  virtual void need_body(unsigned thread) = 0;
  /// Whether the step is to end before an operation that would be part of it.
  [[nodiscard]] virtual bool wants_a_stop_at(const request& asked) const = 0;
};

}  // namespace aqs::check::detail
