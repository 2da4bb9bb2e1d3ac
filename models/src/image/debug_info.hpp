// Finds the entries of the program's debug information that belong to an address.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "libdw.hpp"

namespace aqs::check::detail {

/// An entry of the debug information.
class die {
 public:
  explicit die(Dwarf_Die entry) noexcept : entry_(entry) {}

  [[nodiscard]] int tag() const { return AQS_DW(dwarf_tag)(raw()); }
  /// Empty if it has none.
  [[nodiscard]] std::string_view name() const { return text(DW_AT_name); }
  [[nodiscard]] bool has(unsigned attribute) const { return AQS_DW(dwarf_hasattr)(raw(), attribute) != 0; }
  [[nodiscard]] std::string_view text(unsigned attribute) const;
  [[nodiscard]] std::optional<std::uint64_t> number(unsigned attribute) const;
  [[nodiscard]] std::optional<die> reference(unsigned attribute) const;
  /// Its type, less aliases and qualifiers.
  [[nodiscard]] std::optional<die> type() const;
  /// Of a type. Zero if it is not known.
  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] std::vector<die> children() const;
  /// Of a unit, a function or a block.
  [[nodiscard]] std::vector<extent> code(std::uintptr_t bias) const;
  /// The whole path of the file that the attribute numbers.
  [[nodiscard]] std::string file(unsigned attribute = DW_AT_decl_file) const;
  [[nodiscard]] std::string path_of(const char* file) const;
  [[nodiscard]] Dwarf_Die* raw() const noexcept { return &entry_; }

 private:
  mutable Dwarf_Die entry_;
};

/// What one source file was compiled to.
struct unit {
  die whole;
  std::uintptr_t bias = 0;
  std::map<std::uintptr_t, die> functions{};  ///< By the address at which each of its parts begins.
  std::vector<die> statics{};                 ///< Thread-local ones too.
};

struct code_scopes {
  const unit* home = nullptr;
  /// The function, and then the blocks and inlined calls within it.
  std::vector<die> from_the_outside{};
};

bool has_debug_info();
/// It has no home if nothing is known of the address.
const code_scopes& scopes_at(std::uintptr_t address);

/// The standard library, another that is installed, or aqs.
bool is_of_a_library(std::string_view path);

}  // namespace aqs::check::detail
