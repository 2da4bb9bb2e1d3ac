#include "names.hpp"

#include <aqs/detail/queue/word.hpp>
#include <array>
#include <string_view>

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
  if (word::pins(bits) != 0) text += ", pins " + std::to_string(word::pins(bits));
  if (word::backlog(bits) != 0) text += ", backlog " + std::to_string(word::backlog(bits));
  return text + '}';
}

std::int64_t sign_extended(std::uint64_t bits, unsigned size) {
  const unsigned unused = 64 - (8 * std::min(size, 8U));
  return static_cast<std::int64_t>(bits << unused) >> unused;
}

}  // namespace

std::string short_place(const char* file, unsigned line) {
  std::string_view path = file;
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
  if (done.what == operation::allocate)
    blocks_[pointer_to(done.read)] = blocks_.empty() ? "the scenario" : numbered("block");
  if (done.what != operation::create_atomic && done.what != operation::create_var) return;
  if (done.on == field::prev) {
    blocks_[done.address] = numbered("node");
    --counts_["block"];
  }
  cell_name& made = cells_[done.address];
  made = {invent(asked), asked.code};
  made.is_bookkeeping = done.what == operation::create_var && made.text.starts_with("node ");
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

std::string names::of_cell(const void* address) const {
  const auto found = cells_.find(address);
  return found != cells_.end() ? found->second.text : "an unknown object";
}

std::string names::of_pointee(const void* address) const {
  if (address == nullptr) return "null";
  const auto found = blocks_.find(address);
  return found != blocks_.end() ? found->second : "a pointer";
}

bool names::is_bookkeeping(const void* address) const {
  const auto found = cells_.find(address);
  return found != cells_.end() && found->second.is_bookkeeping;
}

std::string names::of_value(const void* cell, std::uint64_t bits) const {
  const auto found = cells_.find(cell);
  const opcode type = found != cells_.end() ? found->second.type : opcode{};
  if (type.role == field::word) return word_text(bits);
  if (type.role == field::status) return status_name(static_cast<node_status>(bits));
  if (type.role == field::parker) return pick(std::array{"empty", "permit", "sleeping", "open"}, bits);
  if (type.role == field::owner) {
    const std::optional<unsigned> thread = machine_.threads().thread_with_token(bits);
    return thread ? "thread " + std::to_string(*thread) : "nobody";
  }
  switch (type.kind) {
    case value_kind::boolean: return bits != 0 ? "true" : "false";
    case value_kind::signed_number: return std::to_string(sign_extended(bits, type.size));
    case value_kind::unsigned_number: return std::to_string(bits);
    case value_kind::pointer: return of_pointee(pointer_to(bits));
    case value_kind::opaque: break;
  }
  return "a value";
}

}  // namespace aqs::check::detail
