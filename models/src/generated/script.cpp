#include "script.hpp"

#include <algorithm>
#include <cstdint>
#include <sstream>
#include <stdexcept>

#include "common/digest.hpp"
#include "search/token.hpp"

namespace aqs::check::detail {
namespace {

/// A script names calls by their places in the table, so its text begins with this.
unsigned digest_of_names(const call_table& table) {
  std::string names;
  for (const call_type& each : table.calls) names += each.name + '\n';
  return static_cast<std::uint32_t>(digest_of(names.data(), names.size()).low);
}

std::vector<call_list> read_lists(std::string_view text) {
  std::vector<call_list> lists;
  std::istringstream whole{std::string(text)};
  for (std::string part; std::getline(whole, part, '_');) {
    std::ranges::replace(part, '.', ' ');
    std::istringstream numbers(part);
    call_list& list = lists.emplace_back();
    for (unsigned number = 0; numbers >> number;) list.push_back(number);
  }
  return lists;
}

}  // namespace

std::size_t script::size() const noexcept {
  std::size_t total = start.size() + ending.size();
  for (const call_list& own : threads) total += own.size();
  return total;
}

std::vector<call_list*> script::parts() {
  std::vector<call_list*> all{&start};
  for (call_list& own : threads) all.push_back(&own);
  all.push_back(&ending);
  return all;
}

std::vector<slot> slots_of(const call_table& table, const script& program) {
  std::vector<slot> all;
  const auto add = [&](const call_list& calls, unsigned thread) {
    for (const unsigned call : calls) all.push_back({&table.calls[call], thread});
  };
  add(program.start, 0);
  for (unsigned thread = 0; thread < program.threads.size(); ++thread) add(program.threads[thread], thread);
  add(program.ending, 0);
  return all;
}

call_list calls_named(const call_table& table, const std::vector<std::string>& names) {
  call_list found;
  for (const std::string& name : names) {
    const auto call = std::ranges::find(table.calls, name, &call_type::name);
    if (call == table.calls.end()) throw std::invalid_argument("no call is named '" + name + "'");
    found.push_back(static_cast<unsigned>(call - table.calls.begin()));
  }
  return found;
}

bool may_follow(const call_table& table, unsigned thread, const call_list& earlier, unsigned call) {
  const call_type& type = table.calls[call];
  const auto was_made = [&](unsigned each) { return std::ranges::count(type.only_after, table.calls[each].name) > 0; };
  return type.is_for_threads && type.only_on.value_or(thread) == thread &&
         (type.only_after.empty() || std::ranges::any_of(earlier, was_made));
}

bool keeps_restrictions(const call_table& table, const script& program) {
  for (unsigned thread = 0; thread < program.threads.size(); ++thread) {
    call_list earlier = thread == 0 ? program.start : call_list{};
    for (const unsigned call : program.threads[thread]) {
      if (!may_follow(table, thread, earlier, call)) return false;
      earlier.push_back(call);
    }
  }
  return true;
}

std::string describe(const call_table& table, const script& program) {
  const auto names = [&table](const call_list& calls) {
    std::string text;
    for (const unsigned call : calls) text += (text.empty() ? "" : "; ") + table.calls[call].name;
    return text;
  };
  std::string text = program.start.empty() ? "" : names(program.start) + ", then ";
  for (const call_list& own : program.threads)
    text += (&own == program.threads.data() ? "" : " | ") + (own.empty() ? "nothing" : names(own));
  return text;
}

std::string to_text(const call_table& table, script program) {
  std::string text = std::to_string(digest_of_names(table)) + (program.tells_of_returns ? ".1_" : ".0_");
  for (const call_list* const part : program.parts()) {
    for (const unsigned& call : *part) text += (&call == part->data() ? "" : ".") + std::to_string(call);
    text += '_';
  }
  return text;
}

script from_text(const call_table& table, std::string_view text) {
  const std::vector<call_list> lists = read_lists(text);
  // The header, the start and the ending.
  constexpr std::size_t fixed_lists = 3;
  if (lists.size() <= fixed_lists || lists.size() > fixed_lists + max_threads || lists[0].size() != 2 ||
      lists[0][0] != digest_of_names(table))
    throw std::invalid_argument(token_does_not_fit);
  script program{lists[1], {lists.begin() + 2, lists.end() - 1}, lists.back(), lists[0][1] != 0};
  const auto is_unknown = [&table](unsigned call) { return call >= table.calls.size(); };
  for (const call_list* const part : program.parts()) {
    if (program.size() > max_calls || std::ranges::any_of(*part, is_unknown))
      throw std::invalid_argument(token_does_not_fit);
  }
  return program;
}

}  // namespace aqs::check::detail
