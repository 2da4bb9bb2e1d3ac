#pragma once

#include <dlfcn.h>

#include <bit>
#include <ctime>
#include <type_traits>

namespace aqs::check::detail {

/// The runtime's own version of a function that the checker replaces.
template <class Function>
  requires std::is_function_v<Function>
Function* runtime_function(const char* name) noexcept {
  return std::bit_cast<Function*>(::dlsym(RTLD_NEXT, name));
}

/// clock_gettime(), even while a scenario's thread runs.
int read_real_clock(clockid_t which, timespec* now) noexcept;

/// Does nothing. A call to it brings foreign_calls.cpp out of the archive, which only shared libraries may refer to.
void guard_foreign_calls() noexcept;

}  // namespace aqs::check::detail
