// The parts of an instrumented function's frame that another thread could use: those whose address it takes.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "image/frame_layout.hpp"
#include "instruction.hpp"

namespace aqs::check::detail {

/// The nominal address that the operand starts from, if it is in the frame. An index is left out.
std::optional<std::uintptr_t> place_in_the_frame(const ZydisDecodedOperand& operand) noexcept;

/// Nominal, in order.
std::vector<std::uintptr_t> addresses_taken(std::span<const instruction> function);

class frame {
 public:
  frame(scope layout, std::vector<std::uintptr_t> taken);

  [[nodiscard]] const scope& body() const noexcept { return body_; }
  [[nodiscard]] bool is_exposed(const local& variable) const noexcept;
  /// For an operand that is in the frame.
  [[nodiscard]] bool may_be_shared(const ZydisDecodedOperand& operand) const noexcept;

 private:
  [[nodiscard]] const local* variable_at(std::uintptr_t address, const scope& within) const noexcept;

  scope body_;
  std::vector<std::uintptr_t> taken_;
};

}  // namespace aqs::check::detail
