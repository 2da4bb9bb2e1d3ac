#include "registers.hpp"

#include <array>

#include "common/bytes.hpp"
#include "image/frame_layout.hpp"

namespace aqs::check::detail {

std::uint64_t registers::operator[](ZydisRegister name) const noexcept {
  static constexpr std::array by_number{REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI,
                                        REG_R8,  REG_R9,  REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15};
  const ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, name);
  const auto number = static_cast<std::size_t>(whole - ZYDIS_REGISTER_RAX);
  return number < by_number.size() ? static_cast<std::uint64_t>(saved_[by_number[number]]) : 0;
}

std::uint64_t registers::argument(unsigned index) const noexcept {
  static constexpr std::array in_order{REG_RDI, REG_RSI, REG_RDX, REG_RCX, REG_R8, REG_R9};
  return static_cast<std::uint64_t>(saved_[in_order[index]]);
}

std::uintptr_t registers::address_in(const instruction& at, const ZydisDecodedOperand& operand) const noexcept {
  if (const std::uintptr_t fixed = at.target_of(operand); fixed != 0) return fixed;
  const auto& parts = operand.mem;
  // A handler has the thread's own pointer.
  const std::uintptr_t segment = parts.segment == ZYDIS_REGISTER_FS ? address_of(__builtin_thread_pointer()) : 0;
  return segment + (*this)[parts.base] + ((*this)[parts.index] * parts.scale) +
         static_cast<std::uintptr_t>(parts.disp.value);
}

std::uintptr_t registers::destination_of(const instruction& branch) const noexcept {
  const ZydisDecodedOperand& operand = branch.operands.front();
  if (operand.type == ZYDIS_OPERAND_TYPE_REGISTER) return (*this)[operand.reg.value];
  if (operand.type == ZYDIS_OPERAND_TYPE_IMMEDIATE) return branch.target_of(operand);
  return *static_cast<const std::uintptr_t*>(pointer_to(address_in(branch, operand)));
}

extent registers::place_of(extent nominal) const noexcept {
  return {is_near(nominal.start, nominal_frame_pointer)
              ? nominal.start - nominal_frame_pointer + (*this)[ZYDIS_REGISTER_RBP]
              : nominal.start - nominal_stack_pointer + (*this)[ZYDIS_REGISTER_RSP],
          nominal.size};
}

bool registers::counts_down() const noexcept {
  return (static_cast<std::uint64_t>(saved_[REG_EFL]) & ZYDIS_CPUFLAG_DF) != 0;
}

}  // namespace aqs::check::detail
