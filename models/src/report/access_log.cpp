#include "access_log.hpp"

#include <algorithm>
#include <bit>
#include <ranges>

#include "names.hpp"

namespace aqs::check::detail {
namespace {

/// AQS_MODEL makes a function with such a name.
constexpr std::string_view models_name = "aqs_model_";

/// Compilers number lambdas in ways of their own.
std::string in_plain_words(const std::string& function) {
  const std::size_t lambda = std::min(function.find("::{lambda"), function.find("::$_"));
  if (lambda != std::string::npos) return "a lambda in " + in_plain_words(function.substr(0, lambda));
  return function.starts_with(models_name) ? "the model" : function;
}

}  // namespace

access_log::entry& access_log::add(entry added) {
  constexpr std::size_t longest_look = 256;
  const byte_access& made = added.made;
  for (std::size_t offset = 0; offset < std::min(made.size, longest_look) && !made.is_an_end; ++offset)
    users_[made.address + offset] |= 1U << made.thread | (writes(made.how) ? 1U << max_threads : 0);
  return entries_.emplace_back(std::move(added));
}

bool access_log::is_shared(std::uintptr_t address) const {
  const auto found = users_.find(address);
  return found != users_.end() && found->second >> max_threads != 0 && std::popcount(found->second) > 2;
}

const access_log::entry* access_log::rival_of(const byte_access& made, std::optional<unsigned> thread) const {
  for (const entry& each : entries_ | std::views::reverse) {
    const byte_access& other = each.made;
    if (other.thread != made.thread && other.thread == thread.value_or(other.thread) && conflict(other.how, made.how) &&
        other.address < made.address + made.size && made.address < other.address + other.size)
      return &each;
  }
  return nullptr;
}

std::vector<std::string> describe_stack(const call_stack& frames) {
  const std::vector<const source_place*> all = places_of(frames);
  const bool has_a_users = std::ranges::any_of(all, &source_place::is_the_users);
  std::vector<std::string> lines;
  for (auto each = all.begin(); each != all.end(); ++each) {
    const source_place& place = **each;
    const bool is_called_by_the_user = each + 1 != all.end() && each[1]->is_the_users;
    if (place.file.empty() || place.is_the_checkers() ||
        (has_a_users ? !place.is_the_users && !is_called_by_the_user : lines.size() >= 4))
      continue;
    lines.push_back(short_place(place.file, place.line) + "  " + in_plain_words(place.function));
    if (place.function.starts_with(models_name) && place.function.find(':') == std::string::npos) break;
  }
  return lines;
}

}  // namespace aqs::check::detail
