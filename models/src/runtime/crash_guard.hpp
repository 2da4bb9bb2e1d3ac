#pragma once

#include <ucontext.h>

#include <aqs/check/explore.hpp>
#include <csignal>
#include <cstdint>

namespace aqs::check::detail {

/// Zero on a processor that is not known here.
std::uintptr_t instruction_of(const ucontext_t& interrupted) noexcept;

/// While it lives, a fault, an abort or a std::terminate inside a scenario's thread ends that
/// execution with a verdict, and the process goes on.
class crash_guard {
 public:
  explicit crash_guard(const program& subject);
  crash_guard(const crash_guard&) = delete;
  crash_guard& operator=(const crash_guard&) = delete;
  ~crash_guard();

 private:
  stack_t previous_stack_{};
};

}  // namespace aqs::check::detail
