#include "call_stack.hpp"

#include <unwind.h>

#include <map>
#include <ranges>

#include "debug_info.hpp"
#include "symbols.hpp"

namespace aqs::check::detail {
namespace {

struct unwinding {
  extent stack;
  call_stack frames{};
};

_Unwind_Reason_Code add_frame(_Unwind_Context* context, void* data) {
  constexpr std::size_t most_frames = 400;
  unwinding& so_far = *static_cast<unwinding*>(data);
  const std::uintptr_t stack_pointer = _Unwind_GetCFA(context);
  if (!so_far.frames.empty()) so_far.frames.back().start = stack_pointer;
  if (!so_far.stack.holds(stack_pointer)) return so_far.frames.empty() ? _URC_NO_REASON : _URC_END_OF_STACK;
  int was_interrupted = 0;
  const std::uintptr_t next = _Unwind_GetIPInfo(context, &was_interrupted);
  so_far.frames.push_back({.address = was_interrupted != 0 ? next : next - 1, .stack_pointer = stack_pointer});
#if defined(__x86_64__)
  constexpr int rbp = 6;
  so_far.frames.back().frame_pointer = _Unwind_GetGR(context, rbp);
#endif
  return so_far.frames.size() < most_frames ? _URC_NO_REASON : _URC_END_OF_STACK;
}

std::string name_of(const die& function) {
  const std::string_view linkers_name = function.text(DW_AT_linkage_name);
  return linkers_name.empty() ? std::string(function.name().substr(0, function.name().find('<')))
                              : plain_name(linkers_name);
}

std::vector<source_place> find_places(std::uintptr_t address) {
  const loaded_module* const home = module_at(address);
  const symbol* const function = home != nullptr ? symbol_at(address) : nullptr;
  const std::string outermost = function != nullptr ? plain_name(function->name) : "";
  const code_scopes& scopes = scopes_at(address);
  Dwarf_Line* const row = scopes.home != nullptr
                              ? AQS_DW(dwarf_getsrc_die)(scopes.home->whole.raw(), address - scopes.home->bias)
                              : nullptr;
  if (row == nullptr) return {{.function = outermost, .file = ""}};

  int line = 0;
  AQS_DW(dwarf_lineno)(row, &line);
  std::vector<source_place> places{
      {"", scopes.home->whole.path_of(AQS_DW(dwarf_linesrc)(row, nullptr, nullptr)), static_cast<unsigned>(line)}};
  for (const die& scope : scopes.from_the_outside | std::views::reverse) {
    if (scope.tag() != DW_TAG_inlined_subroutine) continue;
    places.back().function = name_of(scope);
    places.push_back(
        {"", scope.file(DW_AT_call_file), static_cast<unsigned>(scope.number(DW_AT_call_line).value_or(0))});
  }
  places.back().function = outermost;
  for (source_place& each : places) each.is_the_users = !is_of_a_library(each.file) && each.line != 0;
  return places;
}

}  // namespace

call_stack capture_stack(std::uintptr_t lowest, std::uintptr_t highest) {
  unwinding so_far{{lowest, highest - lowest}};
  _Unwind_Backtrace(add_frame, &so_far);
  return so_far.frames;
}

std::vector<const source_place*> places_of(const call_stack& frames) {
  static std::map<std::uintptr_t, std::vector<source_place>> known;
  std::vector<const source_place*> all;
  for (const stack_frame& frame : frames) {
    const auto [entry, is_new] = known.try_emplace(frame.address);
    if (is_new) entry->second = find_places(frame.address);
    for (const source_place& each : entry->second) all.push_back(&each);
  }
  return all;
}

}  // namespace aqs::check::detail
