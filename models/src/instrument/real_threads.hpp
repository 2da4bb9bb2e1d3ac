// Threads that the program starts outside a search. They take no part in one.
#pragma once

namespace aqs::check::detail {

/// Whether any is alive, other than the caller. The child of a fork gives its parent's answer.
bool has_other_real_threads() noexcept;

}  // namespace aqs::check::detail
