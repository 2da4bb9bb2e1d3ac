#include "reports.hpp"

#include <algorithm>
#include <iomanip>
#include <set>
#include <sstream>

#include "../src/page.hpp"

namespace aqs::check::detail {
namespace {

constexpr int report_version = 1;

std::string text(const record& run, const char* key) { return run.value(key, ""); }

/// Some of the generated programs were searched, each of them exhaustively.
bool is_a_clean_sample(const result& found) {
  return found.verdict == verdict::passed && found.programs < found.all_programs &&
         found.programs == found.exhausted_programs;
}

/// What was searched, claiming no more than what finished.
std::string search_label(const job& run, const result& found) {
  if (!run.how.replay.empty()) return "replay";
  switch (run.how.search) {
    case search::exhaustive:
      if (is_a_clean_sample(found)) return "sample, seed " + std::to_string(run.how.seed);
      return found.exhaustive ? "exhaustive" : "not exhaustive";
    case search::full: return found.exhaustive ? "exhaustive (full)" : "full, rationed";
    case search::bounded: return "bounded to " + std::to_string(run.how.preemptions);
    case search::random: break;
  }
  return "random, seed " + std::to_string(run.how.seed);
}

std::string xml_escaped(const std::string& raw) {
  std::string escaped;
  for (const char letter : raw) {
    if (std::string_view("&<>\"").find(letter) != std::string_view::npos) {
      escaped += "&#" + std::to_string(letter) + ';';
    } else {
      // XML has no way to write other control characters.
      escaped += static_cast<unsigned char>(letter) < ' ' && letter != '\n' && letter != '\t' ? '?' : letter;
    }
  }
  return escaped;
}

}  // namespace

record make_record(const job& run, const result& found, double seconds) {
  record made{{"name", run.scenario->name},
              {"threads", run.scenario->subject.threads},
              {"memory", to_string(run.how.memory)},
              {"verdict", to_string(found.verdict)},
              {"exhaustive", found.exhaustive},
              {"executions", found.executions},
              {"seconds", seconds},
              {"search", search_label(run, found)},
              {"states", found.states},
              {"witnessed", found.witnessed},
              {"message", found.message},
              {"trace", found.trace},
              {"replay", found.replay},
              {"timeline", found.timeline}};
  if (found.all_programs > 0) made.update({{"programs", found.programs}, {"all_programs", found.all_programs}});
  return made;
}

bool has_passed(const record& run) { return text(run, "verdict") == "passed"; }
bool is_incomplete(const record& run) { return text(run, "verdict") == "incomplete"; }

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
  return out.str();
}

std::string json_report(std::vector<record> runs) {
  for (record& run : runs) run.erase("timeline");
  return nlohmann::json{{"version", report_version}, {"scenarios", runs}}.dump(2) + '\n';
}

std::string junit_report(const std::vector<record>& runs) {
  const auto incomplete = std::ranges::count_if(runs, is_incomplete);
  const auto failures = std::ssize(runs) - std::ranges::count_if(runs, has_passed) - incomplete;
  std::ostringstream out;
  out << "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n";
  out << R"(  <testsuite name="aqs-check" tests=")" << runs.size() << "\" failures=\"" << failures << "\" errors=\""
      << incomplete << "\">\n";
  for (const record& run : runs) {
    const std::string name = text(run, "name");
    out << "    <testcase classname=\"" << xml_escaped(name.substr(0, name.find('/'))) << "\" name=\""
        << xml_escaped(name) << " (" << text(run, "memory") << ", " << text(run, "search");
    out << ")\" time=\"" << std::fixed << std::setprecision(3) << run["seconds"].get<double>() << "\">";
    if (!has_passed(run)) {
      const char* const tag = is_incomplete(run) ? "error" : "failure";
      out << '<' << tag << " type=\"" << text(run, "verdict") << "\" message=\"" << xml_escaped(text(run, "message"))
          << "\">" << xml_escaped(text(run, "trace")) << "</" << tag << '>';
    }
    out << "</testcase>\n";
  }
  out << "  </testsuite>\n</testsuites>\n";
  return out.str();
}

std::string html_report(const std::vector<record>& runs) {
  const bool any_failed =
      !std::ranges::all_of(runs, [](const record& run) { return has_passed(run) || is_incomplete(run); });
  std::vector<page_entry> entries;
  std::set<std::string> shown;
  for (const record& run : runs) {
    if ((any_failed && has_passed(run)) || !shown.insert(text(run, "name")).second) continue;
    entries.push_back(
        {text(run, "name"), text(run, "verdict"), text(run, "message"), text(run, "replay"), text(run, "timeline")});
  }
  return render_page(entries);
}

}  // namespace aqs::check::detail
