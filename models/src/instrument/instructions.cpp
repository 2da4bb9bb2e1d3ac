#include "instructions.hpp"

#include <Zydis/Zydis.h>
#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <optional>
#include <span>

#include "common/bytes.hpp"
#include "image/symbols.hpp"

namespace aqs::check::detail {
namespace {

struct decoded {
  std::uintptr_t address = 0;
  ZydisDecodedInstruction whole{};
  std::array<ZydisDecodedOperand, ZYDIS_MAX_OPERAND_COUNT> all_operands{};

  [[nodiscard]] std::span<const ZydisDecodedOperand> operands() const noexcept {
    return std::span(all_operands).first(whole.operand_count_visible);
  }

  /// Zero unless the instruction itself says where the operand points.
  [[nodiscard]] std::uintptr_t target_of(const ZydisDecodedOperand& operand) const noexcept {
    const bool is_fixed = operand.type == ZYDIS_OPERAND_TYPE_MEMORY
                              ? operand.mem.base == ZYDIS_REGISTER_RIP
                              : operand.type == ZYDIS_OPERAND_TYPE_IMMEDIATE && operand.imm.is_relative != 0;
    ZyanU64 target = 0;
    return is_fixed && ZYAN_SUCCESS(ZydisCalcAbsoluteAddress(&whole, &operand, address, &target)) ? target : 0;
  }

  [[nodiscard]] bool is_a_branch() const noexcept {
    return whole.meta.category == ZYDIS_CATEGORY_CALL || whole.meta.category == ZYDIS_CATEGORY_UNCOND_BR ||
           whole.meta.category == ZYDIS_CATEGORY_COND_BR;
  }
};

std::optional<decoded> decode_at(std::uintptr_t address) {
  ZydisDecoder decoder;
  ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
  decoded found{.address = address};
  if (!ZYAN_SUCCESS(ZydisDecoderDecodeFull(&decoder, pointer_to(address), ZYDIS_MAX_INSTRUCTION_LENGTH, &found.whole,
                                           found.all_operands.data())))
    return std::nullopt;
  return found;
}

bool is_out_of_sight(const decoded& found) {
  constexpr std::array always{ZYDIS_MNEMONIC_MFENCE,  ZYDIS_MNEMONIC_SFENCE, ZYDIS_MNEMONIC_LFENCE,
                              ZYDIS_MNEMONIC_SYSCALL, ZYDIS_MNEMONIC_RDTSC,  ZYDIS_MNEMONIC_RDTSCP,
                              ZYDIS_MNEMONIC_RDRAND,  ZYDIS_MNEMONIC_RDSEED, ZYDIS_MNEMONIC_XBEGIN,
                              ZYDIS_MNEMONIC_MOVNTI,  ZYDIS_MNEMONIC_CMPXCHG};
  const bool swaps_with_memory =
      found.whole.mnemonic == ZYDIS_MNEMONIC_XCHG &&
      std::ranges::count(found.operands(), ZYDIS_OPERAND_TYPE_MEMORY, &ZydisDecodedOperand::type) > 0;
  return (found.whole.attributes & ZYDIS_ATTRIB_HAS_LOCK) != 0 || swaps_with_memory ||
         std::ranges::count(always, found.whole.mnemonic) > 0;
}

/// Follows a stub that the linker has put in between.
std::optional<notable_instruction> callee_of(const decoded& branch) {
  const ZydisDecodedOperand& operand = branch.operands().front();
  const std::uintptr_t target = branch.target_of(operand);
  const loaded_module* const home = module_at(target);
  if (home == nullptr) return std::nullopt;
  if (operand.type == ZYDIS_OPERAND_TYPE_MEMORY) {
    const auto import = home->imports.find(target);
    if (import == home->imports.end()) return std::nullopt;
    // The name is a whole string of the module's table.
    const char* const name = import->second.data();  // NOLINT(bugprone-suspicious-stringview-data-usage)
    return notable_instruction{.name = name, .target = address_of(::dlsym(RTLD_DEFAULT, name))};
  }
  if (const symbol* const function = symbol_at(target))
    return notable_instruction{.name = function->name, .target = target};
  std::optional<decoded> stub = decode_at(target);
  if (stub && stub->whole.mnemonic == ZYDIS_MNEMONIC_ENDBR64) stub = decode_at(target + stub->whole.length);
  const bool is_a_stub = stub && stub->is_a_branch() && stub->operands().front().type == ZYDIS_OPERAND_TYPE_MEMORY;
  return is_a_stub ? callee_of(*stub) : std::nullopt;
}

std::uintptr_t through_the_table(std::uintptr_t address) {
  const loaded_module* const home = module_at(address);
  const bool is_an_entry = home != nullptr && home->imports.contains(address);
  return is_an_entry ? *static_cast<const std::uintptr_t*>(pointer_to(address)) : address;
}

bool is_standard_input(std::uintptr_t address) {
  const loaded_module* const home = module_at(address);
  if (home == nullptr) return false;
  if (const auto import = home->imports.find(address); import != home->imports.end())
    return import->second == "_ZSt3cin";
  const symbol* const variable = symbol_at(address);
  return variable != nullptr && variable->name == "_ZSt3cin";
}

std::optional<notable_instruction> what_is_notable(const decoded& found, extent function) {
  using kind = notable_instruction::kind;
  if (is_out_of_sight(found))
    return {{.what = kind::out_of_sight, .name = ZydisMnemonicGetString(found.whole.mnemonic)}};
  for (const ZydisDecodedOperand& operand : found.operands()) {
    const std::uintptr_t target = found.target_of(operand);
    if (target == 0 || function.holds(target)) continue;
    if (found.is_a_branch()) return callee_of(found);
    if ((operand.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0)
      return {{.what = kind::write_to_a_global, .name = "", .target = target}};
    if (is_standard_input(target)) return {{.what = kind::mention_of_input, .name = ""}};
    if (const symbol* const taken = symbol_at(target); taken != nullptr && taken->is_a_function)
      return {{.name = taken->name, .target = target}};
    return {{.what = kind::mention_of_a_global, .name = "", .target = through_the_table(target)}};
  }
  return std::nullopt;
}

}  // namespace

std::vector<notable_instruction> read_instructions(extent function) {
  std::vector<notable_instruction> all;
  for (std::uintptr_t address = function.start; function.holds(address);) {
    const std::optional<decoded> found = decode_at(address);
    if (!found) break;
    if (const std::optional<notable_instruction> notable = what_is_notable(*found, function))
      all.emplace_back(*notable).address = address;
    address += found->whole.length;
  }
  return all;
}

}  // namespace aqs::check::detail
