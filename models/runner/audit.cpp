#include <algorithm>
#include <chrono>
#include <iomanip>
#include <iostream>
#include <map>
#include <tuple>

#include "report/names.hpp"
#include "self_checks.hpp"
#include "workers.hpp"

namespace aqs::check::detail {
namespace {

/// Each line costs a search of every scenario that runs it, so only the small ones take part.
constexpr std::uint64_t most_states = 120'000;
constexpr std::size_t probe_memory = std::size_t{8} << 20U;
/// A weakened line can make a loop read stale values for ever, in every scenario that runs it.
constexpr std::chrono::seconds default_time_limit{10};
constexpr std::size_t most_unfinished = 3;

struct line_of_source {
  std::string file;
  unsigned line = 0;

  auto operator<=>(const line_of_source&) const = default;
};

struct candidate {
  std::string function;
  std::string order;
  std::multimap<std::uint64_t, const job*> users;  ///< By their number of states.
};

std::map<line_of_source, candidate> find_candidates(const command& asked, bool& all_pass) {
  std::vector<const job*> weak;
  for (const job& run : asked.runs) {
    if (run.how.memory == memory_model::weak && run.how.search == search::exhaustive) weak.push_back(&run);
  }
  const auto probe = [&](std::size_t index) {
    options how = weak[index]->how;
    how.collect = true;
    how.memory_limit = probe_memory;
    const result found = watched_search(weak[index]->scenario->subject, how);
    nlohmann::json sites = nlohmann::json::array();
    for (const atomic_site& site : found.sites) {
      if (site.order == std::memory_order_relaxed || site.file.find(asked.audit) == std::string::npos) continue;
      sites.push_back({site.file, site.line, site.function.substr(0, site.function.find('<')), to_string(site.order)});
    }
    return nlohmann::json{{"verdict", to_string(found.verdict)}, {"states", found.states}, {"sites", sites}};
  };
  std::map<line_of_source, candidate> candidates;
  const auto gather = [&](std::size_t index, const nlohmann::json& found) {
    if (found["verdict"] == "incomplete") return;
    if (found["verdict"] != "passed") {
      std::cout << weak[index]->scenario->name << " fails as it is written\n";
      all_pass = false;
      return;
    }
    for (const nlohmann::json& site : found["sites"]) {
      candidate& each = candidates[{site[0], site[1]}];
      each.function = site[2];
      each.order = site[3];
      if (found["states"] <= most_states) each.users.emplace(found["states"], weak[index]);
    }
  };
  const auto name_of = [&](std::size_t index) { return weak[index]->scenario->name; };
  const auto lose = [&](std::size_t index, const loss& lost) {
    std::cout << name_of(index) << " fails as it is written: " << lost.reason << '\n';
    all_pass = false;
  };
  const bool finished = run_all({weak.size(), asked.jobs, probe, gather, name_of, lose});
  all_pass &= finished;
  return candidates;
}

/// "NAME (VERDICT)" for the first scenario that objects, or else "survives", or "undecided" and why.
std::string first_to_object(const line_of_source& place, const candidate& subject, std::memory_order order) {
  std::vector<std::string> unfinished;
  for (const auto& [states, run] : subject.users) {
    options how = run->how;
    how.weaken = {place.file, place.line, order};
    if (how.time_limit.count() == 0) how.time_limit = default_time_limit;
    const result found = watched_search(run->scenario->subject, how);
    if (found.verdict == verdict::incomplete) unfinished.push_back(run->scenario->name);
    if (unfinished.size() == most_unfinished) break;
    if (found.verdict != verdict::passed && found.verdict != verdict::incomplete)
      return run->scenario->name + " (" + std::string(to_string(found.verdict)) + ')';
  }
  if (unfinished.empty()) return subject.users.empty() ? "undecided: no small scenario runs it" : "survives";
  return "undecided: " + unfinished.front() + " does not finish";
}

}  // namespace

int audit_orders(const command& asked) {
  bool all_pass = true;
  const std::map<line_of_source, candidate> by_line = find_candidates(asked, all_pass);
  if (!all_pass) return 1;
  if (by_line.empty())
    throw usage_error("the scenarios run no ordered atomic operation under weak memory in a file that matches '" +
                      asked.audit + "'");
  const std::vector<std::pair<line_of_source, candidate>> lines(by_line.begin(), by_line.end());
  const auto place_of = [&](std::size_t index) {
    return short_place(lines[index].first.file.c_str(), lines[index].first.line);
  };
  const auto weaken = [&](std::size_t index) {
    return nlohmann::json(first_to_object(lines[index].first, lines[index].second, std::memory_order_relaxed));
  };
  std::map<std::size_t, std::string> answers;
  const auto keep = [&](std::size_t index, const nlohmann::json& answer) {
    answers[index] = answer.is_null() ? "undecided" : answer.get<std::string>();
  };
  run_all({lines.size(), asked.jobs, weaken, keep, place_of});

  std::size_t survivors = 0;
  std::size_t undecided = lines.size() - answers.size();
  for (const auto& [index, answer] : answers) {
    std::cout << std::left << std::setw(55) << place_of(index) << ' ' << std::setw(27) << lines[index].second.function
              << ' ' << lines[index].second.order << " -> relaxed  " << answer << '\n';
    if (answer == "survives") ++survivors;
    if (answer.starts_with("undecided")) ++undecided;
  }
  std::cout << lines.size() << " lines: " << lines.size() - survivors - undecided << " objected to, " << survivors
            << " survive, " << undecided << " undecided\n";
  return undecided > 0 ? 3 : 0;
}

}  // namespace aqs::check::detail
