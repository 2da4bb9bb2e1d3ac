#include "streams.hpp"

#include <algorithm>
#include <concepts>
#include <fstream>
#include <sstream>

#include "common/bytes.hpp"
#include "probes.hpp"

namespace aqs::check::detail::streams {
namespace {

// As libstdc++ lays them out, for either kind of character.
constexpr extent settings{8, 20};  ///< Precision, width and flags.
constexpr extent state{32, 4};
constexpr extent pointer_to_the_buffer{232, 8};
constexpr extent areas{8, 48};  ///< Of a buffer: three pointers for input, and three for output.

extent part_of(std::uintptr_t object, extent part) noexcept { return {object + part.start, part.size}; }

std::uintptr_t word_at(std::uintptr_t address) {
  probes::check({address, sizeof(void*)}, use::read);
  return *static_cast<const std::uintptr_t*>(pointer_to(address));
}

std::uintptr_t buffer_of(std::uintptr_t base) { return word_at(base + pointer_to_the_buffer.start); }

template <template <class...> class Kind>
  requires std::derived_from<Kind<char>, std::streambuf>
bool is_a(std::uintptr_t buffer) {
  return dynamic_cast<const Kind<char>*>(static_cast<const std::streambuf*>(pointer_to(buffer))) != nullptr ||
         dynamic_cast<const Kind<wchar_t>*>(static_cast<const std::wstreambuf*>(pointer_to(buffer))) != nullptr;
}

/// The loader may have moved it out of its library.
bool is_a_standard_stream(std::uintptr_t base) {
  const loaded_module* const home = module_at(base);
  return home != nullptr && (home->is_of_the_system ||
                             std::ranges::any_of(home->copies, [base](extent each) { return each.holds(base); }));
}

}  // namespace

std::uintptr_t base_of(std::uintptr_t stream) {
  constexpr std::uintptr_t before_the_functions = 3 * sizeof(void*);
  return stream + *static_cast<const std::uintptr_t*>(pointer_to(word_at(stream) - before_the_functions));
}

void read_settings(std::uintptr_t base) { probes::check(part_of(base, settings), use::read); }
void change_settings(std::uintptr_t base) { probes::check(part_of(base, settings), use::write); }
void read_state(std::uintptr_t base) { probes::check(part_of(base, state), use::read); }
void change_state(std::uintptr_t base) { probes::check(part_of(base, state), use::write); }
void read_contents(std::uintptr_t base) { read_buffer(buffer_of(base)); }

// Threads may share a standard stream for this.
void transfer(std::uintptr_t base) {
  read_settings(base);
  probes::check(part_of(base, state), is_a_standard_stream(base) ? use::read : use::write);
  change_buffer(buffer_of(base));
}

void change_all(std::uintptr_t base) {
  change_settings(base);
  transfer(base);
}

void change_locale(std::uintptr_t base) {
  if (is_a_standard_stream(base))
    probes::stop(verdict::error, "calls imbue() or copyfmt() on a standard stream, which the checker cannot take back");
  change_settings(base);
}

void end(std::uintptr_t base) {
  for (const extent each : {settings, state}) probes::check_end(part_of(base, each));
}

void read_buffer(std::uintptr_t buffer) {
  if (buffer != 0) probes::check(part_of(buffer, areas), use::read);
}

// One of the program's that has no areas may be safe to share. The library only calls its virtual functions.
void change_buffer(std::uintptr_t buffer) {
  if (buffer == 0 || word_at(buffer) == 0) return;
  const loaded_module* const home = module_at(buffer);
  if (home != nullptr && home->is_of_the_system) return;
  if (is_a<std::basic_filebuf>(buffer))
    probes::stop(verdict::error, "uses a file stream, whose effect the checker cannot take back");
  constexpr std::uintptr_t to_the_output = 3 * sizeof(void*);
  const bool has_an_area = word_at(buffer + areas.start) != 0 || word_at(buffer + areas.start + to_the_output) != 0;
  if (has_an_area || is_a<std::basic_stringbuf>(buffer)) probes::check(part_of(buffer, areas), use::write);
}

}  // namespace aqs::check::detail::streams
