#include "libdw.hpp"

#include <map>

namespace aqs::check::detail {
namespace {

/// libdw's own search for separate files may ask a server.
int find_no_separate_file(Dwfl_Module* /*module*/, void** /*data*/, const char* /*name*/, Dwarf_Addr /*base*/,
                          const char* /*file*/, const char* /*link*/, GElf_Word /*checksum*/, char** /*found*/) {
  return -1;
}

Dwfl_Module* open(const loaded_module& which) {
  static const Dwfl_Callbacks callbacks{nullptr, find_no_separate_file, nullptr, nullptr};
  Dwfl* const session = libdw() != nullptr ? AQS_DW(dwfl_begin)(&callbacks) : nullptr;
  if (session == nullptr) return nullptr;
  Dwfl_Module* const found = AQS_DW(dwfl_report_elf)(session, "", which.path.c_str(), -1, which.bias, true);
  AQS_DW(dwfl_report_end)(session, nullptr, nullptr);
  return found;
}

}  // namespace

void* libdw() {
  static void* const library = ::dlopen("libdw.so.1", RTLD_NOW | RTLD_LOCAL);
  return library;
}

Dwfl_Module* opened(const loaded_module& which) {
  static std::map<const loaded_module*, Dwfl_Module*> all;
  const auto [entry, is_new] = all.try_emplace(&which);
  if (is_new) entry->second = open(which);
  return entry->second;
}

}  // namespace aqs::check::detail
