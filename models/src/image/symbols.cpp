#include "symbols.hpp"

#include <cxxabi.h>

#include <algorithm>
#include <cstdlib>
#include <map>
#include <vector>

#include "common/bytes.hpp"
#include "libdw.hpp"

namespace aqs::check::detail {

/// The head of a function's entry in .eh_frame.
struct unwind_entry {
  std::uint32_t length;
  std::uint32_t common_part;
  std::int32_t start;  ///< From this field.
  std::uint32_t size;
};

struct unwind_bases {
  void* text;
  void* data;
  void* function;
};

extern "C" const unwind_entry* _Unwind_Find_FDE(void* address, unwind_bases* bases);

namespace {

std::uintptr_t start_of(const symbol& each) noexcept { return each.place.start; }

std::vector<symbol> read_table(const loaded_module& which) {
  std::vector<symbol> table;
  Dwfl_Module* const file = opened(which);
  const int count = file != nullptr ? AQS_DW(dwfl_module_getsymtab)(file) : 0;
  for (int index = 0; index < count; ++index) {
    GElf_Sym entry{};
    GElf_Addr address = 0;
    const char* const name = AQS_DW(dwfl_module_getsym_info)(file, index, &entry, &address, nullptr, nullptr, nullptr);
    const unsigned type = GELF_ST_TYPE(entry.st_info);
    if (name == nullptr || entry.st_size == 0 || entry.st_shndx == SHN_UNDEF ||
        (type != STT_FUNC && type != STT_OBJECT))
      continue;
    const std::string_view whole = name;
    table.push_back({{address, entry.st_size}, whole.substr(0, whole.find('@')), type == STT_FUNC});
  }
  std::ranges::sort(table, {}, [](const symbol& each) { return std::pair(each.place.start, each.name); });
  return table;
}

std::string demangled(std::string_view linkers_name) {
  std::string name(linkers_name.substr(0, linkers_name.find('.')));
  // Any other would be taken for the name of a type.
  char* const text = name.starts_with("_Z") ? abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr) : nullptr;
  if (text != nullptr) name = text;
  std::free(text);
  return name;
}

/// How much of the text is the word `operator` and its sign, whose brackets open nothing.
std::size_t length_of_operator(std::string_view text) {
  constexpr std::string_view word = "operator";
  if (!text.starts_with(word)) return 0;
  if (text.substr(word.size()).starts_with("()") || text.substr(word.size()).starts_with("[]")) return word.size() + 2;
  if (text.substr(word.size()).starts_with(' ')) return std::min(text.find_first_of("(<"), text.size());
  // Template arguments may follow, with a space only after a `<`.
  const char* const signs = text.substr(word.size()).starts_with('<') ? "<>=" : ">=-+*/%&|^!~,";
  return std::min(text.find_first_not_of(signs, word.size()), text.size());
}

}  // namespace

const symbol* symbol_at(std::uintptr_t address) {
  static std::map<const loaded_module*, std::vector<symbol>> tables;
  const loaded_module* const home = module_at(address);
  if (home == nullptr) return nullptr;
  const auto [table, is_new] = tables.try_emplace(home);
  if (is_new) table->second = read_table(*home);
  const auto next = std::ranges::upper_bound(table->second, address, {}, start_of);
  return next != table->second.begin() && next[-1].place.holds(address) ? &next[-1] : nullptr;
}

const symbol* function_at(std::uintptr_t address) {
  if (const symbol* const named = symbol_at(address)) return named;
  unwind_bases bases{};
  const auto* const found = _Unwind_Find_FDE(pointer_to(address), &bases);
  // The compilers all use this form. Any other would not give the start that the unwinder has found.
  if (found == nullptr ||
      address_of(&found->start) + static_cast<std::uintptr_t>(found->start) != address_of(bases.function))
    return nullptr;
  static std::map<const void*, symbol> nameless;
  return &nameless.try_emplace(bases.function, symbol{{address_of(bases.function), found->size}, "", true})
              .first->second;
}

std::string plain_name(std::string_view linkers_name) {
  constexpr std::string_view unnamed = "(anonymous namespace)::";
  const std::string whole = demangled(linkers_name);
  std::string name;
  unsigned depth = 0;
  for (std::string_view rest = whole; !rest.empty();) {
    const char letter = rest.front();
    std::size_t taken = std::max<std::size_t>(length_of_operator(rest), 1);
    if (rest.starts_with(unnamed)) {
      taken = unnamed.size();
    } else if (rest.starts_with(" const") || rest.starts_with(" &")) {
      taken = std::min(rest.find_first_not_of("&const", 1), rest.size());
    } else if (letter == '<' || letter == '(' || letter == '[') {
      ++depth;
    } else if (letter == '>' || letter == ')' || letter == ']') {
      depth -= depth > 0 ? 1 : 0;
    } else if (depth == 0 && letter == ' ') {
      // What came before was the type of the result.
      if (!rest.starts_with(" <") && !rest.starts_with(" (")) name.clear();
    } else if (depth == 0) {
      name += rest.substr(0, taken);
    }
    rest.remove_prefix(taken);
  }
  return name;
}

}  // namespace aqs::check::detail
