#include "code_map.hpp"

#include <algorithm>
#include <cstdio>
#include <optional>
#include <unordered_map>
#include <vector>

#include "blind_spots.hpp"
#include "googletest.hpp"
#include "image/symbols.hpp"
#include "known_calls.hpp"
#include "library_effects.hpp"
#include "notable.hpp"
#include "probes.hpp"
#include "stand_in.hpp"

namespace aqs::check::detail::code_map {
namespace {

constexpr const char* cure = ", which is not instrumented. Build it with aqs::instrument";

struct entry : function {
  const symbol* code = nullptr;
  bool has_probes = false;
  std::vector<std::uintptr_t> globals{};  ///< Those that it mentions.

  [[nodiscard]] std::string place() const { return " in " + name + "()" + (origin == origin::foreign ? cure : ""); }
};

reader reader_called(std::string_view name) {
  const std::string_view last = name.substr(name.rfind(':') + 1);
  if (name.starts_with("std::") && last.ends_with("_for")) return reader::makes_a_deadline;
  if (name.starts_with("std::") && last.find("_until") != std::string_view::npos) return reader::checks_a_deadline;
  if (name == "aqs::native_platform::now") return reader::makes_a_deadline;
  if (name == "aqs::detail::nanoseconds_until") return reader::checks_a_deadline;
  if (name == "aqs::detail::mark_time") return reader::marks_time;
  if (name == "aqs::detail::is_older_than" || name == "aqs::detail::native_spinner::outlasts")
    return reader::asks_a_marks_age;
  if (name.starts_with("aqs::detail::") || name.starts_with("aqs::native_platform::")) return reader::paces_a_spin;
  return reader::program;
}

entry describe(const symbol& code) {
  entry made;
  made.name = code.name.empty() ? "a function with no symbol" : plain_name(code.name);
  made.reads_clocks_as = reader_called(made.name);
  made.code = &code;
  if (std::ranges::any_of(decode(code.place), [](const instruction& each) {
        return each.callee && each.callee->name.starts_with("__tsan_");
      })) {
    made.origin = origin::instrumented;
  } else if (kind_of_callee(code.name, module_at(code.place.start)) == callee::to_be_read &&
             !made.name.starts_with("aqs::check::")) {
    made.origin = origin::foreign;
  }
  return made;
}

entry& entry_at(std::uintptr_t address) {
  // This one stands for the runtimes.
  static std::unordered_map<const symbol*, entry> by_symbol{
      {nullptr, {{origin::trusted, reader::checks_a_deadline, ""}}}};
  static std::unordered_map<std::uintptr_t, entry*> by_address;
  entry*& known = by_address[address];
  if (known != nullptr) return *known;
  const loaded_module* const home = module_at(address);
  const symbol* const code = home != nullptr && !home->is_of_the_system ? function_at(address) : nullptr;
  if (!by_symbol.contains(code)) by_symbol[code] = describe(*code);
  return *(known = &by_symbol[code]);
}

void watch(entry& first);

/// Empty if the call needs no look. Code that is not instrumented is added to `to_watch`.
std::optional<probes::action> look_at_a_call(const entry& caller, named_function target,
                                             std::vector<entry*>& to_watch) {
  const callee called = kind_of_callee(target.name, module_at(target.address));
  if (called == callee::reports_to_googletest) return report_for_googletest;
  if (called == callee::unmodelled || (called == callee::modelled && caller.origin == origin::foreign)) {
    return probes::refusal("calls " + plain_name(target.name) + "()" +
                           (called == callee::modelled ? caller.place() : ", which the checker does not model"));
  }
  if (called == callee::to_be_read) {
    entry& code = entry_at(target.address);
    if (code.code == nullptr)
      return probes::refusal("calls code that has neither a symbol nor unwind information" + caller.place());
    // One that is instrumented says so when it is entered.
    if (code.origin == origin::foreign) to_watch.push_back(&code);
  }
  return effects_of(target.name);
}

void watch_call_through_a_pointer(const entry& caller, const instruction& call) {
  using by_destination = std::unordered_map<std::uintptr_t, std::optional<probes::action>>;
  probes::add(call, [&caller, looks = by_destination()](const instruction& at, const registers& now) mutable {
    const std::uintptr_t destination = now.destination_of(at);
    const auto [look, is_new] = looks.try_emplace(destination);
    if (const auto target =
            is_new && !caller.code->place.holds(destination) ? function_behind(destination) : std::nullopt) {
      std::vector<entry*> to_watch;
      look->second = look_at_a_call(caller, *target, to_watch);
      for (entry* const each : to_watch) watch(*each);
    }
    if (look->second) (*look->second)(at, now);
  });
}

void watch_instruction(entry& code, const instruction& at, std::vector<entry*>& to_watch) {
  using kind = notable::kind;
  if (at.goes_through_a_pointer() && (at.is_a_call() || code.origin == origin::foreign))
    watch_call_through_a_pointer(code, at);
  const std::optional<notable> found = what_is_notable(at, code.code->place);
  if (!found) return;
  const bool is_foreign = code.origin == origin::foreign;
  const auto refuse = [&at](const std::string& complaint) { probes::add(at, probes::refusal(complaint)); };
  switch (found->what) {
    case kind::out_of_sight:
      return refuse("runs the instruction " + std::string(found->name) + code.place() +
                    (is_foreign ? " and no inline assembly" : ": inline assembly is out of the checker's sight"));
    case kind::mention_of_input: return refuse("reads std::cin, which the checker cannot take back");
    case kind::mention_of_a_global:
      if (symbol_at(found->target) != nullptr) code.globals.push_back(found->target);
      return;
    // A library may call it, where no probe is.
    case kind::mention_of_a_function:
      if (effects_of(found->name)) return;
      [[fallthrough]];
    case kind::call:
      if (auto look = look_at_a_call(code, {found->name, found->target}, to_watch)) probes::add(at, std::move(*look));
  }
}

void watch(entry& first) {
  for (std::vector<entry*> waiting{&first}; !waiting.empty();) {
    entry& code = *waiting.back();
    waiting.pop_back();
    if (code.code == nullptr || std::exchange(code.has_probes, true)) continue;
    const std::vector<instruction> function = decode(code.code->place);
    // A refusal comes before any other look at its instruction.
    bool has_reported_a_wide_load = false;
    for (const instruction& each : function) {
      // With -mcx16 this is how clang makes the load again.
      if (!has_reported_a_wide_load || each.whole.mnemonic != ZYDIS_MNEMONIC_CMPXCHG16B)
        watch_instruction(code, each, waiting);
      if (each.is_a_branch()) has_reported_a_wide_load = each.calls("__tsan_atomic128_load");
    }
    if (code.origin == origin::foreign) watch_foreign(*code.code, code.name, function);
    if (code.origin == origin::instrumented) watch_instrumented(*code.code, code.name, function);
  }
}

}  // namespace

const function& at(std::uintptr_t address) { return entry_at(address); }

void enter(std::uintptr_t address) {
  entry& code = entry_at(address);
  watch(code);
  // It may hand one to code that is not instrumented, and never touch it itself.
  for (const std::uintptr_t each : code.globals) machine::active().work().data().keep_variable(each);
}

void announce(std::uintptr_t function) noexcept {
  aside(function, 0, 0, [](std::uintptr_t address, std::uintptr_t, std::uintptr_t) -> std::uint64_t {
    if (const auto target = function_behind(address); target && at(target->address).origin == origin::foreign)
      enter(target->address);
    return 0;
  });
}

void refuse_foreign_call(const char* caller, const char* call) noexcept {
  is_watched = false;
  std::array<char, 400> complaint{};
  static_cast<void>(std::snprintf(complaint.data(), complaint.size(), "calls %s() in %s()", call, caller));
  stop_with(verdict::error, complaint.data(), cure);
}

}  // namespace aqs::check::detail::code_map
