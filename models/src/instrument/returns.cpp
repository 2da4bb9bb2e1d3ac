#include "returns.hpp"

#include <optional>
#include <unordered_map>
#include <vector>

#include "image/frame_layout.hpp"
#include "pacing.hpp"
#include "probes.hpp"
#include "stand_in.hpp"

namespace aqs::check::detail::returns {
namespace {

/// All addresses are nominal.
struct ending {
  enum class kind : std::uint8_t { variable, pointee, range, spin };

  kind what;
  std::uintptr_t first;  ///< The variable, or one that points to what ends.
  std::uintptr_t last;   ///< For a range, one that points past it.
  std::size_t size;
};

std::unordered_map<std::uintptr_t, std::vector<ending>>& by_caller() {
  static std::unordered_map<std::uintptr_t, std::vector<ending>> all;
  return all;
}

void add_ending(std::span<const instruction> function, const ending& added) {
  for (const instruction& each : function) {
    if (each.calls("__tsan_func_exit")) by_caller()[each.next()].push_back(added);
  }
}

/// Not the one that goes on to free the object, nor a thunk, which finds the object from one of its bases.
bool is_a_destructor(std::string_view linkers_name, std::string_view name) {
  if (!name.substr(name.rfind(':') + 1).starts_with('~') || linkers_name.starts_with("_ZT")) return false;
  const std::size_t mark = linkers_name.find_last_of('D');
  return mark != std::string_view::npos && !linkers_name.substr(mark).starts_with("D0");
}

std::vector<local> pointers_given_to(const symbol& which) {
  std::vector<local> given = layout_of(which.place.start).value_or(scope{}).variables;
  std::erase_if(given, [](const local& each) {
    return !each.is_a_parameter || each.type.tag() != DW_TAG_pointer_type || !each.type.type();
  });
  return given;
}

std::size_t size_of_the_first_member(const die& type) {
  for (const die& each : type.children()) {
    const std::optional<die> its_type = each.type();
    if (each.tag() == DW_TAG_member && its_type && !each.has(DW_AT_declaration)) return size_of_data(*its_type);
  }
  return 0;
}

/// The library's functions end what has a trivial destructor too.
std::optional<ending> what_is_destroyed_by(const symbol& which, std::string_view plain_name) {
  if (plain_name == "std::destroy_at" || is_a_destructor(which.name, plain_name)) {
    const std::vector<local> given = pointers_given_to(which);
    const std::size_t size = given.empty() ? 0 : size_of_data(*given.front().type.type());
    if (size != 0) return {{ending::kind::pointee, given.front().place.start, 0, size}};
  } else if (plain_name == "std::_Optional_payload_base::_M_destroy" ||
             plain_name == "std::__detail::__variant::_Variant_storage::_M_reset") {
    const std::vector<local> given = pointers_given_to(which);
    const std::size_t size = given.empty() ? 0 : size_of_the_first_member(*given.front().type.type());
    if (size != 0) return {{ending::kind::pointee, given.front().place.start, 0, size}};
  } else if (plain_name == "std::_Destroy") {
    std::vector<local> given = layout_of(which.place.start).value_or(scope{}).variables;
    std::erase_if(given, [](const local& each) {
      const bool points = each.type.tag() == DW_TAG_pointer_type || each.type.name().starts_with("__normal_iterator<");
      return !each.is_a_parameter || !points;
    });
    if (given.size() == 2) return {{ending::kind::range, given[0].place.start, given[1].place.start, 0}};
  }
  return std::nullopt;
}

ending end_of_a_spin(const symbol& which, std::string_view plain_name) {
  const std::vector<local> given = pacing::keeps_hints(plain_name) ? pointers_given_to(which) : std::vector<local>();
  if (given.empty()) return {ending::kind::spin, 0, 0, 0};
  return {ending::kind::spin, given.front().place.start, 0, size_of_data(*given.front().type.type())};
}

}  // namespace

void learn(const symbol& which, std::string_view plain_name, std::span<const instruction> function) {
  if (const std::optional<ending> destroyed = what_is_destroyed_by(which, plain_name)) add_ending(function, *destroyed);
  if (pacing::looks_at_the_clock(plain_name)) add_ending(function, end_of_a_spin(which, plain_name));
}

void learn_of_a_foreign(const symbol& which, std::string_view plain_name, const instruction& first) {
  const std::optional<ending> destroyed = what_is_destroyed_by(which, plain_name);
  if (!destroyed || destroyed->what != ending::kind::pointee) return;
  probes::add(first, [size = destroyed->size](const instruction& /*at*/, const registers& now) {
    probes::check_end({now.argument(0), size});
  });
}

void end_with(std::span<const instruction> function, extent nominal) {
  add_ending(function, {ending::kind::variable, nominal.start, 0, nominal.size});
}

void leave(std::uintptr_t stack_pointer, std::uintptr_t frame_pointer, std::uintptr_t caller) {
  const auto end = [](extent place) { static_cast<void>(machine::active().access(place, use::write, true)); };
  const auto place_of = [=](std::uintptr_t nominal) {
    return is_near(nominal, nominal_frame_pointer) ? nominal - nominal_frame_pointer + frame_pointer
                                                   : nominal - nominal_stack_pointer + stack_pointer;
  };
  const auto pointer_in = [=](std::uintptr_t nominal) {
    return *static_cast<const std::uintptr_t*>(pointer_to(place_of(nominal)));
  };
  if (const auto found = by_caller().find(caller); found != by_caller().end()) {
    for (const ending& each : found->second) {
      if (each.what == ending::kind::spin) {
        pacing::start_over({each.size != 0 ? pointer_in(each.first) : 0, each.size});
        continue;
      }
      const std::uintptr_t start = each.what == ending::kind::variable ? place_of(each.first) : pointer_in(each.first);
      end({start, each.what == ending::kind::range ? pointer_in(each.last) - start : each.size});
    }
  }
  end({stack_pointer, frame_pointer - stack_pointer});
}

}  // namespace aqs::check::detail::returns
