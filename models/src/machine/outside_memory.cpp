#include "outside_memory.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <string>

#include "borrowed_thread.hpp"
#include "image/symbols.hpp"

namespace aqs::check::detail {
namespace {

constexpr std::size_t word_size = sizeof(std::uint64_t);
/// A state holds differences in chunks of this size.
constexpr std::size_t chunk_size = 64;

std::vector<std::byte> copy_of(extent place) {
  const auto* const first = static_cast<const std::byte*>(pointer_to(place.start));
  return {first, first + place.size};
}

bool is_unchanged(std::uintptr_t address, const std::byte* before, std::size_t size) noexcept {
  return std::memcmp(pointer_to(address), before, size) == 0;
}

extent in_whole_words(extent used) noexcept {
  const std::uintptr_t start = used.start / word_size * word_size;
  return {start, ((used.end() + word_size - 1) / word_size * word_size) - start};
}

/// A variable of the runtimes, wherever the loader has put it. The program may change the standard streams' settings.
bool is_the_runtimes_own(const loaded_module& home, const symbol* variable, std::uintptr_t address) {
  constexpr std::array<std::string_view, 6> streams{"_ZSt4cout",  "_ZSt4cerr",  "_ZSt4clog",
                                                    "_ZSt5wcout", "_ZSt5wcerr", "_ZSt5wclog"};
  if (variable != nullptr && std::ranges::count(streams, variable->name) > 0) return false;
  // The counters of --coverage.
  if (variable != nullptr && variable->name.starts_with("__gcov")) return true;
  if (std::ranges::none_of(home.copies, [address](extent each) { return each.holds(address); }))
    return home.is_of_the_system;
  const loaded_module* const first_home =
      variable != nullptr ? module_at(address_of(::dlsym(RTLD_NEXT, std::string(variable->name).c_str()))) : nullptr;
  return first_home != nullptr && first_home->is_of_the_system;
}

}  // namespace

void outside_memory::begin() {
  for (const loaded_module* const each : modules()) {
    if (each->is_of_the_system) continue;
    for (const extent place : each->variables) copies_.push_back({place, copy_of(place)});
  }
}

outside_memory::standing outside_memory::look_up(extent used) const noexcept {
  auto next = std::ranges::upper_bound(pieces_, used.start, {}, [](const piece& each) { return each.place.end(); });
  for (std::uintptr_t from = used.start; next != pieces_.end() && next->place.holds(from); ++next) {
    from = next->place.end();
    if (from >= used.end()) return standing::kept;
  }
  const bool is_ignored = std::ranges::any_of(ignored_, [used](extent each) { return each.holds(used.start); });
  return is_ignored ? standing::ignored : standing::unknown;
}

outside_memory::standing outside_memory::learn(extent used) {
  // A thread's own variables have been kept since it started. This is errno, or the like.
  if (borrowed_thread::holding(used.start) != nullptr) return ignored_.push_back(used), standing::ignored;

  const loaded_module* const home = module_at(used.start);
  if (home == nullptr) return add(in_whole_words(used)) ? standing::kept_late : standing::kept;
  for (const extent each : home->constants) {
    if (each.holds(used.start)) return ignored_.push_back(each), standing::ignored;
  }
  const symbol* const variable = symbol_at(used.start);
  if (is_the_runtimes_own(*home, variable, used.start))
    return ignored_.push_back(variable != nullptr ? variable->place : used), standing::ignored;
  const bool has_changed = variable != nullptr && add(variable->place);
  return add(used) || has_changed ? standing::kept_late : standing::kept;
}

void outside_memory::keep(extent used) { add(used); }

bool outside_memory::add(extent wanted) {
  bool has_changed = false;
  for (std::uintptr_t from = wanted.start; from < wanted.end();) {
    auto next = std::ranges::upper_bound(pieces_, from, {}, [](const piece& each) { return each.place.end(); });
    if (next == pieces_.end() || !next->place.holds(from)) {
      const std::uintptr_t end = next != pieces_.end() ? std::min(next->place.start, wanted.end()) : wanted.end();
      next = pieces_.insert(next, piece_for({from, end - from}));
      has_changed |= !is_unchanged(from, next->at_the_start.data(), end - from);
      size_ += end - from;
    }
    from = next->place.end();
  }
  return has_changed;
}

outside_memory::piece outside_memory::piece_for(extent place) const {
  for (const piece& copy : copies_) {
    if (!copy.place.holds(place.start) || place.end() > copy.place.end()) continue;
    const std::byte* const first = &copy.at_the_start[place.start - copy.place.start];
    return {place, {first, first + place.size}};
  }
  return {place, copy_of(place)};
}

bool outside_memory::is_released(std::uintptr_t address) const noexcept {
  return std::ranges::any_of(released_, [address](extent each) { return each.holds(address); });
}

// What has not changed may be read-only.
void outside_memory::put_back(const piece& kept) noexcept {
  if (!is_unchanged(kept.place.start, kept.at_the_start.data(), kept.place.size))
    std::memcpy(pointer_to(kept.place.start), kept.at_the_start.data(), kept.place.size);
}

void outside_memory::reset() noexcept {
  std::ranges::for_each(pieces_, put_back);
  released_.clear();
}

void outside_memory::reset(extent only) noexcept {
  for (const piece& each : pieces_) {
    if (only.holds(each.place.start)) put_back(each);
  }
}

void outside_memory::save(byte_stack& out) const {
  const std::size_t start = out.size();
  for (const piece& each : pieces_) {
    if (is_unchanged(each.place.start, each.at_the_start.data(), each.place.size)) continue;
    for (std::size_t offset = 0; offset < each.place.size; offset += chunk_size) {
      const extent chunk{each.place.start + offset, std::min(chunk_size, each.place.size - offset)};
      if (is_unchanged(chunk.start, &each.at_the_start[offset], chunk.size)) continue;
      out.push(chunk);
      out.push(pointer_to(chunk.start), chunk.size);
      out.align(start);
    }
  }
  out.push(extent{0, released_.size()});
  out.push(released_.data(), released_.size() * sizeof(extent));
}

void outside_memory::restore(byte_reader& in) {
  reset();
  auto chunk = in.read<extent>();
  for (; chunk.start != 0; chunk = in.read<extent>()) {
    in.read(pointer_to(chunk.start), chunk.size);
    in.skip(-chunk.size % word_size);
  }
  released_.resize(chunk.size);
  in.read(released_.data(), released_.size() * sizeof(extent));
}

void outside_memory::copy_to(byte_stack& out) const {
  for (const piece& each : pieces_) {
    const extent words = in_whole_words(each.place);
    out.push(pointer_to(words.start), words.size);
  }
}

}  // namespace aqs::check::detail
