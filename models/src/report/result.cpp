#include <aqs/check/result.hpp>
#include <array>
#include <cstddef>
#include <ostream>

namespace aqs::check {

std::string_view to_string(verdict value) noexcept {
  constexpr std::array names{"passed",    "incomplete",     "assertion", "deadlock",   "livelock",
                             "data_race", "use_after_free", "leak",      "no_witness", "error"};
  return names[static_cast<std::size_t>(value)];
}

std::string_view to_string(memory_model value) noexcept { return value == memory_model::weak ? "weak" : "sequential"; }

std::string_view to_string(search value) noexcept {
  constexpr std::array names{"exhaustive", "full", "bounded", "random"};
  return names[static_cast<std::size_t>(value)];
}

std::string_view to_string(timeouts value) noexcept {
  constexpr std::array names{"anywhere", "when_idle", "never"};
  return names[static_cast<std::size_t>(value)];
}

std::string_view to_string(std::memory_order value) noexcept {
  constexpr std::array names{"relaxed", "consume", "acquire", "release", "acq_rel", "seq_cst"};
  return names[static_cast<std::size_t>(value)];
}

std::ostream& operator<<(std::ostream& out, verdict value) { return out << to_string(value); }

}  // namespace aqs::check
