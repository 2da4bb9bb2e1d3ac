#include <unistd.h>

#include <algorithm>
#include <aqs/check/registry.hpp>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <map>

#include "command_line.hpp"
#include "reports.hpp"
#include "self_checks.hpp"
#include "workers.hpp"

namespace aqs::check::detail {
namespace {

/// Before the search, so that a mistyped path does not cost its results.
void require_writable(const std::string& file) {
  if (file.empty()) return;
  const std::filesystem::path path = std::filesystem::absolute(file);
  const std::filesystem::path probe = std::filesystem::exists(path) ? path : path.parent_path() / ".";
  if (std::filesystem::is_directory(path) || ::access(probe.c_str(), W_OK) != 0)
    throw usage_error("cannot write '" + file + "'");
}

void write_file(const std::string& file, const std::string& contents) {
  std::ofstream out(file);
  if (!(out << contents << std::flush)) throw usage_error("cannot write '" + file + "'");
}

record run_one(const command& asked, const job& run) {
  options how = run.how;
  how.trace_witness = !asked.html.empty();
  const auto start = std::chrono::steady_clock::now();
  const result found = explore(run.scenario->subject, how);
  return make_record(run, found, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
}

record unfinished(const job& run, verdict kind, const char* why) {
  result found;
  found.verdict = kind;
  found.message = why;
  found.trace = found.message + '\n';
  return make_record(run, found, 0);
}

void print(const command& asked, const record& run, std::size_t name_width) {
  std::cout << summary_line(run, name_width) << '\n';
  if (has_passed(run) && run["search"] != "replay") return;
  std::cout << '\n' << run["trace"].get<std::string>();
  if (!run["replay"].get<std::string>().empty())
    std::cout << "replay: " << asked.program << " --replay " << run["replay"].get<std::string>() << '\n';
  std::cout << '\n';
}

int run_scenarios(const command& asked) {
  for (const std::string& file : {asked.json, asked.junit, asked.html}) require_writable(file);
  std::size_t name_width = 0;
  for (const job& run : asked.runs) name_width = std::max(name_width, run.scenario->name.size());

  // Searches that Ctrl-C cuts off are reported as such, not left out.
  std::vector<record> records;
  records.reserve(asked.runs.size());
  for (const job& run : asked.runs) records.push_back(unfinished(run, verdict::incomplete, "interrupted"));
  const auto keep = [&](std::size_t index, const record& run) {
    records[index] = run.is_null() ? unfinished(asked.runs[index], verdict::error,
                                                "the search's process died; was it out of memory?")
                                   : run;
    print(asked, records[index], name_width);
  };
  const auto task = [&](std::size_t index) { return run_one(asked, asked.runs[index]); };
  if (!run_all({asked.runs.size(), asked.jobs, task, keep,
                [&](std::size_t index) { return asked.runs[index].scenario->name; }}))
    std::cout << "interrupted\n";

  const auto passed = std::ranges::count_if(records, has_passed);
  const auto incomplete = std::ranges::count_if(records, is_incomplete);
  const auto failed = std::ssize(records) - passed - incomplete;
  std::cout << passed << " passed, " << failed << " failed"
            << (incomplete > 0 ? ", " + std::to_string(incomplete) + " incomplete" : "") << '\n';
  if (!asked.json.empty()) write_file(asked.json, json_report(records));
  if (!asked.junit.empty()) write_file(asked.junit, junit_report(records));
  if (!asked.html.empty()) write_file(asked.html, html_report(records));
  if (failed > 0) return 1;
  return incomplete > 0 ? 3 : 0;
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
    return asked->cross_check ? detail::cross_check(*asked) : detail::run_scenarios(*asked);
  } catch (const std::runtime_error& mistake) {
    std::cerr << std::filesystem::path(argv[0]).filename().string() << ": " << mistake.what() << '\n';
    return 2;
  }
}
