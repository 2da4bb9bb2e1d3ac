// Scenarios for the command-line runner.
#pragma once

#include <aqs/check/explore.hpp>
#include <aqs/check/options.hpp>
#include <concepts>
#include <string>
#include <utility>
#include <vector>

namespace aqs::check {

/// One search of a scenario, and one line of the runner's output.
struct run_plan {
  check::options options{};
  /// Left out unless the runner is given --deep.
  bool deep = false;
};

namespace detail {

struct registered {
  std::string name;
  program subject;
  std::vector<run_plan> runs;
};

std::vector<registered>& registry();

}  // namespace detail

/// Adds a Scenario made from `args` to the runner, under a name of the form "family/case".
template <scenario Scenario, unsigned Threads, std::copy_constructible... Args>
bool add_scenario(std::string name, std::vector<run_plan> runs = {run_plan{}}, const Args&... args) {
  detail::program subject = detail::erase<Scenario, Threads>(args...);
  subject.identity = name;
  detail::registry().push_back({std::move(name), std::move(subject), std::move(runs)});
  return true;
}

/// The runner, in aqs::check_main. That target's main() only calls this, and yours may instead.
int run_main(int argc, const char* const* argv);

}  // namespace aqs::check

#define AQS_DETAIL_JOIN_NOW(a, b) a##b
#define AQS_DETAIL_JOIN(a, b) AQS_DETAIL_JOIN_NOW(a, b)

/// At namespace scope: AQS_SCENARIO("family/case", Type, threads);
#define AQS_SCENARIO(name, ...)                                                    \
  [[maybe_unused]] static const bool AQS_DETAIL_JOIN(aqs_scenario_, __COUNTER__) = \
      ::aqs::check::add_scenario<__VA_ARGS__>(name)
