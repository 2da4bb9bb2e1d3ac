// A plug-in whose code runs when the calling thread exits.
#include <aqs/condition_variable.hpp>

extern "C" void give_notice(aqs::condition_variable& changed, aqs::mutex& lock) {
  aqs::notify_all_at_thread_exit(changed, std::unique_lock(lock));
}
