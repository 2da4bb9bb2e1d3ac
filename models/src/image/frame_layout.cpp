#include "frame_layout.hpp"

#include <algorithm>

namespace aqs::check::detail {
namespace {

/// Empty unless the attribute is a register plus a constant.
std::optional<std::uintptr_t> nominal_address(const die& entry, unsigned attribute,
                                              std::optional<std::uintptr_t> frame_base) {
  Dwarf_Attribute place{};
  Dwarf_Op* step = nullptr;
  std::size_t count = 0;
  if (AQS_DW(dwarf_attr)(entry.raw(), attribute, &place) == nullptr ||
      AQS_DW(dwarf_getlocation)(&place, &step, &count) != 0 || count != 1)
    return std::nullopt;
  const bool is_for_the_base = attribute == DW_AT_frame_base;
  switch (step->atom) {
    case DW_OP_call_frame_cfa: return nominal_frame_pointer + (2 * sizeof(void*));
    case DW_OP_fbreg: return frame_base ? std::optional(*frame_base + step->number) : std::nullopt;
    case DW_OP_reg6: return is_for_the_base ? std::optional(nominal_frame_pointer) : std::nullopt;
    case DW_OP_reg7: return is_for_the_base ? std::optional(nominal_stack_pointer) : std::nullopt;
    case DW_OP_breg6: return nominal_frame_pointer + step->number;
    case DW_OP_breg7: return nominal_stack_pointer + step->number;
    default: return std::nullopt;
  }
}

class reader {
 public:
  reader(const die& function, std::uintptr_t bias)
      : bias_(bias), frame_base_(nominal_address(function, DW_AT_frame_base, std::nullopt)) {}

  [[nodiscard]] scope read(const die& block, bool is_inlined) const {
    scope made{.code = block.code(bias_), .variables = {}, .inner = {}};
    add_contents(block, is_inlined, made);
    return made;
  }

 private:
  void add_contents(const die& parent, bool is_inlined, scope& into) const {
    for (const die& each : parent.children()) {
      switch (const int tag = each.tag()) {
        case DW_TAG_lexical_block: into.inner.push_back(read(each, is_inlined)); break;
        case DW_TAG_inlined_subroutine: into.inner.push_back(read(each, true)); break;
        case DW_TAG_GNU_formal_parameter_pack: add_contents(each, is_inlined, into); break;
        case DW_TAG_variable:
        case DW_TAG_formal_parameter: {
          const std::optional<std::uintptr_t> address = nominal_address(each, DW_AT_location, frame_base_);
          const std::optional<die> type = each.type();
          if (!address || !type) break;
          into.variables.push_back({{*address, type->size()},
                                    *type,
                                    tag == DW_TAG_formal_parameter && !is_inlined,
                                    is_inlined && each.name().starts_with("__")});
          break;
        }
        default: break;
      }
    }
  }

  std::uintptr_t bias_;
  std::optional<std::uintptr_t> frame_base_;
};

/// Zero for what is no part of the object, or is empty.
std::size_t end_of_part(const die& part) {
  constexpr std::size_t bits_a_byte = 8;
  const std::optional<die> type = part.type();
  if ((part.tag() != DW_TAG_member && part.tag() != DW_TAG_inheritance) || !type || part.has(DW_AT_declaration) ||
      part.has(DW_AT_virtuality))
    return 0;
  if (const std::optional<std::uint64_t> bits = part.number(DW_AT_bit_size)) {
    const std::optional<std::uint64_t> first = part.number(DW_AT_data_bit_offset);
    return first ? (*first + *bits + bits_a_byte - 1) / bits_a_byte : 0;
  }
  const std::size_t size = size_of_data(*type);
  return size != 0 ? part.number(DW_AT_data_member_location).value_or(0) + size : 0;
}

}  // namespace

std::optional<scope> layout_of(std::uintptr_t address) {
  const code_scopes& found = scopes_at(address);
  if (found.home == nullptr) return std::nullopt;
  const die& function = found.from_the_outside.front();
  return reader(function, found.home->bias).read(function, false);
}

position position_of(std::uintptr_t address) {
  const unit* const home = scopes_at(address).home;
  Dwarf_Line* const row = home != nullptr ? AQS_DW(dwarf_getsrc_die)(home->whole.raw(), address - home->bias) : nullptr;
  const char* const file = row != nullptr ? AQS_DW(dwarf_linesrc)(row, nullptr, nullptr) : nullptr;
  if (file == nullptr) return {};
  position found{file};
  AQS_DW(dwarf_lineno)(row, &found.line);
  AQS_DW(dwarf_linecol)(row, &found.column);
  return found;
}

bool is_compiled_by_clang(std::uintptr_t address) {
  const unit* const home = scopes_at(address).home;
  return home != nullptr && home->whole.text(DW_AT_producer).find("clang") != std::string_view::npos;
}

std::size_t size_of_data(const die& type) {
  const int tag = type.tag();
  if (tag != DW_TAG_class_type && tag != DW_TAG_structure_type && tag != DW_TAG_union_type) return type.size();
  std::size_t end = 0;
  for (const die& each : type.children()) end = std::max(end, end_of_part(each));
  return end;
}

}  // namespace aqs::check::detail
