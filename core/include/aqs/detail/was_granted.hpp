#pragma once

#include <concepts>
#include <exception>

namespace aqs::detail {

/// Runs a wait that another thread may grant at the very moment when it gives up or throws. In
/// either case `after_all` has the last word, and an exception is dropped if that is yes.
template <std::predicate Wait, std::predicate AfterAll>
[[nodiscard]] bool was_granted(Wait wait, AfterAll after_all) {
#ifdef __cpp_exceptions
  try {
    if (wait()) return true;
  } catch (...) {
    // What is not a C++ exception is a cancelled thread unwinding, which must go on.
    if (!after_all() || std::current_exception() == nullptr) throw;
    return true;
  }
#else
  if (wait()) return true;
#endif
  return after_all();
}

}  // namespace aqs::detail
