#include "names.hpp"

#include <aqs/detail/queue/word.hpp>
#include <array>
#include <bit>
#include <cstring>
#include <sstream>
#include <string_view>

#include "machine/borrowed_thread.hpp"

namespace aqs::check::detail {
namespace {

template <std::size_t Size>
std::string pick(const std::array<const char*, Size>& words, std::uint64_t index) {
  return index < Size ? words.at(index) : std::to_string(index);
}

std::string field_name(field role) {
  constexpr std::array words{"",     "word",   "head",   "tail",  "backlog", "prev",
                             "next", "status", "parker", "owner", "home",    "guests"};
  return pick(words, static_cast<std::uint64_t>(role));
}

std::string word_text(std::uint64_t bits) {
  namespace word = aqs::detail::word;
  std::string text = "{state " + std::to_string(word::state(bits));
  if (word::flagged(bits)) text += ", flag";
  if ((bits & word::memo) != 0) text += ", memo";
  if ((bits & word::overdue) != 0) text += ", overdue";
  if (word::pins(bits) != 0) text += ", pins " + std::to_string(word::pins(bits));
  if (word::backlog(bits) != 0) text += ", backlog " + std::to_string(word::backlog(bits));
  return text + '}';
}

std::int64_t sign_extended(std::uint64_t bits, unsigned size) {
  const unsigned unused = 64 - (8 * std::min(size, 8U));
  return static_cast<std::int64_t>(bits << unused) >> unused;
}

}  // namespace

std::string short_place(std::string_view path, unsigned line) {
  if (path.empty()) return "";
  if (const std::size_t core = path.rfind("core/include/aqs/"); core != std::string_view::npos) {
    path.remove_prefix(core);
  } else if (const std::size_t installed = path.rfind("include/aqs/"); installed != std::string_view::npos) {
    path.remove_prefix(installed + std::string_view("include/").size());
  } else {
    path.remove_prefix(path.rfind('/') + 1);
  }
  return std::string(path) + ':' + std::to_string(line);
}

std::string status_name(node_status status) {
  constexpr std::array words{"initial", "SIGNAL", "CANCELLED", "CONDITION", "PROPAGATE"};
  return pick(words, static_cast<std::uint64_t>(status));
}

void names::learn(const request& asked, const step& done) {
  if (done.what == operation::allocate) {
    const heap::block place = *machine_.now().blocks.find(done.read);
    std::erase_if(blocks_, [&](const auto& each) {
      return address_of(each.first) - done.read < place.size && address_of(each.first) != done.read;
    });
    std::erase_if(earlier_, [&](const auto& each) { return each.first.first - done.read < place.size; });
    std::erase_if(cells_, [&](const auto& each) { return address_of(each.first) - done.read < place.size; });
    std::erase_if(objects_, [&](const auto& each) { return address_of(each.first) - done.read < place.size; });
    const bool is_the_scenario = blocks_.empty() && !machine_.now().subject.is_a_model;
    blocks_[pointer_to(done.read)] = {is_the_scenario ? "the scenario" : numbered("block"), place,
                                      threads_.place_of(done.thread)};
  }
  // Another variable may have come to be there.
  if (done.on == in_place) cells_[done.address] = {"", asked.code};
  if (done.what != operation::create_atomic && done.what != operation::create_var) return;

  if (done.on == field::prev) {
    blocks_[done.address].text = numbered("node");
    --counts_["block"];
  }
  cell_name& made = cells_[done.address];
  made = {invent(asked), asked.code};
  made.is_bookkeeping = done.what == operation::create_var && made.text.starts_with("node ");
  made.is_settled = asked.second != 0 || made.text.starts_with("node ");
}

std::string names::invent(const request& asked) {
  if (asked.second != 0) return static_cast<const char*>(pointer_to(asked.second));
  const field role = asked.code.role;
  const std::optional<heap::block> block = machine_.now().blocks.find(address_of(asked.address));
  if (const std::string owner = block ? of_pointee(pointer_to(heap::start_of(*block))) : "";
      owner.starts_with("node ")) {
    return owner + '.' + (role == field::other ? "data" : field_name(role));
  }
  if (role == field::other) return numbered(asked.code.what == operation::create_var ? "var" : "atomic");
  if (role == field::parker) return numbered("parker");
  // The first synchronizer's fields go by their plain names.
  const unsigned count = role == field::word ? ++counts_["word"] : counts_["word"];
  return field_name(role) + (count > 1 ? '#' + std::to_string(count) : "");
}

std::string names::numbered(const std::string& kind) { return kind + ' ' + std::to_string(++counts_[kind]); }

std::optional<expression> names::look_up(extent place) const {
  return threads_.name_of(place, [this](std::uintptr_t address) {
    const std::optional<heap::block> block = last_block_at(address);
    return block ? std::optional(extent{heap::start_of(*block), block->size}) : std::nullopt;
  });
}

names::cell_name* names::settled(const void* address) {
  const auto entry = cells_.find(address);
  if (entry == cells_.end()) return nullptr;
  cell_name& cell = entry->second;
  if (cell.is_settled) return &cell;
  const bool is_in_place = cell.type.role == in_place;
  const std::optional<expression> found =
      is_in_place ? of_bytes({address_of(address), cell.type.size}) : look_up({address_of(address), 1});
  if (!found) return &cell;
  cell.is_settled = true;
  cell.found = *found;
  if (is_in_place) cell.type.kind = found->kind != value_kind::opaque ? found->kind : value_kind::unsigned_number;
  if (!is_in_place && cell.type.role != field::other && cell.type.role <= field::guests)
    cell.found.inner = field_name(cell.type.role);
  cell.text = found->text + (cell.found.inner.empty() ? "" : '.' + cell.found.inner);
  return &cell;
}

std::string names::of_cell(const void* address) {
  const cell_name* const cell = settled(address);
  if (cell != nullptr) return cell->text;
  return machine_.now().is_instrumented() ? of_object(address) : "an unknown object";
}

const expression& names::of_atomic(const void* address) {
  static const expression unknown;
  const cell_name* const cell = settled(address);
  return cell != nullptr ? cell->found : unknown;
}

// Two threads may each get at another lock by a pointer of one name. Each keeps the first that it was given.
std::string names::of_object(const void* address) {
  std::string name = of_bytes({address_of(address), 1}).text;
  if (!heap::contains(address_of(address))) return name;
  const auto [known, is_new] = objects_.try_emplace(address, name);
  if (const unsigned count = is_new ? ++counts_["object " + name] : 0; count > 1)
    known->second += " #" + std::to_string(count);
  return known->second;
}

expression names::of_bytes(extent place) {
  const std::pair key(place.start, place.size);
  const bool lasts = heap::contains(place.start);
  if (const std::optional<expression> found = look_up(place)) return lasts ? earlier_[key] = *found : *found;
  if (const auto known = earlier_.find(key); known != earlier_.end()) return known->second;

  expression invented{.text = "some memory", .is_invented = true};
  if (const std::optional<heap::block> block = last_block_at(place.start)) {
    const std::uintptr_t offset = place.start - heap::start_of(*block);
    invented.text =
        of_pointee(pointer_to(heap::start_of(*block))) + (offset != 0 ? " + " + std::to_string(offset) : "");
  } else if (const std::optional<unsigned> owner = fiber::holding(place.start, machine_.threads().size())) {
    invented.text = "something on the stack of thread " + std::to_string(*owner);
  }
  return invented;
}

std::optional<heap::block> names::last_block_at(std::uintptr_t address) const {
  auto next = blocks_.upper_bound(pointer_to(address));
  if (next == blocks_.begin()) return std::nullopt;
  const heap::block place = (--next)->second.place;
  return address - heap::start_of(place) < place.size ? std::optional(place) : std::nullopt;
}

std::string names::origin_of(const void* block) const {
  const auto found = blocks_.find(block);
  return found != blocks_.end() ? found->second.origin : "";
}

std::string names::of_pointee(const void* address) const {
  if (address == nullptr) return "null";
  const auto found = blocks_.find(address);
  return found != blocks_.end() ? found->second.text : unknown_pointer;
}

bool names::is_bookkeeping(const void* address) const {
  const auto found = cells_.find(address);
  return found != cells_.end() && found->second.is_bookkeeping;
}

std::string names::of_value(const void* cell, std::uint64_t bits) {
  const cell_name* const known = settled(cell);
  const opcode type = known != nullptr ? known->type : opcode{};
  if (type.role == field::word) return word_text(bits);
  if (type.role == field::status) return status_name(static_cast<node_status>(bits));
  if (type.role == field::parker) return pick(std::array{"empty", "permit", "sleeping", "open"}, bits);
  if (type.role == field::owner) {
    const std::optional<unsigned> thread = machine_.threads().thread_with_token(bits);
    return thread ? "thread " + std::to_string(*thread) : "nobody";
  }
  return type.size <= sizeof(bits) ? of_bits(type.kind, type.size, bits) : "a value";
}

std::string names::of_value_at(extent place) {
  const value_kind kind = of_bytes(place).kind;
  if (kind == value_kind::opaque || place.size > sizeof(std::uint64_t)) return "";
  std::uint64_t bits = 0;
  std::memcpy(&bits, pointer_to(place.start), place.size);
  return of_bits(kind, place.size, bits);
}

std::string names::of_bits(value_kind kind, std::size_t size, std::uint64_t bits) const {
  const borrowed_thread* const thread = borrowed_thread::holding(bits);
  if (thread != nullptr && thread->pointer() == bits) return "thread " + std::to_string(thread->index());
  switch (kind) {
    case value_kind::real_number:
      return (std::ostringstream() << (size == sizeof(float) ? std::bit_cast<float>(static_cast<std::uint32_t>(bits))
                                                             : std::bit_cast<double>(bits)))
          .str();
    case value_kind::boolean: return bits != 0 ? "true" : "false";
    case value_kind::signed_number: return std::to_string(sign_extended(bits, static_cast<unsigned>(size)));
    case value_kind::unsigned_number: return std::to_string(bits);
    case value_kind::pointer: return of_pointee(pointer_to(bits));
    case value_kind::opaque: break;
  }
  return "a value";
}

}  // namespace aqs::check::detail
