#include "doubts.hpp"

#include <pthread.h>

#include <bit>

namespace aqs::check::detail {

// Such a lock makes no call that could be replaced, but while it is held it has the system thread's identity.
std::optional<std::string> doubts::of_a_native_lock(const heap& scenario, bool has_failed) {
  constexpr std::uint64_t steps_looked_at = 20'000;
  constexpr std::uint64_t one_in = 61;
  ++steps_;
  const bool is_due = has_failed || steps_ <= steps_looked_at || steps_ % one_in == 0;
  if (!is_due || !scenario.holds_word(std::bit_cast<std::uintptr_t>(::pthread_self()))) return std::nullopt;
  return "a native aqs lock is held, or a std::thread::id is kept, while another thread may run. To those, all of a "
         "scenario's threads are one. Use aqs::basic_mutex<aqs::check::platform> and the like, and this_thread()";
}

std::optional<std::string> doubts::of_a_failure(verdict kind, const std::string& message, bool has_gone_stale) const {
  const bool is_of_ordering =
      kind == verdict::data_race || kind == verdict::use_after_free || (kind == verdict::assertion && has_gone_stale);
  if (has_used_a_real_lock_ && is_of_ordering) {
    return "a real lock orders nothing for the checker, which may be why it finds this: " + message +
           ". Use aqs::basic_mutex<aqs::check::platform> and the like";
  }
  if (kind == verdict::livelock ? has_read_a_clock_ : kind == verdict::assertion && has_measured_time_) {
    return "under the checker clocks stand still, which may be why it finds this: " + message +
           ". Go by the result of a timed wait, or by choose(), and not by now()";
  }
  return std::nullopt;
}

}  // namespace aqs::check::detail
