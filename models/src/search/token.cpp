#include "token.hpp"

#include <algorithm>
#include <charconv>
#include <iomanip>
#include <sstream>
#include <vector>

#include "common/digest.hpp"
#include "search.hpp"

namespace aqs::check::detail {
namespace {

constexpr std::string_view format_name = "aqs1";

std::uint32_t short_digest(std::string_view text) {
  return static_cast<std::uint32_t>(digest_of(text.data(), text.size()).low);
}

std::string hexadecimal(std::uint32_t value) {
  std::ostringstream out;
  out << std::hex << std::setw(8) << std::setfill('0') << value;
  return out.str();
}

[[noreturn]] void damaged() { throw std::invalid_argument("the replay token is damaged; was it copied whole?"); }

std::vector<std::string_view> split(std::string_view text) {
  std::vector<std::string_view> parts;
  for (std::size_t dash = text.find('-'); dash != std::string_view::npos; dash = text.find('-')) {
    parts.push_back(text.substr(0, dash));
    text.remove_prefix(dash + 1);
  }
  parts.push_back(text);
  return parts;
}

schedule decode_moves(std::string_view text) {
  schedule moves;
  for (const char* position = text.data(); position != text.data() + text.size();) {
    const bool is_run = *position >= 'a';
    const auto thread = static_cast<std::uint16_t>(*position - (is_run ? 'a' : 'A'));
    std::uint16_t number = 0;
    const auto [end, error] = std::from_chars(position + 1, text.data() + text.size(), number);
    if (error != std::errc{} || thread >= max_threads || moves.size() > max_steps) damaged();
    moves.insert(moves.end(), is_run ? number : 1, move{thread, is_run ? std::uint16_t{0} : number});
    position = end;
  }
  return moves;
}

}  // namespace

std::uint32_t scenario_id(const program& subject) {
  return short_digest(subject.identity + '/' + std::to_string(subject.threads));
}

std::string encode(const token& contents) {
  std::string text = std::string(format_name) + '-' + hexadecimal(contents.scenario) + '-';
  text += contents.memory == memory_model::weak ? "w" : "s";
  text += contents.reuse_addresses ? "r" : "";
  text += contents.first_rules ? "" : "c";
  text += contents.seq_cst_order ? "o" : "";
  if (contents.timeouts != timeouts::anywhere) text += contents.timeouts == timeouts::when_idle ? 'i' : 'n';
  text += contents.calls.empty() ? "" : 'g' + contents.calls;
  text += contents.is_livelock ? "l-" : "-";
  for (auto first = contents.moves.begin(); first != contents.moves.end();) {
    auto last = first + 1;
    while (first->way == 0 && last != contents.moves.end() && *last == *first) ++last;
    text += static_cast<char>((first->way == 0 ? 'a' : 'A') + first->thread);
    text += std::to_string(first->way == 0 ? last - first : first->way);
    first = last;
  }
  return text + '-' + hexadecimal(short_digest(text));
}

token decode(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  text.remove_suffix(text.size() - (text.find_last_not_of(blanks) + 1));
  const std::vector<std::string_view> parts = split(text);
  if (!text.starts_with("aqs")) throw std::invalid_argument("this is not a replay token: one starts with \"aqs1-\"");
  if (parts.size() > 1 && parts[0] != format_name) {
    throw std::invalid_argument("the replay token is damaged, or from a later version: this one reads \"aqs1\"");
  }
  if (parts.size() != 5 || parts[4] != hexadecimal(short_digest(text.substr(0, text.rfind('-'))))) damaged();
  token contents;
  std::from_chars(parts[1].data(), parts[1].data() + parts[1].size(), contents.scenario, 16);
  contents.memory = parts[2].starts_with('s') ? memory_model::sequential : memory_model::weak;
  const auto has = [flags = parts[2].substr(0, parts[2].find('g'))](char flag) {
    return flags.find(flag) != std::string_view::npos;
  };
  contents.reuse_addresses = has('r');
  contents.first_rules = !has('c');
  contents.seq_cst_order = has('o');
  if (has('i') || has('n')) contents.timeouts = has('i') ? timeouts::when_idle : timeouts::never;
  contents.is_livelock = parts[2].ends_with('l');
  if (const std::size_t mark = parts[2].find('g'); mark != std::string_view::npos)
    contents.calls = parts[2].substr(mark + 1, parts[2].rfind('_') - mark);
  contents.moves = decode_moves(parts[3]);
  return contents;
}

}  // namespace aqs::check::detail
