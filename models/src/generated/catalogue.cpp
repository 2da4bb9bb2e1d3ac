#include "catalogue.hpp"

#include <algorithm>
#include <cmath>
#include <random>
#include <set>
#include <stdexcept>
#include <utility>

namespace aqs::check::detail {
namespace {

constexpr std::size_t most_choices = 1'000'000;

void require(bool holds, const std::string& otherwise) {
  if (!holds) throw std::invalid_argument(otherwise);
}

void validate(const call_table& table, shape size) {
  require(table.mistake.empty(), table.mistake);
  require(size.threads >= 1 && size.threads <= max_threads && size.calls >= 1 && size.calls <= max_calls,
          "a shape has from 1 to 8 threads, and from 1 to 32 calls for each");
  std::set<std::string> names;
  for (const call_type& each : table.calls) {
    require(names.insert(each.name).second, "two calls are named '" + each.name + "'");
    require(each.only_on.value_or(0) < size.threads,
            "'" + each.name + "' is for a thread that the shape does not have");
    static_cast<void>(calls_named(table, each.only_after));
  }
}

bool any_call(const call_table& table, const call_list& calls, bool (*test)(const call_type&)) {
  return std::ranges::any_of(calls, [&](unsigned call) { return test(table.calls[call]); });
}

bool is_stoppable(const call_type& call) { return call.is_stoppable; }
bool requests_stop(const call_type& call) { return call.requests_stop(); }
bool concerns_stop(const call_type& call) { return call.is_stoppable || call.requests_stop(); }
bool never(const call_type& /*call*/) { return false; }

}  // namespace

catalogue::catalogue(const call_table& table, shape size)
    : table_(table), shape_(size), ending_(calls_named(table, table.ending)) {
  validate(table, size);
  std::set<call_list> seen;
  long double total = 0;
  for (const std::vector<std::string>& names : table.starts.empty() ? decltype(table.starts)(1) : table.starts) {
    const call_list start = calls_named(table, names);
    require(start.size() + (std::size_t{size.threads} * size.calls) + ending_.size() <= max_calls,
            "a generated program has at most 32 calls, those of start() and finally() included");
    if (!seen.insert(start).second) continue;
    section made = make_section(start);
    if (count(made) == 0) continue;
    total += count(made);
    sections_.push_back(std::move(made));
  }
  require(total > 0, "the calls and their restrictions allow no program of this shape");
  size_ = static_cast<std::uint64_t>(std::min(total, std::ldexp(1.0L, 63)));
}

catalogue::section catalogue::make_section(const call_list& start) const {
  section made{start, {}};
  const bool first_is_apart = !start.empty() || (!ending_.empty() && !table_.ending_suits_any_thread);
  group alike;
  for (unsigned thread = 0; thread < shape_.threads; ++thread) {
    if ((thread == 0 && first_is_apart) || std::ranges::count(table_.calls, thread, &call_type::only_on) > 0) {
      made.groups.push_back({{thread}, {}});
    } else {
      alike.threads.push_back(thread);
    }
  }
  if (!alike.threads.empty()) made.groups.push_back(alike);
  for (group& each : made.groups) each.choices = choices_for(each.threads.front(), start);
  return made;
}

std::vector<call_list> catalogue::choices_for(unsigned thread, const call_list& start) const {
  std::vector<call_list> lists(1);
  for (std::size_t index = 0; index < lists.size() && lists[index].size() < shape_.calls; ++index) {
    const call_list shorter = lists[index];
    call_list earlier = thread == 0 ? start : call_list{};
    earlier.insert(earlier.end(), shorter.begin(), shorter.end());
    for (unsigned call = 0; call < table_.calls.size(); ++call) {
      if (may_follow(table_, thread, earlier, call)) lists.emplace_back(shorter).push_back(call);
    }
    require(lists.size() <= most_choices, "one thread has over a million lists of calls to choose from");
  }
  return lists;
}

long double catalogue::count(const section& within) const {
  const auto count_without = [&](bool (*is_left_out)(const call_type&)) {
    long double product = 1;
    for (const group& each : within.groups) {
      const auto choices = static_cast<long double>(std::ranges::count_if(
          each.choices, [&](const call_list& calls) { return !any_call(table_, calls, is_left_out); }));
      for (unsigned taken = 0; taken < each.threads.size(); ++taken)
        product = product * (choices + taken) / (taken + 1);
    }
    return std::round(product);
  };
  // Less the one in which no thread makes a call.
  return count_without(never) - count_without(is_stoppable) + count_without(concerns_stop) - 1;
}

bool catalogue::is_pointless(const script& program) const {
  const auto has = [&](bool (*test)(const call_type&)) {
    return std::ranges::any_of(program.threads, [&](const call_list& calls) { return any_call(table_, calls, test); });
  };
  return std::ranges::all_of(program.threads, &call_list::empty) || (has(requests_stop) && !has(is_stoppable));
}

script catalogue::assemble(const section& within, const selection& chosen) const {
  script made{within.start, std::vector<call_list>(shape_.threads), ending_};
  for (const group& each : within.groups) {
    for (const unsigned thread : each.threads) made.threads[thread] = each.choices[chosen[thread]];
  }
  return made;
}

/// Gives false after the last selection.
bool catalogue::advance(const section& within, selection& chosen) {
  for (const group& each : within.groups) {
    for (std::size_t place = each.threads.size(); place-- > 0;) {
      const std::size_t next = chosen[each.threads[place]] + 1;
      if (next == each.choices.size()) continue;
      for (; place < each.threads.size(); ++place) chosen[each.threads[place]] = next;
      return true;
    }
    for (const unsigned thread : each.threads) chosen[thread] = 0;
  }
  return false;
}

void catalogue::visit_all(const visitor& visit) const {
  for (const section& each : sections_) {
    selection chosen(shape_.threads);
    do {
      const script program = assemble(each, chosen);
      if (!is_pointless(program) && !visit(program)) return;
    } while (advance(each, chosen));
  }
}

void catalogue::visit_sample(std::uint64_t count, std::uint64_t seed, const visitor& visit) const {
  // The engine is the same in every standard library; its distributions are not.
  std::mt19937_64 random(seed);
  for (std::set<std::pair<std::size_t, selection>> seen; seen.size() < count;) {
    const std::size_t index = random() % sections_.size();
    selection chosen(shape_.threads);
    for (const group& each : sections_[index].groups) {
      selection drawn(each.threads.size());
      std::ranges::generate(drawn, [&] { return random() % each.choices.size(); });
      std::ranges::sort(drawn);
      for (std::size_t place = 0; place < drawn.size(); ++place) chosen[each.threads[place]] = drawn[place];
    }
    const script program = assemble(sections_[index], chosen);
    if (!is_pointless(program) && seen.emplace(index, chosen).second && !visit(program)) return;
  }
}

}  // namespace aqs::check::detail
