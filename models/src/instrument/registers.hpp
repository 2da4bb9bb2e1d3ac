// The registers of a thread that a probe has stopped.
#pragma once

#include <ucontext.h>

#include <cstdint>

#include "instruction.hpp"

namespace aqs::check::detail {

class registers {
 public:
  explicit registers(const greg_t* saved) noexcept : saved_(saved) {}

  /// Of a register for integers, whole. Zero for no register.
  [[nodiscard]] std::uint64_t operator[](ZydisRegister name) const noexcept;
  /// At a call: one of the first six arguments that are integers or pointers.
  [[nodiscard]] std::uint64_t argument(unsigned index) const noexcept;

  [[nodiscard]] std::uintptr_t address_in(const instruction& at, const ZydisDecodedOperand& operand) const noexcept;
  /// Of a call, or a jump that is taken.
  [[nodiscard]] std::uintptr_t destination_of(const instruction& branch) const noexcept;
  /// Where something of the frame is just now (frame_layout.hpp).
  [[nodiscard]] extent place_of(extent nominal) const noexcept;
  /// Whether a repeated string instruction goes down.
  [[nodiscard]] bool counts_down() const noexcept;

 private:
  const greg_t* saved_;
};

}  // namespace aqs::check::detail
