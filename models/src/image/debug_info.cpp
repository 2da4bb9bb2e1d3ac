#include "debug_info.hpp"

#include <algorithm>
#include <array>
#include <filesystem>
#include <list>
#include <map>

namespace aqs::check::detail {
namespace {

std::optional<Dwarf_Attribute> attribute_of(const die& entry, unsigned which) {
  Dwarf_Attribute found{};
  return AQS_DW(dwarf_attr_integrate)(entry.raw(), which, &found) != nullptr ? std::optional(found) : std::nullopt;
}

bool holds(const die& scope, std::uintptr_t address) { return AQS_DW(dwarf_haspc)(scope.raw(), address) == 1; }

bool has_a_fixed_place(const die& variable) {
  Dwarf_Attribute place{};
  Dwarf_Op* steps = nullptr;
  std::size_t count = 0;
  if (AQS_DW(dwarf_attr)(variable.raw(), DW_AT_location, &place) == nullptr ||
      AQS_DW(dwarf_getlocation)(&place, &steps, &count) != 0 || count == 0)
    return false;
  const std::uint8_t last = steps[count - 1].atom;
  return last == DW_OP_addr || last == DW_OP_addrx || last == DW_OP_form_tls_address ||
         last == DW_OP_GNU_push_tls_address;
}

// A lambda's function may be anywhere in the tree.
void index(const die& parent, unit& into) {
  for (const die& each : parent.children()) {
    const int tag = each.tag();
    if (tag == DW_TAG_subprogram) {
      for (const extent part : each.code(into.bias)) into.functions.try_emplace(part.start, each);
    }
    if (tag == DW_TAG_variable && has_a_fixed_place(each)) into.statics.push_back(each);
    index(each, into);
  }
}

struct module_info {
  std::list<unit> units;
  /// Each function that several units have a copy of is in all of them.
  std::vector<std::pair<extent, unit*>> code;
};

module_info& info_of(const loaded_module& which) {
  static std::map<const loaded_module*, module_info> all;
  const auto [entry, is_new] = all.try_emplace(&which);
  module_info& info = entry->second;
  Dwfl_Module* const file = is_new && !which.is_of_the_system ? opened(which) : nullptr;
  Dwarf_Addr bias = 0;
  for (Dwarf_Die* each = nullptr;
       file != nullptr && (each = AQS_DW(dwfl_module_nextcu)(file, each, &bias)) != nullptr;) {
    unit& added = info.units.emplace_back(unit{die(*each), bias});
    for (const extent part : added.whole.code(bias)) info.code.emplace_back(part, &added);
  }
  return info;
}

void add_inner_scopes(std::vector<die>& scopes, std::uintptr_t address) {
  for (const die& each : scopes.back().children()) {
    if ((each.tag() != DW_TAG_lexical_block && each.tag() != DW_TAG_inlined_subroutine) || !holds(each, address))
      continue;
    scopes.push_back(each);
    return add_inner_scopes(scopes, address);
  }
}

code_scopes find_scopes(std::uintptr_t address) {
  const loaded_module* const home = module_at(address);
  if (home == nullptr) return {};
  for (const auto& [part, each] : info_of(*home).code) {
    if (!part.holds(address)) continue;
    if (each->functions.empty()) index(each->whole, *each);
    const std::uintptr_t own = address - each->bias;
    auto function = each->functions.upper_bound(address);
    if (function == each->functions.begin()) continue;
    --function;
    if (!holds(function->second, own)) continue;
    code_scopes found{each, {function->second}};
    add_inner_scopes(found.from_the_outside, own);
    return found;
  }
  return {};
}

}  // namespace

std::string_view die::text(unsigned attribute) const {
  std::optional<Dwarf_Attribute> found = attribute_of(*this, attribute);
  const char* const value = found ? AQS_DW(dwarf_formstring)(&*found) : nullptr;
  return value != nullptr ? value : "";
}

std::optional<std::uint64_t> die::number(unsigned attribute) const {
  std::optional<Dwarf_Attribute> found = attribute_of(*this, attribute);
  Dwarf_Word value = 0;
  return found && AQS_DW(dwarf_formudata)(&*found, &value) == 0 ? std::optional(value) : std::nullopt;
}

std::optional<die> die::reference(unsigned attribute) const {
  std::optional<Dwarf_Attribute> found = attribute_of(*this, attribute);
  Dwarf_Die value{};
  return found && AQS_DW(dwarf_formref_die)(&*found, &value) != nullptr ? std::optional(die(value)) : std::nullopt;
}

std::optional<die> die::type() const {
  constexpr std::array see_through{DW_TAG_typedef, DW_TAG_const_type, DW_TAG_volatile_type, DW_TAG_restrict_type,
                                   DW_TAG_atomic_type};
  const std::optional<die> found = reference(DW_AT_type);
  return found && std::ranges::count(see_through, found->tag()) > 0 ? found->type() : found;
}

std::size_t die::size() const {
  // libdw does not know these. One to a member function is an address and an adjustment.
  if (tag() == DW_TAG_ptr_to_member_type) return sizeof(void*) * (type()->tag() == DW_TAG_subroutine_type ? 2 : 1);
  Dwarf_Word bytes = 0;
  return AQS_DW(dwarf_aggregate_size)(raw(), &bytes) == 0 ? bytes : 0;
}

std::vector<die> die::children() const {
  std::vector<die> all;
  Dwarf_Die each{};
  for (int status = AQS_DW(dwarf_child)(raw(), &each); status == 0; status = AQS_DW(dwarf_siblingof)(&each, &each))
    all.emplace_back(each);
  return all;
}

std::vector<extent> die::code(std::uintptr_t bias) const {
  std::vector<extent> parts;
  Dwarf_Addr base = 0;
  Dwarf_Addr start = 0;
  Dwarf_Addr end = 0;
  for (std::ptrdiff_t next = 0; (next = AQS_DW(dwarf_ranges)(raw(), next, &base, &start, &end)) > 0;) {
    // The linker gives that address to what it has left out.
    if (start != 0) parts.push_back({start + bias, end - start});
  }
  return parts;
}

std::string die::file(unsigned attribute) const {
  const std::optional<std::uint64_t> index = number(attribute);
  Dwarf_Die home{};
  Dwarf_Files* files = nullptr;
  if (!index || AQS_DW(dwarf_diecu)(raw(), &home, nullptr, nullptr) == nullptr ||
      AQS_DW(dwarf_getsrcfiles)(&home, &files, nullptr) != 0)
    return "";
  return path_of(AQS_DW(dwarf_filesrc)(files, *index, nullptr, nullptr));
}

std::string die::path_of(const char* file) const {
  Dwarf_Die home{};
  if (file == nullptr || AQS_DW(dwarf_diecu)(raw(), &home, nullptr, nullptr) == nullptr) return "";
  return (std::filesystem::path(die(home).text(DW_AT_comp_dir)) / file).lexically_normal().string();
}

bool has_debug_info() {
  return std::ranges::any_of(modules(), [](const loaded_module* each) { return !info_of(*each).units.empty(); });
}

const code_scopes& scopes_at(std::uintptr_t address) {
  static std::map<std::uintptr_t, code_scopes> known;
  const auto [entry, is_new] = known.try_emplace(address);
  if (is_new) entry->second = find_scopes(address);
  return entry->second;
}

bool is_of_a_library(std::string_view path) {
  const auto has = [path](std::string_view part) { return path.find(part) != std::string_view::npos; };
  // The checker's own source, in a build that has its debug information.
  constexpr std::string_view own = __FILE__;
  constexpr std::string_view own_folder = own.substr(0, own.rfind("image/"));
  return path.empty() || path.starts_with("/usr/include/") || path.starts_with("/usr/local/include/") ||
         path.starts_with("/usr/lib/") || has("/include/c++/") || has("/include/aqs/") ||
         (!own_folder.empty() && path.starts_with(own_folder));
}

}  // namespace aqs::check::detail
