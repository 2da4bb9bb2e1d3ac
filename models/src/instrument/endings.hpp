// What runs when a thread ends, and when the program does. Each execution builds and destroys its own statics.
#pragma once

namespace aqs::check::detail {

/// The calling thread's thread_local objects, and then the values of its pthread keys.
void end_thread_locals();
void end_statics();

}  // namespace aqs::check::detail
