#include "modules.hpp"

#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <aqs/detail/native/undisturbed.hpp>
#include <array>
#include <deque>
#include <span>
#include <utility>

#include "common/bytes.hpp"

namespace aqs::check::detail {
namespace {

std::string_view file_name_of(const dl_phdr_info& loaded) {
  const std::string_view path = loaded.dlpi_name;
  return path.substr(path.rfind('/') + 1);
}

bool is_of_the_system(const dl_phdr_info& loaded) {
  constexpr std::array starts{"libc.so",  "libm.so",    "libstdc++.so", "libgcc_s.so", "libatomic.so",
                              "ld-linux", "linux-vdso", "libdl.so",     "librt.so",    "libpthread.so",
                              "libdw.so", "libelf.so",  "libZydis.so",  "libZycore.so"};
  return std::ranges::any_of(starts, [&](const char* start) { return file_name_of(loaded).starts_with(start); });
}

void read_relocations(const ElfW(Dyn) * entries, loaded_module& into) {
  std::map<std::int64_t, std::uintptr_t> values;
  for (; entries->d_tag != DT_NULL; ++entries) values[entries->d_tag] = entries->d_un.d_val;
  const auto table = [&](std::int64_t tag) {
    // The loader has added the bias to most of these.
    return pointer_to(values[tag] < into.bias ? values[tag] + into.bias : values[tag]);
  };
  const auto* const symbols = static_cast<const ElfW(Sym)*>(table(DT_SYMTAB));
  const auto* const names = static_cast<const char*>(table(DT_STRTAB));
  for (const auto& [list, size] : {std::pair(DT_RELA, DT_RELASZ), std::pair(DT_JMPREL, DT_PLTRELSZ)}) {
    for (const auto& each : std::span(static_cast<const ElfW(Rela)*>(table(list)), values[size] / sizeof(ElfW(Rela)))) {
      const auto& symbol = symbols[ELF64_R_SYM(each.r_info)];
      const auto type = ELF64_R_TYPE(each.r_info);
      if (type == R_X86_64_COPY) into.copies.push_back({into.bias + each.r_offset, symbol.st_size});
      if (type == R_X86_64_JUMP_SLOT || type == R_X86_64_GLOB_DAT)
        into.imports[into.bias + each.r_offset] = names + symbol.st_name;
    }
  }
}

loaded_module describe(const dl_phdr_info& loaded) {
  loaded_module made;
  made.path = *loaded.dlpi_name == '\0' ? "/proc/self/exe" : loaded.dlpi_name;
  made.bias = loaded.dlpi_addr;
  made.is_of_the_system = is_of_the_system(loaded);
  for (const auto& segment : std::span(loaded.dlpi_phdr, loaded.dlpi_phnum)) {
    const extent place{made.bias + segment.p_vaddr, segment.p_memsz};
    if (segment.p_type == PT_LOAD) ((segment.p_flags & PF_W) != 0 ? made.variables : made.constants).push_back(place);
    if (segment.p_type == PT_GNU_RELRO) made.constants.push_back(place);
    if (segment.p_type == PT_DYNAMIC && !made.is_of_the_system)
      read_relocations(static_cast<const ElfW(Dyn)*>(pointer_to(place.start)), made);
  }
  return made;
}

struct catalogue {
  std::deque<loaded_module> ever_loaded;
  std::vector<const loaded_module*> loaded;
  unsigned long long changes = 0;
};

int list_module(dl_phdr_info* loaded, std::size_t /*size*/, void* data) {
  catalogue& known = *static_cast<catalogue*>(data);
  const auto same = std::ranges::find_if(known.ever_loaded, [loaded](const loaded_module& each) {
    return each.bias == loaded->dlpi_addr && (*loaded->dlpi_name == '\0' || each.path == loaded->dlpi_name);
  });
  known.loaded.push_back(same != known.ever_loaded.end() ? &*same : &known.ever_loaded.emplace_back(describe(*loaded)));
  return 0;
}

int count_changes(dl_phdr_info* loaded, std::size_t /*size*/, void* count) {
  *static_cast<unsigned long long*>(count) = loaded->dlpi_adds + loaded->dlpi_subs;
  return 1;
}

int list_block(dl_phdr_info* loaded, std::size_t /*size*/, void* blocks) {
  for (const auto& segment : std::span(loaded->dlpi_phdr, loaded->dlpi_phnum)) {
    if (segment.p_type == PT_TLS && loaded->dlpi_tls_data != nullptr && !file_name_of(*loaded).starts_with("libc.so"))
      static_cast<std::vector<extent>*>(blocks)->push_back({address_of(loaded->dlpi_tls_data), segment.p_memsz});
  }
  return 0;
}

}  // namespace

bool loaded_module::holds(std::uintptr_t address) const noexcept {
  const auto holds_it = [address](extent each) { return each.holds(address); };
  return std::ranges::any_of(constants, holds_it) || std::ranges::any_of(variables, holds_it);
}

const std::vector<const loaded_module*>& modules() {
  static catalogue known;
  unsigned long long changes = 0;
  ::dl_iterate_phdr(count_changes, &changes);
  if (std::exchange(known.changes, changes) != changes) {
    known.loaded.clear();
    ::dl_iterate_phdr(list_module, &known);
  }
  return known.loaded;
}

const loaded_module* module_at(std::uintptr_t address) {
  for (const loaded_module* const each : modules()) {
    if (each->holds(address)) return each;
  }
  return nullptr;
}

bool is_readable(extent place) noexcept {
  const aqs::detail::errno_kept unchanged;
  const auto page = static_cast<std::size_t>(::sysconf(_SC_PAGESIZE));
  const std::uintptr_t start = place.start / page * page;
  return place.end() > start && ::msync(pointer_to(start), place.end() - start, MS_ASYNC) == 0;
}

std::vector<extent> own_thread_local_blocks() {
  std::vector<extent> blocks;
  ::dl_iterate_phdr(list_block, &blocks);
  return blocks;
}

}  // namespace aqs::check::detail
