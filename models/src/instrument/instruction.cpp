#include "instruction.hpp"

#include <dlfcn.h>

#include <array>
#include <cstring>

#include "common/bytes.hpp"
#include "image/symbols.hpp"

namespace aqs::check::detail {
namespace {

std::optional<instruction> decode_at(std::uintptr_t address) {
  ZydisDecoder decoder;
  ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
  instruction found{.address = address};
  std::array<ZydisDecodedOperand, ZYDIS_MAX_OPERAND_COUNT> operands{};
  if (!ZYAN_SUCCESS(ZydisDecoderDecodeFull(&decoder, pointer_to(address), ZYDIS_MAX_INSTRUCTION_LENGTH, &found.whole,
                                           operands.data())))
    return std::nullopt;
  std::memcpy(found.bytes.data(), pointer_to(address), found.whole.length);
  found.operands.assign(operands.begin(), operands.begin() + found.whole.operand_count);
  return found;
}

std::optional<named_function> callee_of(const instruction& branch) {
  const ZydisDecodedOperand& operand = branch.operands.front();
  const std::uintptr_t target = branch.target_of(operand);
  const loaded_module* const home = target != 0 ? module_at(target) : nullptr;
  if (home == nullptr) return std::nullopt;
  if (operand.type != ZYDIS_OPERAND_TYPE_MEMORY) return function_behind(target);
  const auto import = home->imports.find(target);
  if (import == home->imports.end()) return std::nullopt;
  // The name is a whole string of the module's table.
  const char* const name = import->second.data();  // NOLINT(bugprone-suspicious-stringview-data-usage)
  return named_function{name, address_of(::dlsym(RTLD_DEFAULT, name))};
}

/// A function of the system may have several names, or none. This is the one that the program knows it by.
std::optional<named_function> imported_as(std::uintptr_t address) {
  for (const loaded_module* const user : modules()) {
    if (user->is_of_the_system) continue;
    for (const auto& [entry, name] : user->imports) {
      if (*static_cast<const std::uintptr_t*>(pointer_to(entry)) == address) return named_function{name, address};
    }
  }
  return std::nullopt;
}

}  // namespace

std::uintptr_t instruction::target_of(const ZydisDecodedOperand& operand) const noexcept {
  const bool is_fixed = operand.type == ZYDIS_OPERAND_TYPE_MEMORY
                            ? operand.mem.base == ZYDIS_REGISTER_RIP
                            : operand.type == ZYDIS_OPERAND_TYPE_IMMEDIATE && operand.imm.is_relative != 0;
  ZyanU64 target = 0;
  return is_fixed && ZYAN_SUCCESS(ZydisCalcAbsoluteAddress(&whole, &operand, address, &target)) ? target : 0;
}

bool instruction::accesses(const ZydisDecodedOperand& operand) const noexcept {
  if (operand.type != ZYDIS_OPERAND_TYPE_MEMORY || operand.mem.type != ZYDIS_MEMOP_TYPE_MEM || is_a_branch())
    return false;
  // This is how a function touches a page that its stack grows into.
  const bool changes_nothing = (whole.mnemonic == ZYDIS_MNEMONIC_OR || whole.mnemonic == ZYDIS_MNEMONIC_XOR) &&
                               operands[1].type == ZYDIS_OPERAND_TYPE_IMMEDIATE && operands[1].imm.value.u == 0;
  if (changes_nothing && operand.mem.base == ZYDIS_REGISTER_RSP) return false;
  const ZydisInstructionCategory kind = whole.meta.category;
  if (operand.visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN) return kind == ZYDIS_CATEGORY_STRINGOP;
  return kind != ZYDIS_CATEGORY_NOP && kind != ZYDIS_CATEGORY_WIDENOP && kind != ZYDIS_CATEGORY_PREFETCH &&
         kind != ZYDIS_CATEGORY_PREFETCHWT1;
}

std::vector<instruction> decode(extent function) {
  std::vector<instruction> all;
  for (std::uintptr_t address = function.start; function.holds(address); address = all.back().next()) {
    std::optional<instruction> found = decode_at(address);
    if (!found) break;
    if (found->is_a_branch() && !function.holds(found->target_of(found->operands.front())))
      found->callee = callee_of(*found);
    all.push_back(std::move(*found));
  }
  return all;
}

std::set<std::uintptr_t> labels_of(std::span<const instruction> function) {
  std::set<std::uintptr_t> labels;
  for (const instruction& each : function) {
    if (each.is_a_branch()) labels.insert(each.target_of(each.operands.front()));
  }
  return labels;
}

std::optional<named_function> function_behind(std::uintptr_t address) {
  const loaded_module* const home = module_at(address);
  if (const auto known = home != nullptr && home->is_of_the_system ? imported_as(address) : std::nullopt) return known;
  if (const symbol* const function = symbol_at(address)) return named_function{function->name, address};
  if (home == nullptr || home->is_of_the_system) return std::nullopt;
  std::optional<instruction> stub = decode_at(address);
  if (stub && stub->whole.mnemonic == ZYDIS_MNEMONIC_ENDBR64) stub = decode_at(stub->next());
  const bool is_a_stub = stub && stub->is_a_branch() && stub->operands.front().type == ZYDIS_OPERAND_TYPE_MEMORY;
  if (!is_a_stub) return named_function{"", address};
  if (const std::optional<named_function> imported = callee_of(*stub)) return imported;
  // The loader has chosen one of a function's versions.
  const std::uintptr_t choice = stub->target_of(stub->operands.front());
  if (choice == 0) return named_function{"", address};
  const std::uintptr_t chosen = *static_cast<const std::uintptr_t*>(pointer_to(choice));
  const symbol* const version = symbol_at(chosen);
  return named_function{version != nullptr ? std::string_view(version->name) : "", chosen};
}

}  // namespace aqs::check::detail
