#pragma once

namespace aqs::check::detail {

/// All that a thread from pthread_create() does.
void run_spawned_thread();

}  // namespace aqs::check::detail
