#include "block_ends.hpp"

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>

#include "common/bytes.hpp"
#include "image/symbols.hpp"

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

bool names_a_variable_of(const scope& block, const instruction& at) {
  return std::ranges::any_of(at.visible_operands(), [&](const ZydisDecodedOperand& each) {
    const std::optional<std::uintptr_t> place = place_in_the_frame(each);
    return place && names_a_variable_of(block, *place);
  });
}

bool is_within(const scope& block, const instruction& at) {
  return std::ranges::any_of(block.code, [&](extent each) { return each.holds(at.address); });
}

bool calls_a_destructor(const instruction& at) {
  return at.callee && plain_name(at.callee->name).find('~') != std::string::npos;
}

/// With no scope and no template arguments.
std::string class_destroyed_by(const named_function& destructor) {
  const std::string name = plain_name(destructor.name);
  return name.substr(name.rfind('~') + 1);
}

bool is_a_reference(const die& type) {
  return type.tag() == DW_TAG_reference_type || type.tag() == DW_TAG_rvalue_reference_type;
}

/// Or of its elements, or of what it refers to.
std::string_view name_of_the_class(const die& type) {
  if (const std::optional<die> element = type.type();
      element && (type.tag() == DW_TAG_array_type || is_a_reference(type)))
    return name_of_the_class(*element);
  return type.name().substr(0, type.name().find('<'));
}

class flow {
 public:
  flow(std::span<const instruction> function, const frame& variables)
      : code_(function), frame_(variables), sources_(function.size()) {
    for (std::size_t index = 0; index < code_.size(); ++index) {
      const instruction& at = code_[index];
      if (!never_goes_on(at) && index + 1 < code_.size()) sources_[index + 1].push_back(index);
      if (at.callee && calls_a_destructor(at)) destructor_calls_.emplace_back(index, class_destroyed_by(*at.callee));
      if (!at.is_a_branch() || at.is_a_call()) continue;
      const std::uintptr_t target = at.target_of(at.operands.front());
      const auto found = std::ranges::lower_bound(code_, target, {}, &instruction::address);
      if (found != code_.end() && found->address == target)
        sources_[static_cast<std::size_t>(found - code_.begin())].push_back(index);
    }
  }

  void add_ends(const scope& block, std::vector<block_end>& into) const {
    for (const scope& each : block.inner) add_ends(each, into);
    add_ends_before_destructors(block, into);
    const auto is_exposed = [this](const local& each) { return frame_.is_exposed(each); };
    if (&block == &frame_.body() || block.code.empty() || std::ranges::none_of(block.variables, is_exposed)) return;
    for (const std::size_t index : ends_of(block)) {
      for (const local& each : block.variables) {
        if (is_exposed(each)) into.push_back({&code_[index], each.place});
      }
    }
  }

 private:
  /// Variables end in reverse order, and no instruction shows that for one with no destructor.
  void add_ends_before_destructors(const scope& block, std::vector<block_end>& into) const {
    for (const local& earlier : block.variables) {
      for (const auto& [index, destroyed] : destructor_calls_) {
        if (earlier.is_a_parameter || destroyed != name_of_the_class(earlier.type) || is_used_after(index, earlier))
          continue;
        for (const local& later : std::span(&earlier + 1, std::to_address(block.variables.end()))) {
          if (later.is_a_parameter || !frame_.is_exposed(later)) continue;
          // In a coroutine, clang does not list them in order.
          const std::vector<std::size_t> mentions = mentions_of(later);
          if (mentions > mentions_of(earlier) && !where_it_lasts(mentions)[index])
            into.push_back({&code_[index], later.place, earlier.place, is_a_reference(earlier.type)});
        }
      }
    }
  }

  /// If so, the program itself calls the destructor there. An array's elements are destroyed in a short loop.
  [[nodiscard]] bool is_used_after(std::size_t call, const local& variable) const {
    constexpr std::size_t reach_of_the_loop = 6;
    std::vector<std::size_t> mentions = mentions_of(variable);
    if (variable.type.tag() == DW_TAG_array_type) {
      const auto is_led_back_to = [&](const std::vector<std::size_t>& sources) {
        return std::ranges::any_of(sources, [call](std::size_t each) { return each > call; });
      };
      const std::size_t before = std::min(call, reach_of_the_loop);
      if (std::ranges::none_of(std::span(sources_).subspan(call - before, before + 1), is_led_back_to)) return true;
      std::erase_if(mentions, [call](std::size_t each) {
        return each + reach_of_the_loop >= call && each <= call + reach_of_the_loop;
      });
    }
    return where_it_lasts(mentions)[call];
  }

  [[nodiscard]] std::vector<std::size_t> mentions_of(const local& variable) const {
    const scope alone{.code = {}, .variables = {variable}, .inner = {}};
    std::vector<std::size_t> all;
    for (std::size_t index = 0; index < code_.size(); ++index) {
      if (names_a_variable_of(alone, code_[index])) all.push_back(index);
    }
    return all;
  }

  /// Whether a destructor is the first call after that instruction, and may be the block's.
  [[nodiscard]] bool may_clean_up_after(std::size_t last, std::size_t index, const scope& block) const {
    const auto is_anothers = [&](const instruction& each) {
      return each.is_a_call() || (names_a_variable_of(frame_.body(), each) && !names_a_variable_of(block, each));
    };
    return calls_a_destructor(code_[index]) &&
           std::ranges::none_of(code_.subspan(last + 1, index - last - 1), is_anothers);
  }

  [[nodiscard]] std::vector<std::size_t> code_of(const scope& block) const {
    const bool is_clangs = is_compiled_by_clang(code_.front().address);
    const std::vector<position> braces = is_clangs ? cleanups_of(block) : std::vector<position>();
    std::vector<std::size_t> own;
    bool has_named_one = false;
    for (std::size_t index = 0; index < code_.size(); ++index) {
      const instruction& at = code_[index];
      has_named_one |= names_a_variable_of(block, at);
      const bool belongs =
          is_within(block, at) || names_a_variable_of(block, at) ||
          (has_named_one && calls_a_destructor(at) && is_clangs) ||
          (!own.empty() && is_clangs && braces.empty() && may_clean_up_after(own.back(), index, block)) ||
          (!own.empty() && std::ranges::count(braces, position_of(at.address)) > 0);
      // g++ counts the jump of a `return` as the block's, though it follows the destructors of the outer ones.
      if (belongs && (own.empty() || !at.is_a_jump())) own.push_back(index);
      has_named_one &= !at.is_a_branch();
    }
    return own;
  }

  /// Where in the source its destructors may be called: at the last position of its own code, or at the next one.
  /// Empty if positions do not tell, as within a macro's argument.
  [[nodiscard]] std::vector<position> cleanups_of(const scope& block) const {
    const std::string_view file = position_of(block.code.front().start).file;
    std::set<position> others;
    std::set<position> own;
    for (const instruction& each : code_) {
      const position here = position_of(each.address);
      if (here.file == file && here.line != 0) (is_within(block, each) ? own : others).insert(here);
    }
    // The landing pads within it stand at the function's closing brace.
    if (own.size() > 1 && !others.empty()) own.erase(*others.rbegin());
    if (own.size() <= 1) return {};
    const position last = *own.rbegin();
    const auto after = others.upper_bound(last);
    const std::optional<position> next = after != others.end() ? std::optional(*after) : std::nullopt;
    bool destroys = false;
    bool is_an_outer_ones = false;
    for (const instruction& each : code_) {
      if (position_of(each.address) != next) continue;
      destroys |= calls_a_destructor(each) || names_a_variable_of(block, each);
      is_an_outer_ones |= names_a_variable_of(frame_.body(), each) && !names_a_variable_of(block, each);
    }
    return next && destroys && !is_an_outer_ones ? std::vector{last, *next} : std::vector{last};
  }

  [[nodiscard]] std::vector<std::size_t> ends_of(const scope& block) const {
    const std::vector<std::size_t> own = code_of(block);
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
    if (own.empty()) return std::vector(code_.size(), true);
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
  std::vector<std::pair<std::size_t, std::string>> destructor_calls_;
};

}  // namespace

bool block_end::counts(const registers& now) const noexcept {
  if (destroyed.size == 0) return true;
  const extent place = now.place_of(destroyed);
  const std::uintptr_t object = now.argument(0);
  if (!is_by_reference) return place.holds(object);
  const bool is_in_the_frame = object >= now[ZYDIS_REGISTER_RSP] && object < now[ZYDIS_REGISTER_RBP];
  return is_in_the_frame && *static_cast<const std::uintptr_t*>(pointer_to(place.start)) == object;
}

std::vector<block_end> find_block_ends(std::span<const instruction> function, const frame& variables) {
  std::vector<block_end> all;
  flow(function, variables).add_ends(variables.body(), all);
  return all;
}

}  // namespace aqs::check::detail
