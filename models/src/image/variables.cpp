#include "variables.hpp"

#include <set>
#include <span>

#include "common/bytes.hpp"

namespace aqs::check::detail {
namespace {

/// Works out the simple kinds of location, which are all that a variable in memory has.
class locator {
 public:
  locator(const stack_frame& frame, const code_scopes& scopes, std::uintptr_t thread_locals)
      : frame_(frame), scopes_(scopes), thread_locals_(thread_locals) {}

  [[nodiscard]] std::optional<std::uintptr_t> find(const die& entry, unsigned attribute = DW_AT_location) const {
    Dwarf_Attribute place{};
    Dwarf_Op* steps = nullptr;
    std::size_t count = 0;
    if (AQS_DW(dwarf_attr)(entry.raw(), attribute, &place) == nullptr ||
        AQS_DW(dwarf_getlocation_addr)(&place, frame_.address - scopes_.home->bias, &steps, &count, 1) != 1)
      return std::nullopt;
    std::optional<std::uintptr_t> value;
    for (const Dwarf_Op& step : std::span(steps, count)) {
      value = after(step, value.value_or(0), place, attribute == DW_AT_frame_base);
      if (!value) break;
    }
    return value;
  }

 private:
  [[nodiscard]] std::optional<std::uintptr_t> after(const Dwarf_Op& step, std::uintptr_t value, Dwarf_Attribute& place,
                                                    bool is_for_the_base) const {
    const auto only_if = [](bool is_known, std::uintptr_t result) {
      return is_known ? std::optional(result) : std::nullopt;
    };
    switch (step.atom) {
      case DW_OP_addr: return step.number + scopes_.home->bias;
      case DW_OP_addrx: {
        Dwarf_Attribute entry{};
        Dwarf_Addr address = 0;
        const bool is_known =
            AQS_DW(dwarf_getlocation_attr)(&place, &step, &entry) == 0 && AQS_DW(dwarf_formaddr)(&entry, &address) == 0;
        return only_if(is_known, address + scopes_.home->bias);
      }
      case DW_OP_call_frame_cfa: return frame_.start;
      case DW_OP_fbreg: {
        const std::optional<std::uintptr_t> base =
            is_for_the_base ? std::nullopt : find(scopes_.from_the_outside.front(), DW_AT_frame_base);
        return only_if(base.has_value(), base.value_or(0) + step.number);
      }
#if defined(__x86_64__)
      case DW_OP_reg6: return only_if(is_for_the_base, frame_.frame_pointer);
      case DW_OP_reg7: return only_if(is_for_the_base, frame_.stack_pointer);
      case DW_OP_breg6: return frame_.frame_pointer + step.number;
      case DW_OP_breg7: return frame_.stack_pointer + step.number;
#endif
      case DW_OP_const4u:
      case DW_OP_const8u: return step.number;
      case DW_OP_plus_uconst: return value + step.number;
      case DW_OP_deref:
        if (!is_readable({value, sizeof(value)})) return std::nullopt;
        return byte_reader(static_cast<const std::byte*>(pointer_to(value))).read<std::uintptr_t>();
      case DW_OP_form_tls_address:
      case DW_OP_GNU_push_tls_address: return only_if(thread_locals_ != 0, thread_locals_ + value);
      default: return std::nullopt;
    }
  }

  const stack_frame& frame_;
  const code_scopes& scopes_;
  std::uintptr_t thread_locals_;
};

void add(const die& entry, const locator& places, std::vector<variable>& into) {
  const std::optional<die> type = entry.type();
  const std::optional<std::uintptr_t> address = type && !entry.name().empty() ? places.find(entry) : std::nullopt;
  if (address) into.push_back({std::string(entry.name()), *type, *address});
}

void add_with_blocks(const die& scope, const locator& places, std::vector<variable>& into) {
  for (const die& each : scope.children()) {
    if (each.tag() == DW_TAG_variable || each.tag() == DW_TAG_formal_parameter) add(each, places, into);
    if (each.tag() == DW_TAG_lexical_block) add_with_blocks(each, places, into);
  }
}

}  // namespace

std::vector<variable> all_locals_of(const stack_frame& frame) {
  std::vector<variable> all;
  const code_scopes& scopes = scopes_at(frame.address);
  if (scopes.home != nullptr && places_of({frame}).back()->is_the_users)
    add_with_blocks(scopes.from_the_outside.front(), locator(frame, scopes, 0), all);
  return all;
}

void add_variables(const call_stack& frames, std::uintptr_t thread_locals, std::vector<variable>& into) {
  std::set<const unit*> homes;
  std::vector<variable> statics;
  for (const stack_frame& frame : frames) {
    const code_scopes& scopes = scopes_at(frame.address);
    if (scopes.home == nullptr || !places_of({frame}).back()->is_the_users) continue;
    const locator places(frame, scopes, thread_locals);
    for (const die& scope : scopes.from_the_outside) {
      if (scope.tag() == DW_TAG_inlined_subroutine) break;
      for (const die& each : scope.children()) {
        if (each.tag() == DW_TAG_variable || each.tag() == DW_TAG_formal_parameter) add(each, places, into);
      }
    }
    if (!homes.insert(scopes.home).second) continue;
    for (const die& each : scopes.home->statics) {
      if (!is_of_a_library(each.file())) add(each, places, statics);
    }
  }
  into.insert(into.end(), statics.begin(), statics.end());
}

std::optional<die> first_type_argument(std::uintptr_t function) {
  const code_scopes& scopes = scopes_at(function);
  std::optional<die> entry = scopes.home != nullptr ? std::optional(scopes.from_the_outside.front()) : std::nullopt;
  while (entry) {
    for (const die& each : entry->children()) {
      if (each.tag() == DW_TAG_template_type_parameter) return each.type();
    }
    const std::optional<die> origin = entry->reference(DW_AT_abstract_origin);
    entry = origin ? origin : entry->reference(DW_AT_specification);
  }
  return std::nullopt;
}

}  // namespace aqs::check::detail
