#include "expressions.hpp"

#include <algorithm>
#include <deque>
#include <set>
#include <utility>

#include "common/bytes.hpp"

namespace aqs::check::detail {
namespace {

/// An object, and the way to it.
struct lead {
  die type;
  std::uintptr_t address = 0;
  std::string text;
  std::string inner{};
  bool is_pointed_to = false;  ///< `text` is the pointer.
  bool is_hidden = false;      ///< It is some part of that, which a library has declared.

  [[nodiscard]] extent place() const { return {address, type.size()}; }
};

bool is_a_class(const die& type) {
  return type.tag() == DW_TAG_structure_type || type.tag() == DW_TAG_class_type || type.tag() == DW_TAG_union_type;
}

bool is_a_pointer(const die& type) {
  return type.tag() == DW_TAG_pointer_type || type.tag() == DW_TAG_reference_type ||
         type.tag() == DW_TAG_rvalue_reference_type;
}

value_kind kind_of_type(const die& type) {
  if (is_a_pointer(type)) return value_kind::pointer;
  if (type.tag() == DW_TAG_enumeration_type) return value_kind::signed_number;
  switch (type.number(DW_AT_encoding).value_or(0)) {
    case DW_ATE_boolean: return value_kind::boolean;
    case DW_ATE_signed:
    case DW_ATE_signed_char: return value_kind::signed_number;
    case DW_ATE_unsigned:
    case DW_ATE_unsigned_char: return value_kind::unsigned_number;
    case DW_ATE_float: return value_kind::real_number;
    default: return value_kind::opaque;
  }
}

lead member_of(const lead& whole, const die& member, const die& type) {
  lead part{type,
            whole.address + member.number(DW_AT_data_member_location).value_or(0),
            whole.text,
            whole.inner,
            whole.is_pointed_to,
            whole.is_hidden};
  std::string_view name = member.name();
  const std::string file = member.file();
  if (member.tag() == DW_TAG_inheritance || name.empty() || name.starts_with("_vptr")) return part;
  if (is_of_a_library(file) && name != "first" && name != "second") {
    part.is_hidden = true;
    if (!name.starts_with('_') && file.find("/aqs/check/") == std::string::npos)
      part.inner = name.substr(0, name.find_last_not_of('_') + 1);
    return part;
  }
  // g++ names a lambda's captures so.
  if (name.starts_with("__")) name.remove_prefix(2);
  const bool needs_no_owner = whole.text.empty() || whole.text == "this" || whole.text == "__closure";
  part.text = (needs_no_owner ? "" : whole.text + (whole.is_pointed_to ? "->" : ".")) + std::string(name);
  part.is_pointed_to = part.is_hidden = false;
  part.inner.clear();
  return part;
}

lead element_of(const lead& whole, const die& type, std::size_t index) {
  return {type, whole.address + (index * type.size()), whole.text + '[' + std::to_string(index) + ']', whole.inner};
}

/// Of an array it gives the first few, and the one that holds `wanted`.
std::vector<lead> parts_of(const lead& whole, std::uintptr_t wanted) {
  constexpr std::size_t few = 8;
  std::vector<lead> parts;
  if (is_a_class(whole.type)) {
    for (const die& each : whole.type.children()) {
      const bool takes_room = (each.tag() == DW_TAG_member || each.tag() == DW_TAG_inheritance) &&
                              AQS_DW(dwarf_hasattr)(each.raw(), DW_AT_declaration) == 0 &&
                              AQS_DW(dwarf_hasattr)(each.raw(), DW_AT_bit_size) == 0;
      if (const std::optional<die> type = takes_room ? each.type() : std::nullopt)
        parts.push_back(member_of(whole, each, *type));
    }
  } else if (const std::optional<die> type = whole.type.tag() == DW_TAG_array_type ? whole.type.type() : std::nullopt;
             type && type->size() != 0) {
    if (whole.place().holds(wanted)) parts.push_back(element_of(whole, *type, (wanted - whole.address) / type->size()));
    for (std::size_t index = 0; index < std::min(few, whole.type.size() / type->size()); ++index)
      parts.push_back(element_of(whole, *type, index));
  }
  return parts;
}

bool holds_all_of(const lead& whole, extent wanted) {
  return whole.place().holds(wanted.start) && wanted.end() <= whole.place().end();
}

bool is_empty(const die& type) {
  return is_a_class(type) && std::ranges::none_of(type.children(), [](const die& each) {
           if (each.tag() == DW_TAG_inheritance) return each.type() && !is_empty(*each.type());
           return each.tag() == DW_TAG_member && AQS_DW(dwarf_hasattr)(each.raw(), DW_AT_declaration) == 0;
         });
}

expression narrow(const lead& whole, extent wanted) {
  // The bytes of a standard lock are no array to its user.
  const bool is_opaque = whole.type.tag() == DW_TAG_union_type && is_of_a_library(whole.type.file());
  for (const lead& part : is_opaque ? std::vector<lead>() : parts_of(whole, wanted.start)) {
    if (holds_all_of(part, wanted) && !is_empty(part.type)) return narrow(part, wanted);
  }
  return {(whole.is_pointed_to && !whole.is_hidden ? "*" : "") + whole.text, whole.inner,
          whole.type.size() == wanted.size ? kind_of_type(whole.type) : value_kind::opaque};
}

class pointer_search {
 public:
  pointer_search(extent wanted, const block_finder& block_at) : wanted_(wanted), block_at_(block_at) {}

  std::optional<expression> run(std::deque<lead> waiting) {
    constexpr std::size_t most_objects = 300;
    for (std::size_t count = 0; !waiting.empty() && count < most_objects && !found_; ++count) {
      look_into(waiting.front(), waiting);
      waiting.pop_front();
    }
    return found_;
  }

 private:
  void look_into(const lead& whole, std::deque<lead>& waiting) {
    // A guard is no name for its lock.
    if (found_ ||
        (whole.type.name().find("lock") < whole.type.name().find('<') &&
         whole.type.name().find('<') != std::string_view::npos && whole.type.file().find("/c++/") != std::string::npos))
      return;
    for (const lead& part : parts_of(whole, 0)) look_into(part, waiting);
    const std::optional<die> type = is_a_pointer(whole.type) ? whole.type.type() : std::nullopt;
    if (!type || type->size() == 0 || !is_readable(whole.place())) return;
    const auto address = byte_reader(static_cast<const std::byte*>(pointer_to(whole.address))).read<std::uintptr_t>();
    const std::optional<extent> block = block_at_(address);
    if (!block || !seen_.emplace(address, AQS_DW(dwarf_dieoffset)(type->raw())).second) return;

    const lead target{*type, address, whole.text, whole.inner, whole.type.tag() == DW_TAG_pointer_type};
    const std::size_t index = (wanted_.start - address) / type->size();
    const bool is_an_array =
        block->start == address && block->size >= 2 * std::max(type->size(), alignof(std::max_align_t) / 2 + 1);
    if (block->holds(wanted_.start) && wanted_.start >= address && (index == 0 || block->start == address)) {
      const bool is_an_element = index > 0 || (is_an_array && !is_a_class(*type));
      found_ = narrow(is_an_element ? element_of(target, *type, index) : target, wanted_);
    } else if (block->holds(address + type->size() - 1)) {
      waiting.push_back(target);
    }
  }

  extent wanted_;
  const block_finder& block_at_;
  std::set<std::pair<std::uintptr_t, Dwarf_Off>> seen_;
  std::optional<expression> found_;
};

}  // namespace

std::optional<expression> expression_for(extent wanted, std::span<const variable> roots, const block_finder& block_at) {
  std::deque<lead> leads;
  for (const variable& each : roots) {
    leads.push_back({each.type, each.address, each.name});
    if (leads.back().place().holds(wanted.start)) return narrow(leads.back(), wanted);
  }
  return pointer_search(wanted, block_at).run(std::move(leads));
}

}  // namespace aqs::check::detail
