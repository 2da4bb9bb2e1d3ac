#include "command_line.hpp"

#include <fnmatch.h>
#include <sched.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <concepts>
#include <map>
#include <numeric>
#include <set>
#include <sstream>

#include "quantities.hpp"
#include "reduction_names.hpp"
#include "search/token.hpp"

namespace aqs::check::detail {
namespace {

struct selection {
  std::vector<std::string> globs;
  bool deep = false;
  std::string shard;
  std::string replay;
  std::string memory;
  std::string search;
  std::string timeouts;
  std::vector<std::string> without;
  bool unfold = false;
  std::optional<unsigned> preemptions;
  std::optional<std::uint64_t> executions;
  std::optional<std::uint64_t> seed;
  std::optional<std::uint64_t> sample;
  std::optional<std::chrono::duration<double>> time_limit;
  std::optional<std::size_t> memory_limit;
};

const std::map<std::string, search>& searches() {
  static const std::map<std::string, search> all{{"exhaustive", search::exhaustive},
                                                 {"full", search::full},
                                                 {"bounded", search::bounded},
                                                 {"random", search::random}};
  return all;
}

const std::map<std::string, timeouts>& timeout_rules() {
  static const std::map<std::string, timeouts> all{
      {"anywhere", timeouts::anywhere}, {"when_idle", timeouts::when_idle}, {"never", timeouts::never}};
  return all;
}

unsigned usable_cores() {
  cpu_set_t allowed;
  return ::sched_getaffinity(0, sizeof(allowed), &allowed) == 0 ? static_cast<unsigned>(CPU_COUNT(&allowed)) : 1;
}

std::size_t edit_distance(const std::string& from, const std::string& to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t i = 1; i < row.size(); ++i) {
      diagonal =
          std::exchange(row[i], std::min({row[i] + 1, row[i - 1] + 1, diagonal + (letter == to[i - 1] ? 0 : 1)}));
    }
  }
  return row.back();
}

std::string suggestion(const std::string& wrong, const std::vector<std::string>& known) {
  if (known.empty()) return "";
  return "; did you mean '" +
         *std::ranges::min_element(known, {}, [&](const std::string& each) { return edit_distance(wrong, each); }) +
         "'?";
}

bool matches(const std::string& glob, const registered& scenario) {
  return ::fnmatch(glob.c_str(), scenario.name.c_str(), 0) == 0 || scenario.name.starts_with(glob + '/');
}

[[noreturn]] void refuse_glob(const std::string& glob) {
  std::vector<std::string> known;
  for (const registered& each : registry()) {
    known.push_back(each.name);
    if (const std::size_t slash = each.name.find('/'); slash != std::string::npos)
      known.push_back(each.name.substr(0, slash) + "/*");
  }
  throw usage_error("no scenario matches '" + glob + "'" + suggestion(glob, known));
}

bool is_all_deep(const registered& scenario) {
  return !scenario.runs.empty() && std::ranges::all_of(scenario.runs, &run_plan::deep);
}

std::vector<const registered*> select_scenarios(const selection& asked) {
  std::set<std::string> names;
  for (const registered& each : registry()) {
    if (!names.insert(each.name).second) throw usage_error("two scenarios are named '" + each.name + "'");
  }
  if (registry().empty()) throw usage_error("this program has no scenarios; add one with AQS_SCENARIO");
  std::set<const registered*> chosen;
  for (const std::string& glob : asked.globs.empty() ? std::vector<std::string>{"*"} : asked.globs) {
    std::vector<const registered*> found;
    for (const registered& each : registry()) {
      if (matches(glob, each)) found.push_back(&each);
    }
    if (found.empty()) refuse_glob(glob);
    // A glob that names only deep scenarios asks for them.
    const auto is_deep = [](const registered* each) { return is_all_deep(*each); };
    if (!asked.deep && !std::ranges::all_of(found, is_deep)) std::erase_if(found, is_deep);
    chosen.insert(found.begin(), found.end());
  }
  std::vector<const registered*> ordered(chosen.begin(), chosen.end());
  std::ranges::sort(ordered, {},
                    [](const registered* each) { return std::pair(each->name.substr(0, each->name.find('/')), each); });
  return ordered;
}

options adjusted(options how, const selection& asked) {
  if (!asked.memory.empty()) how.memory = asked.memory == "weak" ? memory_model::weak : memory_model::sequential;
  if (!asked.search.empty()) how.search = searches().at(asked.search);
  if (!asked.timeouts.empty()) how.timeouts = timeout_rules().at(asked.timeouts);
  for (const std::string& name : asked.without) how.reductions.*reduction_names().at(name) = false;
  how.unfold |= asked.unfold;
  how.preemptions = asked.preemptions.value_or(how.preemptions);
  how.executions = asked.executions.value_or(how.executions);
  how.seed = asked.seed.value_or(how.seed);
  how.sample = asked.sample.value_or(how.sample);
  how.time_limit = asked.time_limit.value_or(how.time_limit);
  how.memory_limit = asked.memory_limit.value_or(how.memory_limit);
  return how;
}

std::vector<job> replay_job(const selection& asked) {
  token contents;
  try {
    contents = decode(asked.replay);
  } catch (const std::invalid_argument& mistake) {
    throw usage_error(mistake.what());
  }
  selection everything = asked;
  everything.deep = true;
  options how{.memory = contents.memory, .replay = asked.replay};
  how.timeouts = contents.timeouts;
  how.unfold = asked.unfold;
  how.time_limit = asked.time_limit.value_or(how.time_limit);
  for (const registered* each : select_scenarios(everything)) {
    if (scenario_id(each->subject) == contents.scenario) return {{each, how}};
  }
  throw usage_error(token_is_anothers);
}

std::vector<job> take_shard(const std::vector<job>& all, const std::string& shard) {
  std::istringstream in(shard);
  int index = 0;
  int count = 0;
  char slash = 0;
  if (!(in >> index >> slash >> count) || slash != '/' || !in.eof() || index < 1 || index > count) {
    throw usage_error("--shard takes K/N with K from 1 to N, not '" + shard + "'");
  }
  std::vector<job> mine;
  for (auto position = static_cast<std::size_t>(index - 1); position < all.size();
       position += static_cast<std::size_t>(count))
    mine.push_back(all[position]);
  return mine;
}

std::vector<job> select_runs(const selection& asked, bool cross_checks) {
  if (!asked.replay.empty()) return replay_job(asked);
  std::vector<job> runs;
  const bool one_run_each = !asked.memory.empty() || !asked.search.empty();
  for (const registered* each : select_scenarios(asked)) {
    if (each->runs.empty()) runs.push_back({each, adjusted({}, asked)});
    for (const run_plan& plan : each->runs) {
      if (plan.deep && !asked.deep && !is_all_deep(*each)) continue;
      runs.push_back({each, adjusted(plan.options, asked)});
      if (one_run_each) break;
    }
  }
  // Before the runs are shared out, since a shard may well be empty.
  if (cross_checks && std::ranges::none_of(runs, [](const job& run) { return run.how.search == search::exhaustive; }))
    throw usage_error("there is nothing to compare: none of these searches is exhaustive");
  return asked.shard.empty() ? runs : take_shard(runs, asked.shard);
}

template <std::regular Value>
CLI::Option* add_limit(CLI::App& app, const char* flag, std::optional<Value>& limit, Value (*parse)(const std::string&),
                       const char* help) {
  const auto store = [flag, &limit, parse](const std::string& text) {
    try {
      limit = parse(text);
    } catch (const std::invalid_argument& mistake) {
      throw CLI::ValidationError(flag, mistake.what());
    }
  };
  return app.add_option_function<std::string>(flag, store, help);
}

void declare(CLI::App& app, command& out, selection& asked) {
  const CLI::Validator positive(
      [](const std::string& text) {
        return std::strtod(text.c_str(), nullptr) > 0 ? "" : "'" + text + "' is not a number above zero";
      },
      "");
  app.footer("Exit status: 0 all passed; 1 a failure; 2 bad usage; 3 something is incomplete.");
  app.set_version_flag("--version", "aqs-check " AQS_VERSION);
  app.add_option("GLOB", asked.globs, "Scenarios to run, as family/case with * and ?; all by default")->type_name("");
  app.add_flag("--list", out.list, "Print the names of the scenarios, and run none");
  app.add_flag("--deep", asked.deep, "Add the searches that take minutes");
  app.add_option("-j,--jobs", out.jobs, "Searches at once; one a core by default")->type_name("N")->check(positive);
  app.add_option("--shard", asked.shard, "Run the Kth of N equal parts")->type_name("K/N");
  CLI::Option* const replay =
      app.add_option("--replay", asked.replay, "Run the one execution that a failure printed")->type_name("TOKEN");
  replay->transform(trimmed)->check([](const std::string& text) { return text.empty() ? "the token is empty" : ""; });

  const auto report = [&](const char* name, std::string& file, const char* help) {
    return app.add_option(name, file, help)->type_name("FILE")->group("Reports");
  };
  CLI::Option* const json = report("--json", out.json, "Write one entry a search");
  CLI::Option* const junit = report("--junit", out.junit, "Write JUnit XML");
  CLI::Option* const html =
      report("--html", out.html, "Write a page that steps through each failure, or each witness if none failed");

  const char* const group = "Search";
  app.add_option("--memory", asked.memory, "Run each scenario once, under this memory model")
      ->type_name("")
      ->check(CLI::IsMember({"weak", "sequential"}))
      ->group(group);
  app.add_option("--search", asked.search, "Run each scenario once, with this search")
      ->type_name("")
      ->check(CLI::IsMember(searches()))
      ->group(group);
  app.add_option("--timeouts", asked.timeouts, "When a deadline may pass, in place of each scenario's own choice")
      ->type_name("")
      ->check(CLI::IsMember(timeout_rules()))
      ->group(group);
  app.add_flag("--unfold", asked.unfold, "Show the steps inside each call of a library")->group(group);
  app.add_option("--without", asked.without, "Switch a reduction off; remembered_steps takes all with it")
      ->type_name("")
      ->allow_extra_args(false)
      ->check(CLI::IsMember(reduction_names()))
      ->group(group);
  app.add_option("--preemptions", asked.preemptions, "The bound of a bounded search")->type_name("N")->group(group);
  app.add_option("--executions", asked.executions, "The length of a random search")
      ->type_name("N")
      ->check(positive)
      ->group(group);
  app.add_option("--seed", asked.seed, "The seed of a random search, and of a sample")->type_name("N")->group(group);
  app.add_option("--sample", asked.sample, "How many of each set of generated programs to search")
      ->type_name("N")
      ->check(positive)
      ->group(group);
  add_limit(app, "--time-limit", asked.time_limit, parse_duration,
            "For each search: seconds, or 500ms, 90s, 5m, 1.5h; none by default")
      ->type_name("TIME")
      ->group(group);
  add_limit(app, "--memory-limit", asked.memory_limit, parse_size,
            "For each search: MiB, or 64K, 512M, 2G, 1T; 4G by default")
      ->type_name("SIZE")
      ->group(group);

  const char* const checks = "Checking the checks";
  CLI::Option* const audit = app.add_option(
      "--audit", out.audit,
      "Weaken each atomic operation in the files whose path contains TEXT, and print which scenario objects");
  audit->group(checks)->excludes(replay, json, junit, html);
  CLI::Option* const cross =
      app.add_flag("--cross-check", out.cross_check,
                   "Compare the outcomes of the exhaustive search with those of Relacy's full search");
  cross->group(checks)->excludes(replay, json, junit, html, audit);
  app.add_flag("--compare-reductions", out.compare_reductions,
               "Compare the search with no reduction, with all, and with all but each one")
      ->group(checks)
      ->excludes(replay, json, junit, html, audit, cross);
}

[[noreturn]] void refuse_flag(const CLI::App& app, const std::string& flag) {
  std::vector<std::string> known;
  for (const CLI::Option* option : app.get_options()) {
    for (const std::string& name : option->get_lnames()) known.push_back("--" + name);
  }
  throw usage_error("unknown option '" + flag + "'" + suggestion(flag.substr(0, flag.find('=')), known));
}

}  // namespace

std::optional<command> parse_command(int argc, const char* const* argv) {
  command out;
  out.program = argv[0];
  out.jobs = usable_cores();
  selection asked;
  CLI::App app("Model-checks scenarios in every interleaving.");
  declare(app, out, asked);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    app.exit(request);
    return std::nullopt;
  } catch (const CLI::ExtrasError&) {
    refuse_flag(app, app.remaining().front());
  } catch (const CLI::ParseError& mistake) {
    throw usage_error(mistake.what());
  }
  out.runs = select_runs(asked, (out.cross_check || out.compare_reductions) && !out.list);
  return out;
}

}  // namespace aqs::check::detail
