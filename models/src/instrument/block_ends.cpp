#include "block_ends.hpp"

#include <algorithm>
#include <cstddef>

namespace aqs::check::detail {
namespace {

bool never_goes_on(const instruction& at) {
  return at.is_a_jump() || at.whole.meta.category == ZYDIS_CATEGORY_RET || at.whole.mnemonic == ZYDIS_MNEMONIC_UD2 ||
         at.calls("__cxa_throw") || at.calls("__cxa_rethrow") || at.calls("_Unwind_Resume");
}

bool names_a_variable_of(const scope& block, std::uintptr_t address) {
  return std::ranges::any_of(block.variables, [=](const local& each) { return each.place.holds(address); }) ||
         std::ranges::any_of(block.inner, [=](const scope& each) { return names_a_variable_of(each, address); });
}

bool belongs_to(const scope& block, const instruction& at) {
  return std::ranges::any_of(block.code, [&](extent each) { return each.holds(at.address); }) ||
         std::ranges::any_of(at.visible_operands(), [&](const ZydisDecodedOperand& each) {
           const std::optional<std::uintptr_t> place = place_in_the_frame(each);
           return place && names_a_variable_of(block, *place);
         });
}

class flow {
 public:
  flow(std::span<const instruction> function, const frame& variables)
      : code_(function), frame_(variables), sources_(function.size()) {
    for (std::size_t index = 0; index < code_.size(); ++index) {
      const instruction& at = code_[index];
      if (!never_goes_on(at) && index + 1 < code_.size()) sources_[index + 1].push_back(index);
      if (!at.is_a_branch() || at.is_a_call()) continue;
      const std::uintptr_t target = at.target_of(at.operands.front());
      const auto found = std::ranges::lower_bound(code_, target, {}, &instruction::address);
      if (found != code_.end() && found->address == target)
        sources_[static_cast<std::size_t>(found - code_.begin())].push_back(index);
    }
  }

  void add_ends(const scope& block, std::vector<block_end>& into) const {
    for (const scope& each : block.inner) add_ends(each, into);
    const auto is_exposed = [this](const local& each) { return frame_.is_exposed(each); };
    if (&block == &frame_.body() || block.code.empty() || std::ranges::none_of(block.variables, is_exposed)) return;
    for (const std::size_t index : ends_of(block)) {
      for (const local& each : block.variables) {
        if (is_exposed(each)) into.push_back({&code_[index], each.place});
      }
    }
  }

 private:
  [[nodiscard]] std::vector<std::size_t> ends_of(const scope& block) const {
    std::vector<std::size_t> own;
    for (std::size_t index = 0; index < code_.size(); ++index) {
      // g++ counts the jump of a `return` as the block's, though it follows the destructors of the outer ones.
      if (belongs_to(block, code_[index]) && (own.empty() || !code_[index].is_a_jump())) own.push_back(index);
    }
    if (own.empty()) return {};
    const std::size_t entry = own.front();
    const std::vector<bool> lasts = where_it_lasts(own);

    std::vector<std::size_t> ends;
    for (const std::size_t source : sources_[entry]) {
      if (source > entry && lasts[source] && code_[source].is_a_jump()) ends.push_back(source);
    }
    // One that nothing leads to is reached by an exception, or from the table of a switch.
    for (std::size_t index = 1; index < code_.size(); ++index) {
      const std::vector<std::size_t>& sources = sources_[index];
      if (!lasts[index] && (sources.empty() || code_[index].calls("__cxa_begin_catch") ||
                            std::ranges::any_of(sources, [&](std::size_t each) { return lasts[each]; })))
        ends.push_back(index);
    }
    return ends;
  }

  [[nodiscard]] std::vector<bool> where_it_lasts(const std::vector<std::size_t>& own) const {
    std::vector<std::size_t> waiting = own;
    for (std::size_t index = own.front(); index < own.back(); ++index) {
      if (code_[index].is_a_jump() && code_[index].goes_through_a_pointer()) waiting.push_back(index);
    }
    std::vector<bool> lasts(code_.size());
    while (!waiting.empty()) {
      const std::size_t index = waiting.back();
      waiting.pop_back();
      if (lasts[index]) continue;
      lasts[index] = true;
      if (index != own.front()) waiting.insert(waiting.end(), sources_[index].begin(), sources_[index].end());
    }
    return lasts;
  }

  std::span<const instruction> code_;
  const frame& frame_;
  /// For each instruction, those that can come just before it.
  std::vector<std::vector<std::size_t>> sources_;
};

}  // namespace

std::vector<block_end> find_block_ends(std::span<const instruction> function, const frame& variables) {
  std::vector<block_end> all;
  flow(function, variables).add_ends(variables.body(), all);
  return all;
}

}  // namespace aqs::check::detail
