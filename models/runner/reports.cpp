#include "reports.hpp"

#include <algorithm>
#include <iomanip>
#include <map>
#include <set>
#include <sstream>
#include <tuple>
#include <utility>

#include "report/page.hpp"
#include "text.hpp"

namespace aqs::check::detail {
namespace {

constexpr int report_version = 1;

std::string text(const record& run, const char* key) { return run.value(key, ""); }

/// Some of the generated programs were searched, each of them exhaustively.
bool is_a_clean_sample(const result& found) {
  return found.verdict == verdict::passed && found.programs < found.all_programs &&
         found.programs == found.exhausted_programs;
}

/// What was asked for, however it turned out.
std::string plan_label(const job& run) {
  if (!run.how.replay.empty()) return "replay";
  switch (run.how.search) {
    case search::exhaustive:
      if (run.scenario->subject.search_each && run.how.sample > 0)
        return "sample, seed " + std::to_string(run.how.seed);
      return "exhaustive";
    case search::full: return "exhaustive (full)";
    case search::bounded: return "bounded to " + std::to_string(run.how.preemptions);
    case search::random: break;
  }
  return "random, seed " + std::to_string(run.how.seed);
}

/// What was searched, claiming no more than what finished.
std::string search_label(const job& run, const result& found) {
  if (!run.how.replay.empty()) return plan_label(run);
  if (run.how.search == search::exhaustive && !is_a_clean_sample(found))
    return found.exhaustive ? "exhaustive" : "not exhaustive";
  return run.how.search == search::full && !found.exhaustive ? "full, rationed" : plan_label(run);
}

/// Tells a scenario's searches apart. It depends on the job alone, so that a CI server can follow one
/// test from run to run.
std::string title_of(const job& run) {
  const std::string deadlines =
      run.how.timeouts == timeouts::anywhere ? "" : ", timeouts " + std::string(to_string(run.how.timeouts));
  return valid_utf8(run.scenario->name) + " (" + std::string(to_string(run.how.memory)) + ", " + plan_label(run) +
         deadlines + ')';
}

std::string junit_outcome(const record& run) {
  const std::string message = text(run, "message");
  if (has_passed(run)) return message.empty() ? "" : "<system-out>" + xml_text(message) + "</system-out>";
  const std::string tag = is_incomplete(run) ? "error" : "failure";
  return '<' + tag + " type=\"" + text(run, "verdict") + "\" message=\"" + xml_attribute(message) + "\">" +
         xml_text(text(run, "trace")) + "</" + tag + '>';
}

/// The searches that the page lists, failures first. Those of a scenario that say the same count as one.
std::vector<std::size_t> worth_showing(const std::vector<job>& jobs, const std::vector<record>& runs) {
  const bool any_failed = std::ranges::any_of(runs, has_failed);
  std::set<std::tuple<const registered*, std::string, std::string>> said;
  std::vector<std::size_t> shown;
  for (std::size_t index = 0; index < runs.size(); ++index) {
    const record& run = runs[index];
    if (any_failed && has_passed(run) && text(run, "message").empty()) continue;
    if (said.emplace(jobs[index].scenario, text(run, "verdict"), text(run, "message")).second) shown.push_back(index);
  }
  std::ranges::sort(shown, {}, [&](std::size_t index) { return std::pair(!has_failed(runs[index]), index); });
  return shown;
}

}  // namespace

record make_record(const job& run, const result& found, double seconds) {
  record made{{"name", valid_utf8(run.scenario->name)},
              {"threads", std::max(run.scenario->subject.threads, found.threads)},
              {"memory", to_string(run.how.memory)},
              {"verdict", to_string(found.verdict)},
              {"exhaustive", found.exhaustive},
              {"executions", found.executions},
              {"seconds", seconds},
              {"search", search_label(run, found)},
              {"states", found.states},
              {"witnessed", found.witnessed},
              {"message", valid_utf8(found.message)},
              {"trace", valid_utf8(found.trace)},
              {"replay", found.replay},
              {"timeline", found.timeline}};
  if (found.all_programs > 0) made.update({{"programs", found.programs}, {"all_programs", found.all_programs}});
  if (run.how.timeouts != timeouts::anywhere) made["timeouts"] = to_string(run.how.timeouts);
  return made;
}

bool has_passed(const record& run) { return text(run, "verdict") == "passed"; }
bool is_incomplete(const record& run) { return text(run, "verdict") == "incomplete"; }
bool has_failed(const record& run) { return !has_passed(run) && !is_incomplete(run); }

std::string with_commas(std::uint64_t number) {
  std::string digits = std::to_string(number);
  for (std::size_t position = digits.size(); position > 3; position -= 3) digits.insert(position - 3, ",");
  return digits;
}

std::string summary_line(const record& run, std::size_t name_width) {
  std::ostringstream out;
  out << std::left << std::setw(15) << text(run, "verdict") << std::setw(static_cast<int>(name_width) + 2)
      << text(run, "name");
  out << run["threads"] << " threads  " << std::setw(12) << text(run, "memory") << std::setw(17) << text(run, "search")
      << std::right;
  out << std::setw(12) << with_commas(run["executions"]) << " executions" << std::fixed << std::setprecision(2)
      << std::setw(8) << run["seconds"].get<double>() << " s";
  if (run.contains("programs"))
    out << "  " << with_commas(run["programs"]) << " of " << with_commas(run["all_programs"]) << " programs";
  if (run.contains("timeouts")) out << "  timeouts " << text(run, "timeouts");
  if (has_passed(run) && !text(run, "message").empty()) out << "  (" << on_one_line(text(run, "message")) << ')';
  return out.str();
}

std::string json_report(const std::vector<job>& /*jobs*/, const std::vector<record>& runs) {
  nlohmann::json report{{"version", report_version}, {"scenarios", runs}};
  for (record& run : report["scenarios"]) run.erase("timeline");
  return report.dump(2) + '\n';
}

std::string junit_report(const std::vector<job>& jobs, const std::vector<record>& runs) {
  const auto incomplete = std::ranges::count_if(runs, is_incomplete);
  const auto failures = std::ranges::count_if(runs, has_failed);
  std::ostringstream out;
  out << "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n";
  out << R"(  <testsuite name="aqs-check" tests=")" << runs.size() << "\" failures=\"" << failures << "\" errors=\""
      << incomplete << "\">\n";
  // Counted as written, since two names may differ only in what XML cannot hold.
  std::map<std::string, unsigned> uses;
  for (std::size_t index = 0; index < runs.size(); ++index) {
    const record& run = runs[index];
    const std::string name = text(run, "name");
    std::string title = xml_attribute(title_of(jobs[index]));
    if (const unsigned count = ++uses[title]; count > 1) title += " #" + std::to_string(count);
    out << "    <testcase classname=\"" << xml_attribute(name.substr(0, name.find('/'))) << "\" name=\"" << title
        << "\" time=\"" << std::fixed << std::setprecision(3) << run["seconds"].get<double>() << "\">"
        << junit_outcome(run) << "</testcase>\n";
  }
  out << "  </testsuite>\n</testsuites>\n";
  return out.str();
}

std::string html_report(const std::vector<job>& jobs, const std::vector<record>& runs) {
  const std::vector<std::size_t> shown = worth_showing(jobs, runs);
  std::map<const registered*, unsigned> entries_of;
  for (const std::size_t index : shown) ++entries_of[jobs[index].scenario];
  std::vector<page_entry> entries;
  entries.reserve(shown.size());
  for (const std::size_t index : shown) {
    const record& run = runs[index];
    entries.push_back({entries_of[jobs[index].scenario] > 1 ? title_of(jobs[index]) : text(run, "name"),
                       text(run, "verdict"), text(run, "message"), text(run, "replay"), text(run, "timeline")});
  }
  return render_page(entries);
}

}  // namespace aqs::check::detail
