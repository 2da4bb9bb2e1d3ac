#pragma once

#include <csignal>
#include <vector>

namespace aqs::check::detail {

/// While it lives, a fault, an abort or a std::terminate inside a scenario's thread ends that
/// execution with a verdict, and the process goes on.
class crash_guard {
 public:
  crash_guard();
  crash_guard(const crash_guard&) = delete;
  crash_guard& operator=(const crash_guard&) = delete;
  ~crash_guard();

 private:
  std::vector<char> handler_stack_;
  stack_t previous_stack_{};
};

}  // namespace aqs::check::detail
