#include "code_map.hpp"

#include <algorithm>
#include <cstdio>
#include <unordered_map>
#include <vector>

#include "image/symbols.hpp"
#include "instructions.hpp"
#include "known_calls.hpp"
#include "stand_in.hpp"
#include "tripwires.hpp"

namespace aqs::check::detail::code_map {
namespace {

constexpr const char* cure = ", which is not instrumented. Build it with aqs::instrument";

struct entry : function {
  std::vector<notable_instruction> instructions;
};

reader reader_called(std::string_view name) {
  const std::string_view last = name.substr(name.rfind(':') + 1);
  if (name.starts_with("std::") && last.ends_with("_for")) return reader::makes_a_deadline;
  if (name.starts_with("std::") && last.find("_until") != std::string_view::npos) return reader::checks_a_deadline;
  if (name == "aqs::native_platform::now") return reader::makes_a_deadline;
  if (name == "aqs::detail::nanoseconds_until") return reader::checks_a_deadline;
  if (name.starts_with("aqs::detail::") || name.starts_with("aqs::native_platform::")) return reader::paces_a_spin;
  return reader::program;
}

entry describe(const symbol& code) {
  entry made;
  made.name = plain_name(code.name);
  made.reads_clocks_as = reader_called(made.name);
  made.instructions = read_instructions(code.place);
  if (std::ranges::any_of(made.instructions,
                          [](const notable_instruction& each) { return each.name.starts_with("__tsan_"); })) {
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
      {nullptr, {{origin::trusted, reader::checks_a_deadline, ""}, {}}}};
  static std::unordered_map<std::uintptr_t, entry*> by_address;
  entry*& known = by_address[address];
  if (known != nullptr) return *known;
  const loaded_module* const home = module_at(address);
  const symbol* const code = home != nullptr && !home->is_of_the_system ? symbol_at(address) : nullptr;
  if (!by_symbol.contains(code)) by_symbol[code] = describe(*code);
  return *(known = &by_symbol[code]);
}

void lay_wires(entry& code, std::vector<entry*>& callees) {
  using kind = notable_instruction::kind;
  const bool is_foreign = code.origin == origin::foreign;
  const std::string where = " in " + code.name + "()" + (is_foreign ? cure : "");
  for (const notable_instruction& each : code.instructions) {
    const auto refuse = [&](const std::string& complaint) { tripwires::add(each.address, complaint); };
    if (each.what == kind::out_of_sight) {
      refuse("runs the instruction " + std::string(each.name) + where +
             (is_foreign ? " and no inline assembly" : ": inline assembly is out of the checker's sight"));
    } else if (each.what == kind::mention_of_input) {
      refuse("reads std::cin, which the checker cannot take back");
    } else if (each.what == kind::write_to_a_global) {
      if (is_foreign) refuse("writes to a global" + where);
    } else if (each.what == kind::mention_of_a_global) {
      continue;
    } else if (const callee called = kind_of_callee(each.name, module_at(each.target)); called == callee::to_be_read) {
      callees.push_back(&entry_at(each.target));
    } else if (called == callee::reports_to_googletest) {
      refuse("");
    } else if (called == callee::unmodelled || (called == callee::modelled && is_foreign)) {
      refuse("calls " + plain_name(each.name) + "()" +
             (called == callee::modelled ? where : ", which the checker does not model"));
    }
  }
}

}  // namespace

const function& at(std::uintptr_t address) { return entry_at(address); }

void enter(std::uintptr_t address) {
  // It may hand one to code that is not instrumented, and never touch it itself.
  for (const notable_instruction& each : entry_at(address).instructions) {
    const bool is_of_a_global = each.what == notable_instruction::kind::mention_of_a_global ||
                                each.what == notable_instruction::kind::write_to_a_global;
    if (is_of_a_global && symbol_at(each.target) != nullptr) machine::active().work().data().keep_variable(each.target);
  }
  std::vector<entry*> waiting{&entry_at(address)};
  for (bool is_first = true; !waiting.empty(); is_first = false) {
    entry& code = *waiting.back();
    waiting.pop_back();
    // One that is instrumented says so when it is entered.
    if ((is_first || code.origin == origin::foreign) && !std::exchange(code.has_wires, true)) lay_wires(code, waiting);
  }
}

void refuse_foreign_call(const char* caller, const char* call) noexcept {
  is_watched = false;
  std::array<char, 400> complaint{};
  static_cast<void>(std::snprintf(complaint.data(), complaint.size(), "calls %s() in %s()", call, caller));
  stop_with(verdict::error, complaint.data(), cure);
}

}  // namespace aqs::check::detail::code_map
