// Runs tasks in child processes: an exploration owns its process's fibers, so that is the way to
// run several at once, and each gives all its memory back.
#pragma once

#include <cstddef>
#include <functional>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

namespace aqs::check::detail {

struct work {
  std::size_t count = 0;
  unsigned jobs = 1;
  /// In the child.
  std::function<nlohmann::json(std::size_t)> task;
  /// In the parent, as each task ends. Null stands for a child that died.
  std::function<void(std::size_t, const nlohmann::json&)> on_done;
  /// What the progress line calls a task.
  std::function<std::string(std::size_t)> label;
};

/// Shows progress if standard error is a terminal. Gives false if Ctrl-C cut the work short.
bool run_all(const work& todo);

}  // namespace aqs::check::detail
