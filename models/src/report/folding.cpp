#include "folding.hpp"

#include <algorithm>
#include <array>
#include <span>

#include "names.hpp"

namespace aqs::check::detail {
namespace {

/// A step tells of more than this only by the last.
constexpr std::size_t most_events = 3;

bool are_of_one_call(const trace_line& one, const trace_line& other) {
  return one.thread == other.thread && one.callers == other.callers && one.users == other.users &&
         one.callee == other.callee;
}

/// Whether the user's line says all that the operation does.
bool is_direct(const trace_line& line) {
  const auto has = [&line](std::string_view part) { return line.callee.find(part) != std::string::npos; };
  if (line.callee.empty()) return line.users != nullptr || line.words.weight > weight::none;
  return (has("atomic") || has("check::var") || has("state_handle")) && !has("wait") && !has("notify");
}

/// "std::condition_variable::wait" without its namespaces, and "jthread" for a constructor.
std::string short_name(const std::string& function) {
  const std::size_t last = function.rfind("::");
  if (last == std::string::npos) return function;
  const std::string name = function.substr(last + 2);
  const std::size_t before = last > 0 ? function.rfind("::", last - 1) : std::string::npos;
  const std::string owner = function.substr(before == std::string::npos ? 0 : before + 2,
                                            last - (before == std::string::npos ? 0 : before + 2));
  return name.starts_with("operator") ? owner + "::" + name : name;
}

trace_line step_for_call(std::span<const trace_line> inside, bool is_resumed) {
  const auto weight_of = [](const trace_line& each) { return each.words.weight; };
  // Of equals, the last.
  const trace_line& chief = *std::ranges::max_element(inside.rbegin(), inside.rend(), {}, weight_of);
  trace_line step = chief;
  step.picture = inside.back().picture;
  for (const trace_line& each : inside) {
    if (!each.remark.empty()) step.remark = each.remark;
  }
  const auto count =
      std::ranges::count_if(inside, [](const trace_line& each) { return each.words.weight > weight::none; });
  if (chief.callee.empty() || (count <= 1 && chief.words.weight >= weight::event)) return step;
  const std::string name = short_name(chief.callee);
  step.words.text = (is_resumed ? "goes on in " : "calls ") + name + (name.ends_with("()") ? "" : "()");
  if (chief.callee == trace_line::no_call) step.words.text = "runs the library's code";
  std::vector<const trace_line*> events;
  for (const trace_line& each : inside) {
    if (each.words.weight >= weight::event) events.push_back(&each);
  }
  if (events.size() > most_events) events = {&chief};
  for (const trace_line* const each : events)
    step.words.text += (each == events.front() ? ": " : "; ") + each->words.text;
  return step;
}

/// Whether the first is in the user's code that the second's call has come back to.
bool is_within(const trace_line& inner, const trace_line& call) {
  return inner.thread == call.thread && inner.callers.size() > call.callers.size() &&
         std::ranges::equal(call.callers, std::span(inner.callers).first(call.callers.size()));
}

std::string users_place(const trace_line& line) {
  return line.users != nullptr ? short_place(line.users->file, line.users->line) : line.place;
}

struct candidate {
  trace_line line;
  bool is_a_call;
};

std::vector<candidate> group(const std::vector<trace_line>& lines) {
  std::vector<candidate> all;
  std::array<const trace_line*, max_threads> latest{};
  for (auto first = lines.begin(), last = first; first != lines.end(); first = last) {
    const trace_line* const before = latest[first->thread];
    const bool is_a_call = !is_direct(*first);
    for (++last; is_a_call && last != lines.end() && are_of_one_call(*first, *last);) ++last;
    const bool is_resumed = before != nullptr && (are_of_one_call(*before, *first) || is_within(*before, *first));
    all.push_back({is_a_call ? step_for_call({first, last}, is_resumed) : *first, is_a_call});
    latest[first->thread] = &last[-1];
  }
  return all;
}

/// A call that only leads to the user's own steps, or from them, needs no step beside those.
bool is_needless(const std::vector<candidate>& all, std::size_t index) {
  const trace_line& call = all[index].line;
  if (!all[index].is_a_call || call.words.weight >= weight::event || !call.remark.empty()) return false;
  if (call.words.weight == weight::none) return true;
  const auto is_of_the_thread = [&call](const candidate& each) {
    return each.line.thread == call.thread && !are_of_one_call(each.line, call);
  };
  const auto here = all.begin() + static_cast<std::ptrdiff_t>(index);
  const auto next = std::find_if(here, all.end(), is_of_the_thread);
  const auto previous = std::find_if(std::reverse_iterator(here), all.rend(), is_of_the_thread);
  return (next != all.end() && is_within(next->line, call)) ||
         (previous != all.rend() && is_within(previous->line, call));
}

}  // namespace

std::vector<trace_line> fold(const std::vector<trace_line>& lines) {
  if (std::ranges::none_of(lines, [](const trace_line& each) { return each.users != nullptr; })) return lines;
  const std::vector<candidate> all = group(lines);
  std::vector<trace_line> steps;
  std::vector<unsigned> repeats;
  for (std::size_t index = 0; index < all.size(); ++index) {
    if (is_needless(all, index)) continue;
    const trace_line& next = all[index].line;
    const bool is_a_repeat = !steps.empty() && steps.back().thread == next.thread &&
                             users_place(steps.back()) == users_place(next) &&
                             steps.back().words.text == next.words.text && steps.back().remark.empty();
    if (is_a_repeat) {
      steps.back() = next;
      ++repeats.back();
    } else {
      steps.push_back(next);
      repeats.push_back(1);
    }
  }
  for (std::size_t index = 0; index < steps.size(); ++index) {
    trace_line& step = steps[index];
    if (repeats[index] > 1) step.words.text += ", " + std::to_string(repeats[index]) + " times";
    step.place = users_place(step);
    if (step.users != nullptr) step.function = step.users->function;
  }
  return steps;
}

}  // namespace aqs::check::detail
