#include "library_effects.hpp"

#include <algorithm>

#include "effect_tables.hpp"
#include "formats.hpp"
#include "known_calls.hpp"

namespace aqs::check::detail {
namespace effects {

measure bytes(std::size_t size) {
  return [=](std::uintptr_t /*start*/, const registers& /*now*/) { return size; };
}

measure items(unsigned count, std::size_t each) {
  return [=](std::uintptr_t /*start*/, const registers& now) {
    constexpr std::size_t most = std::size_t{1} << 24U;
    return (now.argument(count) <= most ? now.argument(count) : 1) * each;
  };
}

measure text() {
  return [](std::uintptr_t start, const registers& /*now*/) { return size_of_text(start, ~std::size_t{0}); };
}

effect through(unsigned argument, use how, const measure& size) {
  return [=](const instruction& /*at*/, const registers& now) {
    if (const std::uintptr_t start = now.argument(argument); start != 0) probes::check({start, size(start, now)}, how);
  };
}

effect of_the_object(use how, unsigned argument) { return through(argument, how, bytes(sizeof(void*))); }

}  // namespace effects

std::optional<probes::action> effects_of(std::string_view linkers_name) {
  static const std::vector<effects::row> in_c = effects::rows_for_c();
  static const std::vector<effects::row> in_cxx = effects::rows_for_cxx();
  const std::vector<effects::row>& rows = linkers_name.starts_with("_Z") ? in_cxx : in_c;
  const auto found =
      std::ranges::find_if(rows, [=](const effects::row& each) { return is_among(each.names, linkers_name); });
  if (found == rows.end()) return std::nullopt;
  return [&all = found->effects](const instruction& at, const registers& now) {
    for (const probes::action& each : all) each(at, now);
  };
}

}  // namespace aqs::check::detail
