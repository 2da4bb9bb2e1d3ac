#include "unreported.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <map>
#include <set>
#include <utility>

#include "common/bytes.hpp"
#include "image/frame_layout.hpp"

namespace aqs::check::detail {
namespace {

/// A processor that has made-up numbers for whatever it does not know. Equal sums come out equal.
class dry_run {
 public:
  dry_run() {
    forget(0);
    numbers_[ZYDIS_REGISTER_RBP - ZYDIS_REGISTER_RAX] = nominal_frame_pointer;
    numbers_[ZYDIS_REGISTER_RSP - ZYDIS_REGISTER_RAX] = nominal_stack_pointer;
  }

  [[nodiscard]] std::uint64_t operator[](ZydisRegister name) const {
    return index_of(name) < numbers_.size() ? numbers_[index_of(name)] : 0;
  }

  [[nodiscard]] std::uintptr_t address_in(const instruction& at, const ZydisDecodedOperand& operand) const {
    if (const std::uintptr_t fixed = at.target_of(operand); fixed != 0) return fixed;
    const auto& parts = operand.mem;
    return (parts.segment == ZYDIS_REGISTER_FS ? thread_pointer : 0) + (*this)[parts.base] +
           ((*this)[parts.index] * parts.scale) + static_cast<std::uintptr_t>(parts.disp.value);
  }

  [[nodiscard]] std::uint64_t word_at(std::uintptr_t address) const {
    const auto found = stored_.find(address);
    return found != stored_.end() ? found->second : scrambled(address + 1);
  }

  /// The registers that a call may change.
  void forget_scratch() {
    constexpr unsigned kept = 0b1111'0000'0011'1000;
    forget(kept);
  }

  void run(const instruction& at) {
    std::uint64_t result = result_of(at);
    for (const ZydisDecodedOperand& operand : at.operands) {
      if (!is_written(operand)) continue;
      if (operand.type == ZYDIS_OPERAND_TYPE_MEMORY) stored_[address_in(at, operand)] = cut(result, operand.size);
      if (operand.type == ZYDIS_OPERAND_TYPE_REGISTER) set(operand.reg.value, cut(result, operand.size));
      result = scrambled(result);
    }
  }

 private:
  static constexpr std::uintptr_t thread_pointer = std::uintptr_t{1} << 61U;

  static std::size_t index_of(ZydisRegister name) {
    return static_cast<std::size_t>(ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, name) -
                                    ZYDIS_REGISTER_RAX);
  }

  static std::uint64_t cut(std::uint64_t value, unsigned bits) {
    return bits > 0 && bits < 64 ? value & ((std::uint64_t{1} << bits) - 1) : value;
  }

  void forget(unsigned kept) {
    for (std::size_t index = 0; index < numbers_.size(); ++index) {
      if ((kept >> index & 1U) == 0) numbers_[index] = scrambled(~++made_up_);
    }
  }

  void set(ZydisRegister name, std::uint64_t value) {
    const bool is_fixed = name == ZYDIS_REGISTER_RBP || name == ZYDIS_REGISTER_RSP;
    if (index_of(name) < numbers_.size() && !is_fixed) numbers_[index_of(name)] = value;
  }

  [[nodiscard]] std::uint64_t value_of(const instruction& at, const ZydisDecodedOperand& operand) const {
    if (operand.type == ZYDIS_OPERAND_TYPE_IMMEDIATE) return operand.imm.value.u;
    if (operand.type == ZYDIS_OPERAND_TYPE_MEMORY) return cut(word_at(address_in(at, operand)), operand.size);
    const bool is_known = operand.type == ZYDIS_OPERAND_TYPE_REGISTER && index_of(operand.reg.value) < numbers_.size();
    return is_known ? cut((*this)[operand.reg.value], operand.size) : scrambled(at.address);
  }

  [[nodiscard]] std::uint64_t result_of(const instruction& at) const {
    const auto value = [&](std::size_t index) { return value_of(at, at.operands[index]); };
    switch (at.whole.mnemonic) {
      // To widen a number leaves it as it is, as though none were negative.
      case ZYDIS_MNEMONIC_MOV:
      case ZYDIS_MNEMONIC_MOVZX:
      case ZYDIS_MNEMONIC_MOVSX:
      case ZYDIS_MNEMONIC_MOVSXD:
      case ZYDIS_MNEMONIC_CDQE: return value(1);
      case ZYDIS_MNEMONIC_LEA: return address_in(at, at.operands[1]);
      case ZYDIS_MNEMONIC_ADD: return value(0) + value(1);
      case ZYDIS_MNEMONIC_SUB: return value(0) - value(1);
      case ZYDIS_MNEMONIC_SHL: return value(0) << (value(1) % 64);
      case ZYDIS_MNEMONIC_IMUL:
        if (at.whole.operand_count_visible == 3) return value(1) * value(2);
        [[fallthrough]];
      default: return scrambled(at.address);
    }
  }

  std::array<std::uint64_t, 16> numbers_{};
  std::map<std::uintptr_t, std::uint64_t> stored_{{thread_pointer, thread_pointer}};
  std::uint64_t made_up_ = 0;
};

/// A stretch runs straight through, and calls nothing but the sanitizer's functions for plain accesses.
class stretches {
 public:
  explicit stretches(std::vector<unreported_access>& found) : unreported_(found) {}

  void add(const instruction& at) {
    if (at.is_a_branch()) return add_branch(at);
    // It is refused, unless it is such a load as add_branch() tells of.
    if (at.whole.mnemonic == ZYDIS_MNEMONIC_CMPXCHG16B) return run_.run(at);
    for (std::size_t index = 0; index < at.operands.size(); ++index) {
      const ZydisDecodedOperand& operand = at.operands[index];
      if (!at.accesses(operand)) continue;
      made_.push_back({{&at, index}, {{run_.address_in(at, operand), operand.size / 8U}, is_written(operand)}});
    }
    run_.run(at);
  }

  // In any order: clang does not report a read if it reports a write that follows.
  void end_one() {
    for (const auto& [which, its_touch] : made_) {
      const auto covers = [&made = its_touch](const touch& report) {
        return (report.writes || !made.writes) &&
               (report.place.holds(made.place.start) || made.place.holds(report.place.start));
      };
      if (std::ranges::none_of(reported_, covers)) unreported_.push_back(which);
    }
    made_.clear();
    reported_.clear();
  }

  /// For a place to which a branch leads.
  void start_afresh() {
    end_one();
    run_ = {};
  }

 private:
  struct touch {
    extent place;
    bool writes;
  };

  void add_branch(const instruction& at) {
    const std::string_view name = at.callee ? at.callee->name : "";
    if (!add_report(name)) end_one();
    // clang leaves the load itself in place, and does not use what it gives.
    if (name.starts_with("__tsan_atomic") && name.ends_with("_load"))
      reported_.push_back({{run_[ZYDIS_REGISTER_RDI], 1}, false});
    run_.forget_scratch();
  }

  bool add_report(std::string_view name) {
    const auto skip = [&name](std::string_view start) {
      return name.starts_with(start) && (name.remove_prefix(start.size()), true);
    };
    if (!skip("__tsan_")) return false;
    skip("unaligned_");
    const std::uintptr_t address = run_[ZYDIS_REGISTER_RDI];
    if (name == "vptr_read") {
      // The table that it leads to is a constant.
      constexpr std::size_t half = 4096;
      reported_.push_back({{run_.word_at(address) - half, 2 * half}, false});
    }
    const bool writes = skip("write") || skip("vptr_update");
    if (!writes && !skip("read") && !skip("vptr_read")) return false;
    std::size_t size = name == "_range" ? run_[ZYDIS_REGISTER_RSI] : sizeof(void*);
    std::from_chars(name.begin(), name.end(), size);
    // A size that is made up says nothing.
    constexpr std::size_t largest = std::size_t{1} << 24U;
    reported_.push_back({{address, size < largest ? size : 1}, writes});
    return true;
  }

  std::vector<unreported_access>& unreported_;
  dry_run run_;
  std::vector<std::pair<unreported_access, touch>> made_;
  std::vector<touch> reported_;
};

}  // namespace

std::vector<unreported_access> find_unreported(std::span<const instruction> function) {
  const std::set<std::uintptr_t> labels = labels_of(function);
  std::vector<unreported_access> all;
  stretches reader(all);
  for (const instruction& each : function) {
    if (labels.contains(each.address)) reader.start_afresh();
    reader.add(each);
    if (each.is_a_jump()) reader.start_afresh();
  }
  reader.end_one();
  return all;
}

}  // namespace aqs::check::detail
