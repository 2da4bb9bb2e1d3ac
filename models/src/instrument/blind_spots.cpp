#include "blind_spots.hpp"

#include <algorithm>
#include <optional>

#include "block_ends.hpp"
#include "frame.hpp"
#include "known_calls.hpp"
#include "probes.hpp"
#include "returns.hpp"
#include "unreported.hpp"

namespace aqs::check::detail {
namespace {

/// A constant, the thread's control block, or a counter for coverage.
bool is_never_checked(const instruction& at, const ZydisDecodedOperand& operand) {
  if (operand.mem.segment == ZYDIS_REGISTER_FS)
    return operand.mem.base == ZYDIS_REGISTER_NONE && operand.mem.disp.value >= 0;
  const std::uintptr_t target = at.target_of(operand);
  const loaded_module* const home = target != 0 ? module_at(target) : nullptr;
  if (home == nullptr) return false;
  const symbol* const variable = symbol_at(target);
  return home->imports.contains(target) ||
         (variable != nullptr && is_among("__gcov* __llvm_* __profc_*", variable->name)) ||
         std::ranges::any_of(home->constants, [target](extent each) { return each.holds(target); });
}

extent bytes_used(const instruction& at, const ZydisDecodedOperand& operand, const registers& now) {
  const extent first{now.address_in(at, operand), operand.size / 8U};
  // One that repeats until it finds something counts as far as its first turn.
  if ((at.whole.attributes & ZYDIS_ATTRIB_HAS_REP) == 0) return first;
  const std::size_t size = first.size * now[ZYDIS_REGISTER_RCX];
  return {now.counts_down() ? first.end() - size : first.start, size};
}

void watch_operand(const instruction& made_by, std::size_t index) {
  if (is_never_checked(made_by, made_by.operands[index])) return;
  probes::add(made_by, [index](const instruction& at, const registers& now) {
    const ZydisDecodedOperand& operand = at.operands[index];
    probes::check(bytes_used(at, operand, now), is_written(operand) ? use::write : use::read);
  });
}

/// No variable in the frame of one of these goes to another thread, unless the library orders that itself.
bool is_the_standards(const std::string& name) { return name.starts_with("std::") || name.starts_with("__gnu_cxx::"); }

/// g++ stores them before its first call, and those on the stack are the caller's work.
void watch_parameters(std::span<const instruction> body, const frame& variables) {
  for (const local& each : variables.body().variables) {
    if (!each.is_a_parameter || !variables.is_exposed(each)) continue;
    probes::add(body.front(), [place = each.place](const instruction& /*at*/, const registers& now) {
      probes::check(now.place_of(place), use::write);
    });
    if (each.place.start > nominal_frame_pointer && is_near(each.place.start, nominal_frame_pointer))
      returns::end_with(body, each.place);
  }
}

bool sets_a_frame_pointer(const instruction& at) {
  const auto is = [&at](std::size_t index, ZydisRegister name) {
    return at.operands[index].type == ZYDIS_OPERAND_TYPE_REGISTER && at.operands[index].reg.value == name;
  };
  return at.whole.mnemonic == ZYDIS_MNEMONIC_MOV && is(0, ZYDIS_REGISTER_RBP) && is(1, ZYDIS_REGISTER_RSP);
}

}  // namespace

void watch_instrumented(const symbol& which, const std::string& name, std::span<const instruction> function) {
  const auto entry =
      std::ranges::find_if(function, [](const instruction& each) { return each.calls("__tsan_func_entry"); });
  if (entry == function.end() || entry + 1 == function.end()) return;
  // It asks not to be checked, and clang reports its entry all the same.
  if (name.starts_with("aqs::check::detail::stop_state::")) return;
  const std::span<const instruction> body(entry + 1, function.end());
  returns::learn(which, name, body);

  std::optional<frame> variables;
  if (std::vector<std::uintptr_t> taken = addresses_taken(function); !taken.empty() && !is_the_standards(name)) {
    std::optional<scope> layout = layout_of(which.place.start);
    if (!layout) {
      return probes::add(body.front(), probes::refusal("calls " + name +
                                                       "(), whose variables the checker cannot find. Keep the debug "
                                                       "information in the program, with no -gsplit-dwarf"));
    }
    variables.emplace(std::move(*layout), std::move(taken));
    watch_parameters(body, *variables);
    for (const block_end& each : find_block_ends(body, *variables)) {
      probes::add(*each.at, [each](const instruction& /*at*/, const registers& now) {
        if (each.counts(now)) probes::check_end(now.place_of(each.variable));
      });
    }
  }
  for (const auto& [at, index] : find_unreported(body)) {
    const ZydisDecodedOperand& operand = at->operands[index];
    if (!place_in_the_frame(operand) || (variables && variables->may_be_shared(operand))) watch_operand(*at, index);
  }
  probes::turn_into_jumps(body);
}

void watch_foreign(const symbol& which, const std::string& name, std::span<const instruction> function) {
  if (!function.empty()) returns::learn_of_a_foreign(which, name, function.front());
  const bool has_a_frame_pointer = std::ranges::any_of(function, sets_a_frame_pointer);
  for (const instruction& each : function) {
    for (std::size_t index = 0; index < each.operands.size(); ++index) {
      const ZydisDecodedOperand& operand = each.operands[index];
      if (each.accesses(operand) && operand.mem.base != ZYDIS_REGISTER_RSP &&
          (operand.mem.base != ZYDIS_REGISTER_RBP || !has_a_frame_pointer))
        watch_operand(each, index);
    }
  }
}

}  // namespace aqs::check::detail
