// From the arguments to the runs that they ask for.
#pragma once

#include <aqs/check/options.hpp>
#include <aqs/check/registry.hpp>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace aqs::check::detail {

/// Exit status 2.
struct usage_error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct job {
  const registered* scenario = nullptr;
  options how;

  /// Stands for a scenario that was registered with no run plan, which is reported as an error.
  [[nodiscard]] bool lacks_plan() const { return scenario->runs.empty() && how.replay.empty(); }
};

struct command {
  std::string program;
  std::vector<job> runs;
  unsigned jobs = 1;
  bool list = false;
  bool cross_check = false;
  bool compare_reductions = false;
  std::string audit;
  std::string json;
  std::string junit;
  std::string html;
};

/// Gives nothing after --help or --version. Throws usage_error.
std::optional<command> parse_command(int argc, const char* const* argv);

}  // namespace aqs::check::detail
