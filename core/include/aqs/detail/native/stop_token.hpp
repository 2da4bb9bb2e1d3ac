// The standard's stop tokens, which libc++ 19 has only as an experiment.
#pragma once

#include <concepts>
#include <version>

#ifdef __cpp_lib_jthread
#include <stop_token>
#endif

namespace aqs::detail {

#ifdef __cpp_lib_jthread

using native_stop_token = std::stop_token;
template <std::invocable Callback>
using native_stop_callback = std::stop_callback<Callback>;

#else

/// None can be made, so no overload that takes one can be called.
class native_stop_token {
 public:
  [[nodiscard]] static bool stop_requested() noexcept { return false; }

 private:
  native_stop_token() = default;
};

template <std::invocable Callback>
struct native_stop_callback {
  native_stop_callback(const native_stop_token& /*stop*/, const Callback& /*callback*/) noexcept {}
};

#endif

}  // namespace aqs::detail
