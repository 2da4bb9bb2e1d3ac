// Searches the programs of a shape one after another, and shrinks the first that fails.
#include <algorithm>
#include <aqs/check/detail/call_table.hpp>
#include <chrono>
#include <memory>
#include <utility>

#include "catalogue.hpp"
#include "run.hpp"
#include "script.hpp"
#include "search/search.hpp"
#include "search/token.hpp"

namespace aqs::check::detail {
namespace {

bool is_a_failure(const result& found) { return !found.replay.empty() && found.verdict != verdict::passed; }

/// The programs with a shorter start, or with one call or one idle thread fewer. The object may rely on
/// its start, and each call of the ending on those before it.
std::vector<script> smaller_than(const call_table& table, const script& program) {
  std::vector<script> all;
  for (const std::vector<std::string>& names : table.starts) {
    if (names.size() < program.start.size()) all.emplace_back(program).start = calls_named(table, names);
  }
  if (!program.ending.empty()) all.emplace_back(program).ending.pop_back();
  for (std::size_t thread = program.threads.size(); thread-- > 0;) {
    for (auto index = std::ssize(program.threads[thread]); index-- > 0;) {
      call_list& shortened = all.emplace_back(program).threads[thread];
      shortened.erase(shortened.begin() + index);
    }
  }
  for (auto thread = std::ssize(program.threads); thread-- > 0 && program.threads.size() > 1;) {
    if (!program.threads.begin()[thread].empty()) continue;
    std::vector<call_list>& fewer = all.emplace_back(program).threads;
    fewer.erase(fewer.begin() + thread);
  }
  return all;
}

class campaign {
 public:
  campaign(const call_table& table, std::uint32_t scenario, const options& how)
      : table_(table), scenario_(scenario), options_(how) {}

  [[nodiscard]] result replay() const {
    const token contents = decode(options_.replay);
    if (contents.scenario != scenario_) throw std::invalid_argument(token_is_anothers);
    const script program = from_text(table_, contents.calls);
    result found = signed_for(program, script_run(table_, program).search(options_));
    found.programs = 1;
    return found;
  }

  [[nodiscard]] result search(shape size) {
    const catalogue programs(table_, size);
    const bool takes_all = options_.sample == 0 || options_.sample >= programs.size();
    total_.verdict = verdict::passed;
    total_.exhaustive = takes_all;
    total_.all_programs = programs.size();
    const auto visit = [this](const script& program) { return add(program); };
    takes_all ? programs.visit_all(visit) : programs.visit_sample(options_.sample, options_.seed, visit);
    if (total_.verdict != verdict::passed) return total_;
    if (!takes_all && total_.message.empty()) total_.message = "only a sample of the programs was searched";
    if (size.threads > 1 && !has_used_the_checker_) {
      total_.verdict = verdict::error;
      total_.exhaustive = false;
      total_.message = nothing_to_interleave().message;
      total_.trace = "error: " + total_.message + '\n';
    }
    return total_;
  }

 private:
  /// Gives false if no more programs are to be searched.
  bool add(script program) {
    result found = search_one(program);
    total_.executions += found.executions;
    total_.states += found.states;
    total_.exhaustive &= found.exhaustive;
    total_.outcomes.merge(found.outcomes);
    total_.sites.merge(found.sites);
    if (found.verdict != verdict::incomplete) ++total_.programs;
    if (found.exhaustive) ++total_.exhausted_programs;
    if (found.verdict == verdict::passed) {
      if (total_.message.empty()) total_.message = found.message;
      return true;
    }
    if (is_a_failure(found)) {
      shrink(program, found);
    } else {
      found.message += ", in the program: " + describe(table_, program);
      found.trace = std::string(to_string(found.verdict)) + ": " + found.message + '\n';
    }
    total_.verdict = found.verdict;
    total_.message = found.message;
    total_.trace = found.trace;
    total_.replay = found.replay;
    total_.timeline = found.timeline;
    // One program that is too large says nothing about the rest, in which a failure may wait.
    return found.verdict == verdict::incomplete && !is_out_of_time();
  }

  /// Sets program.tells_of_returns if that form had to decide.
  [[nodiscard]] result search_one(script& program) {
    if (is_out_of_time()) {
      result nothing;
      nothing.message = time_limit::reached().message;
      return nothing;
    }
    options how = options_;
    if (how.time_limit.count() > 0) how.time_limit = std::max(time_left(), decltype(how.time_limit)(1e-9));
    program.tells_of_returns = false;
    script_run plain(table_, program);
    result found = plain.search(how);
    has_used_the_checker_ |= plain.has_used_the_checker();
    if (plain.has_objected() && found.timeline.find(R"("stale":true)") != std::string::npos) {
      program.tells_of_returns = true;
      found = script_run(table_, program).search(how);
    }
    return signed_for(program, std::move(found));
  }

  void shrink(script& program, result& found) {
    for (bool shrank = true; shrank;) {
      shrank = false;
      for (script& smaller : smaller_than(table_, program)) {
        if (smaller.size() == 0 || !keeps_restrictions(table_, smaller)) continue;
        result again = search_one(smaller);
        if (again.verdict != found.verdict) continue;
        program = smaller;
        found = std::move(again);
        shrank = true;
        break;
      }
    }
  }

  /// Makes the result's token name the scenario and the program.
  [[nodiscard]] result signed_for(const script& program, result found) const {
    if (found.replay.empty()) return found;
    token contents = decode(found.replay);
    contents.scenario = scenario_;
    contents.calls = to_text(table_, program);
    found.replay = encode(contents);
    return found;
  }

  [[nodiscard]] std::chrono::duration<double> time_left() const {
    return options_.time_limit - (std::chrono::steady_clock::now() - started_);
  }
  [[nodiscard]] bool is_out_of_time() const { return options_.time_limit.count() > 0 && time_left().count() <= 0; }

  const call_table& table_;
  std::uint32_t scenario_;
  const options& options_;
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  result total_;
  bool has_used_the_checker_ = false;
};

}  // namespace

program generate(call_table table, shape size, std::string identity) {
  if (std::ranges::any_of(table.calls, &call_type::is_stoppable)) table.calls.push_back({.name = "request_stop()"});
  program all;
  all.identity = std::move(identity);
  all.threads = size.threads;
  all.search_each = [shared = std::make_shared<const call_table>(std::move(table)), size,
                     scenario = scenario_id(all)](const options& how) {
    campaign searches(*shared, scenario, how);
    return how.replay.empty() ? searches.search(size) : searches.replay();
  };
  return all;
}

}  // namespace aqs::check::detail
