#include <iomanip>
#include <iostream>
#include <string>
#include <vector>

#include "reduction_names.hpp"
#include "reports.hpp"
#include "self_checks.hpp"
#include "workers.hpp"

namespace aqs::check::detail {
namespace {

/// Empty if there is none.
std::string difference(const result& plain, const result& reduced) {
  if (reduced.verdict != plain.verdict) return "gives " + std::string(to_string(reduced.verdict));
  if (plain.verdict != verdict::passed) return "";
  if (reduced.witnessed != plain.witnessed) return "differs in the witness";
  if (reduced.sites != plain.sites) return "runs other operations";
  return reduced.outcomes != plain.outcomes ? "has " + std::to_string(reduced.outcomes.size()) + " outcomes" : "";
}

nlohmann::json compare_searches(const job& run) {
  const auto without = [&run](bool reductions::* left_out) {
    options how = run.how;
    how.collect = true;
    how.reductions = {.from_states = 0};
    if (left_out != nullptr) how.reductions.*left_out = false;
    return watched_search(run.scenario->subject, how);
  };
  const result plain = without(&reductions::remembered_steps);
  const result all = without(nullptr);
  const auto answer = [&](const char* word, const std::string& reason) {
    return nlohmann::json{
        {"verdict", word},
        {"detail", std::string(to_string(plain.verdict)) + ", " + std::to_string(plain.outcomes.size()) +
                       " outcomes, " + with_commas(plain.states) + " states, reduced to " + with_commas(all.states) +
                       reason}};
  };
  if (plain.verdict == verdict::incomplete) return answer("unfinished", "");
  for (const auto& [name, member] : reduction_names()) {
    const bool is_with_all = member == &reductions::remembered_steps;
    const result found = is_with_all ? all : without(member);
    if (found.verdict == verdict::incomplete) return answer("unfinished", "");
    const std::string what = difference(plain, found);
    if (what.empty()) continue;
    std::string reason = is_with_all ? "; with all" : "; with all but " + name;
    return answer("DIFFERENT", reason.append(" it ").append(what));
  }
  return answer(all.reduced || run.scenario->subject.search_each ? "same" : "not reduced", "");
}

}  // namespace

int compare_reductions(const command& asked) {
  std::vector<job> runs = asked.runs;
  std::erase_if(runs, [](const job& run) { return run.how.search != search::exhaustive; });
  int status = 0;
  const auto print = [&](std::size_t index, const nlohmann::json& answer) {
    const std::string word = answer["verdict"];
    if (word == "DIFFERENT" || word == "FAILED") status = 1;
    if (status == 0 && word == "unfinished") status = 3;
    std::cout << std::left << std::setw(13) << word << std::setw(52) << runs[index].scenario->name << std::setw(12)
              << to_string(runs[index].how.memory) << answer["detail"].get<std::string>() << '\n';
  };
  const auto lose = [&](std::size_t index, const loss& lost) {
    print(index, {{"verdict", lost.overran ? "unfinished" : "FAILED"}, {"detail", lost.reason}});
  };
  const bool finished =
      run_all({runs.size(), asked.jobs, [&](std::size_t index) { return compare_searches(runs[index]); }, print,
               [&](std::size_t index) { return runs[index].scenario->name; }, lose});
  return status == 0 && !finished ? 3 : status;
}

}  // namespace aqs::check::detail
