#pragma once

#include <pthread.h>

namespace aqs::check::detail {

/// An unlock that takes no step of its own.
int unlock_at_once(pthread_mutex_t* mutex) noexcept;

}  // namespace aqs::check::detail
