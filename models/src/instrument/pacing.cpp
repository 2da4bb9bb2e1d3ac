#include "pacing.hpp"

#include <chrono>
#include <cstring>

#include "stand_in.hpp"

namespace aqs::check::detail::pacing {

bool keeps_hints(std::string_view name) noexcept {
  return name == "aqs::detail::native_spinner::spin" || name == "aqs::detail::native_spinner::note_sleep";
}

bool looks_at_the_clock(std::string_view name) noexcept {
  return keeps_hints(name) || name == "aqs::detail::native_backoff::pause" || name == "aqs::detail::after_collision";
}

std::int64_t look() noexcept {
  constexpr std::chrono::nanoseconds a_leap = std::chrono::milliseconds(2);
  return ordinary_state().time + (++own_slot().looks_at_the_clock * a_leap.count());
}

void start_over(extent hints) noexcept {
  books.threads[machine::active().now().current].looks_at_the_clock = 0;
  if (hints.size != 0) std::memset(pointer_to(hints.start), 0, hints.size);
}

}  // namespace aqs::check::detail::pacing
