// One instruction of the program, decoded.
#pragma once

#include <Zydis/Zydis.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <string_view>
#include <vector>

#include "image/modules.hpp"

namespace aqs::check::detail {

/// A function, by the name that the linker has for it.
struct named_function {
  std::string_view name;
  std::uintptr_t address = 0;
};

struct instruction {
  std::uintptr_t address = 0;
  ZydisDecodedInstruction whole{};
  std::array<std::byte, ZYDIS_MAX_INSTRUCTION_LENGTH> bytes{};
  /// Those that are written out come first.
  std::vector<ZydisDecodedOperand> operands{};
  /// Of a call or a jump that itself says which other function it goes to.
  std::optional<named_function> callee{};

  [[nodiscard]] std::uintptr_t next() const noexcept { return address + whole.length; }
  [[nodiscard]] std::span<const ZydisDecodedOperand> visible_operands() const noexcept {
    return std::span(operands).first(whole.operand_count_visible);
  }
  [[nodiscard]] bool is_a_call() const noexcept { return whole.meta.category == ZYDIS_CATEGORY_CALL; }
  [[nodiscard]] bool is_a_jump() const noexcept { return whole.meta.category == ZYDIS_CATEGORY_UNCOND_BR; }
  [[nodiscard]] bool is_a_branch() const noexcept {
    return is_a_call() || is_a_jump() || whole.meta.category == ZYDIS_CATEGORY_COND_BR;
  }
  /// Whether the next one always follows it, and at once.
  [[nodiscard]] bool falls_through() const noexcept {
    return !is_a_branch() && whole.meta.category != ZYDIS_CATEGORY_RET && whole.mnemonic != ZYDIS_MNEMONIC_UD2;
  }
  /// Whether only a run can tell where it goes.
  [[nodiscard]] bool goes_through_a_pointer() const noexcept {
    return is_a_branch() && !callee && operands.front().type != ZYDIS_OPERAND_TYPE_IMMEDIATE;
  }
  [[nodiscard]] bool calls(std::string_view name) const noexcept { return callee && callee->name == name; }

  /// Zero unless the instruction itself says where the operand points.
  [[nodiscard]] std::uintptr_t target_of(const ZydisDecodedOperand& operand) const noexcept;
  /// Whether it reads or writes memory there, other than to push, to pop or to branch.
  [[nodiscard]] bool accesses(const ZydisDecodedOperand& operand) const noexcept;
};

inline bool is_written(const ZydisDecodedOperand& operand) noexcept {
  return (operand.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0;
}

/// The function must have no probe in it.
std::vector<instruction> decode(extent function);

/// Where its branches say that they go.
std::set<std::uintptr_t> labels_of(std::span<const instruction> function);

/// The function that begins there, or that the linker's stub there leads to. Its name may be empty.
std::optional<named_function> function_behind(std::uintptr_t address);

}  // namespace aqs::check::detail
