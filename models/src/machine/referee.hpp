#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace aqs::check::detail {

struct objection {
  /// The results are in order, and the fault is that something waits.
  bool is_to_waiting = false;
  std::string message;
};

/// For a scenario in which threads may rightly wait for ever. It runs outside the scenario's threads.
class referee {
 public:
  referee() = default;
  referee(const referee&) = delete;
  referee& operator=(const referee&) = delete;
  virtual ~referee() = default;

  /// Asked on operation::judge, and at a standstill: a deadlock or a livelock.
  virtual std::optional<objection> judge(bool is_standstill) = 0;

  /// After each search. Some of its scenarios may rightly make no operation.
  virtual void note_use_of_the_checker(bool was_used) = 0;

  /// A trace's line for an operation::note. It is called for the traced execution alone.
  virtual std::string narrate(std::uint64_t note, std::uint64_t value) = 0;
  /// What goes above that trace.
  [[nodiscard]] virtual std::vector<std::string> summary() const = 0;
};

}  // namespace aqs::check::detail
