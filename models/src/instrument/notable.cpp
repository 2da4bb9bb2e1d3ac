#include "notable.hpp"

#include <algorithm>
#include <array>

#include "common/bytes.hpp"
#include "image/symbols.hpp"

namespace aqs::check::detail {
namespace {

bool is_out_of_sight(const instruction& found) {
  constexpr std::array always{ZYDIS_MNEMONIC_MFENCE,  ZYDIS_MNEMONIC_SFENCE, ZYDIS_MNEMONIC_LFENCE,
                              ZYDIS_MNEMONIC_SYSCALL, ZYDIS_MNEMONIC_RDTSC,  ZYDIS_MNEMONIC_RDTSCP,
                              ZYDIS_MNEMONIC_RDRAND,  ZYDIS_MNEMONIC_RDSEED, ZYDIS_MNEMONIC_XBEGIN,
                              ZYDIS_MNEMONIC_MOVNTI,  ZYDIS_MNEMONIC_CMPXCHG};
  const bool swaps_with_memory =
      found.whole.mnemonic == ZYDIS_MNEMONIC_XCHG &&
      std::ranges::count(found.operands, ZYDIS_OPERAND_TYPE_MEMORY, &ZydisDecodedOperand::type) > 0;
  return (found.whole.attributes & ZYDIS_ATTRIB_HAS_LOCK) != 0 || swaps_with_memory ||
         std::ranges::count(always, found.whole.mnemonic) > 0;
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

}  // namespace

std::optional<notable> what_is_notable(const instruction& found, extent function) {
  using kind = notable::kind;
  if (is_out_of_sight(found))
    return {{.what = kind::out_of_sight, .name = ZydisMnemonicGetString(found.whole.mnemonic)}};
  if (found.callee) return {{.name = found.callee->name, .target = found.callee->address}};
  for (const ZydisDecodedOperand& operand : found.visible_operands()) {
    const std::uintptr_t target = found.target_of(operand);
    if (target == 0 || function.holds(target)) continue;
    if (is_standard_input(target)) return {{.what = kind::mention_of_input, .name = ""}};
    if (const symbol* const taken = symbol_at(target); taken != nullptr && taken->is_a_function)
      return {{.what = kind::mention_of_a_function, .name = taken->name, .target = target}};
    return {{.what = kind::mention_of_a_global, .name = "", .target = through_the_table(target)}};
  }
  return std::nullopt;
}

}  // namespace aqs::check::detail
