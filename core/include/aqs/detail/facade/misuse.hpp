#pragma once

#include <aqs/detail/native/undisturbed.hpp>
#include <string>
#include <system_error>

namespace aqs::detail {

/// Refuses a call, with the message "aqs::TYPE::CALL: CAUSE".
[[noreturn, gnu::cold, gnu::noinline]] inline void misuse(std::errc error, const char* type, const char* call,
                                                          const char* cause) {
  const std::string message = std::string("aqs::") + type + "::" + call + ": " + cause;
#ifdef __cpp_exceptions
  throw std::system_error(std::make_error_code(error), message);
#else
  fatal(message.c_str(), std::make_error_code(error).message().c_str());
#endif
}

[[noreturn]] inline void not_the_holder(const char* type, const char* call) {
  misuse(std::errc::operation_not_permitted, type, call, "the calling thread does not hold the lock");
}

}  // namespace aqs::detail
