#pragma once

#include <aqs/detail/native/undisturbed.hpp>
#include <cstdio>
#include <stdexcept>
#include <system_error>

namespace aqs::detail {

/// Refuses a call, with the message "aqs::TYPE::CALL: CAUSE".
[[noreturn, gnu::cold, gnu::noinline]] inline void misuse(std::errc error, const char* type, const char* call,
                                                          const char* cause) {
  // With no std::string of our own, whose code every file that locks would have to compile.
  char message[256];
  std::system_error refusal(static_cast<int>(error), std::generic_category());
#ifdef __cpp_exceptions
  static_cast<void>(std::snprintf(message, sizeof message, "aqs::%s::%s: %s: %s", type, call, cause, refusal.what()));
  static_cast<std::runtime_error&>(refusal) = std::runtime_error(message);
  throw refusal;
#else
  static_cast<void>(std::snprintf(message, sizeof message, "aqs::%s::%s: %s", type, call, cause));
  fatal(message, refusal.what());
#endif
}

[[noreturn, gnu::cold, gnu::noinline]] inline void not_the_holder(const char* type, const char* call) {
  misuse(std::errc::operation_not_permitted, type, call, "the calling thread does not hold the lock");
}

}  // namespace aqs::detail
