#include <algorithm>
#include <aqs/check/registry.hpp>
#include <chrono>
#include <filesystem>
#include <iostream>

#include "command_line.hpp"
#include "report_set.hpp"
#include "reports.hpp"
#include "self_checks.hpp"
#include "workers.hpp"

namespace aqs::check::detail {
namespace {

void complain(const char* program, const std::string& about) {
  std::cerr << std::filesystem::path(program).filename().string() << ": " << about << '\n';
}

record unfinished(const job& run, verdict kind, const std::string& why, double seconds = 0) {
  result found;
  found.verdict = kind;
  found.message = why;
  found.trace = found.message + '\n';
  return make_record(run, found, seconds);
}

record run_one(const command& asked, const job& run) {
  if (run.lacks_plan())
    return unfinished(
        run, verdict::error,
        "the scenario has no run plan, so nothing was searched; {{}} is the default plan, and {} is none");
  options how = run.how;
  how.trace_witness = !asked.html.empty();
  const auto start = std::chrono::steady_clock::now();
  const result found = watched_search(run.scenario->subject, how);
  return make_record(run, found, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
}

void print(const command& asked, const record& run, std::size_t name_width) {
  std::cout << summary_line(run, name_width) << '\n';
  if (has_passed(run) && run["search"] != "replay") return;
  std::cout << '\n' << run["trace"].get<std::string>();
  if (!run["replay"].get<std::string>().empty())
    std::cout << "replay: " << asked.program << " --replay " << run["replay"].get<std::string>() << '\n';
  std::cout << '\n';
}

/// Prints the last line, and gives the exit status.
int sum_up(const std::vector<record>& records) {
  const auto incomplete = std::ranges::count_if(records, is_incomplete);
  const auto failed = std::ranges::count_if(records, has_failed);
  if (records.empty()) std::cout << "this shard has no searches\n";
  std::cout << std::ranges::count_if(records, has_passed) << " passed, " << failed << " failed"
            << (incomplete > 0 ? ", " + std::to_string(incomplete) + " incomplete" : "") << '\n';
  if (failed > 0) return 1;
  return incomplete > 0 ? 3 : 0;
}

int run_scenarios(const command& asked) {
  std::size_t name_width = 0;
  for (const job& run : asked.runs) name_width = std::max(name_width, run.scenario->name.size());

  // Searches that Ctrl-C or a kill cuts off are reported as such, not left out.
  std::vector<record> records;
  records.reserve(asked.runs.size());
  for (const job& run : asked.runs) records.push_back(unfinished(run, verdict::incomplete, "interrupted"));
  report_set reports(asked, records);
  reports.save();

  const auto keep = [&](std::size_t index, const record& run) {
    records[index] = run;
    reports.note_change();
    // Before printing, which a closed pipe turns into the end of the process.
    reports.save_if_affordable();
    print(asked, run, name_width);
  };
  const auto lose = [&](std::size_t index, const loss& lost) {
    keep(index,
         unfinished(asked.runs[index], lost.overran ? verdict::incomplete : verdict::error, lost.reason, lost.seconds));
  };
  const bool finished = run_all({.count = asked.runs.size(),
                                 .jobs = asked.jobs,
                                 .task = [&](std::size_t index) { return run_one(asked, asked.runs[index]); },
                                 .on_done = keep,
                                 .label = [&](std::size_t index) { return asked.runs[index].scenario->name; },
                                 .on_lost = lose,
                                 .on_tick = [&] { reports.save_if_affordable(); }});
  reports.save();
  if (!finished) std::cout << "interrupted\n";
  const int status = sum_up(records);
  const std::vector<std::string> failures = reports.finish();
  for (const std::string& failure : failures) complain(asked.program.c_str(), failure);
  return failures.empty() ? status : 2;
}

int list_scenarios(const command& asked) {
  const registered* previous = nullptr;
  for (const job& run : asked.runs) {
    if (std::exchange(previous, run.scenario) != run.scenario) std::cout << run.scenario->name << '\n';
  }
  return 0;
}

}  // namespace

}  // namespace aqs::check::detail

int aqs::check::run_main(int argc, const char* const* argv) {
  try {
    const std::optional<detail::command> asked = detail::parse_command(argc, argv);
    if (!asked) return 0;
    if (asked->list) return detail::list_scenarios(*asked);
    if (!asked->audit.empty()) return detail::audit_orders(*asked);
    if (asked->compare_reductions) return detail::compare_reductions(*asked);
    return asked->cross_check ? detail::cross_check(*asked) : detail::run_scenarios(*asked);
  } catch (const std::runtime_error& mistake) {
    detail::complain(argv[0], mistake.what());
    return 2;
  }
}
