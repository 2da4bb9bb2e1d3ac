#include "frame.hpp"

#include <algorithm>
#include <utility>

namespace aqs::check::detail {

std::optional<std::uintptr_t> place_in_the_frame(const ZydisDecodedOperand& operand) noexcept {
  if (operand.type != ZYDIS_OPERAND_TYPE_MEMORY) return std::nullopt;
  const auto offset = static_cast<std::uintptr_t>(operand.mem.disp.value);
  if (operand.mem.base == ZYDIS_REGISTER_RBP) return nominal_frame_pointer + offset;
  if (operand.mem.base == ZYDIS_REGISTER_RSP) return nominal_stack_pointer + offset;
  return std::nullopt;
}

std::vector<std::uintptr_t> addresses_taken(std::span<const instruction> function) {
  std::vector<std::uintptr_t> all;
  for (const instruction& each : function) {
    const bool is_a_move = each.whole.mnemonic == ZYDIS_MNEMONIC_MOV;
    if (!is_a_move && each.whole.mnemonic != ZYDIS_MNEMONIC_LEA) continue;
    const auto is = [&each](std::size_t index, ZydisRegister name) {
      return each.operands[index].type == ZYDIS_OPERAND_TYPE_REGISTER && each.operands[index].reg.value == name;
    };
    if (is(0, ZYDIS_REGISTER_RSP) || is(0, ZYDIS_REGISTER_RBP)) continue;
    if (is(1, ZYDIS_REGISTER_RSP)) all.push_back(nominal_stack_pointer);
    if (const auto place = place_in_the_frame(each.operands[1]); place && !is_a_move) all.push_back(*place);
  }
  std::ranges::sort(all);
  return all;
}

frame::frame(scope layout, std::vector<std::uintptr_t> taken) : body_(std::move(layout)), taken_(std::move(taken)) {}

bool frame::is_exposed(const local& variable) const noexcept {
  const auto first = std::ranges::lower_bound(taken_, variable.place.start);
  return !variable.is_the_librarys && first != taken_.end() && variable.place.holds(*first);
}

// A temporary has no debug information. It is taken to be no larger than what comes back from a call in registers.
bool frame::may_be_shared(const ZydisDecodedOperand& operand) const noexcept {
  constexpr std::size_t largest_temporary = 16;
  const std::uintptr_t address = *place_in_the_frame(operand);
  if (const local* const named = variable_at(address, body_)) return is_exposed(*named);
  if (operand.mem.index != ZYDIS_REGISTER_NONE) return true;
  const auto next = std::ranges::upper_bound(taken_, address);
  return is_written(operand) && next != taken_.begin() && address - next[-1] < largest_temporary &&
         variable_at(next[-1], body_) == nullptr;
}

const local* frame::variable_at(std::uintptr_t address, const scope& within) const noexcept {
  for (const local& each : within.variables) {
    if (each.place.holds(address)) return &each;
  }
  for (const scope& each : within.inner) {
    if (const local* const found = variable_at(address, each)) return found;
  }
  return nullptr;
}

}  // namespace aqs::check::detail
