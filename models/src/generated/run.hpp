// One generated program as a scenario, which keeps its history in its state and is judged by it.
//
// A call comes after those that had returned when it began. Under weak memory that asks too much of
// an object which uses release and acquire: a later call may read a stale value, and no caller could
// tell, since knowing that the earlier call has returned takes synchronization. So there is a second
// form, script::tells_of_returns, in which each return is a release store and each call begins with
// acquire loads. It has many more states, and no failure that the first form lacks.
#pragma once

#include <aqs/check/detail/call_table.hpp>
#include <aqs/check/explore.hpp>
#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "history.hpp"
#include "machine/referee.hpp"
#include "script.hpp"
#include "timetable.hpp"

namespace aqs::check::detail {

class script_run final : referee {
 public:
  script_run(const call_table& table, script calls);

  /// The token in the result does not name the script yet.
  [[nodiscard]] result search(const options& how);
  /// Whether the failure that search() gave is the specification's objection.
  [[nodiscard]] bool has_objected() const noexcept { return has_objected_; }
  [[nodiscard]] bool has_used_the_checker() const noexcept { return has_used_the_checker_; }

 private:
  class instance;

  std::optional<objection> judge(bool is_standstill) override;
  void note_use_of_the_checker(bool was_used) override { has_used_the_checker_ = was_used; }
  std::string narrate(std::uint64_t note, std::uint64_t value) override;
  [[nodiscard]] std::vector<std::string> summary() const override {
    return story_.lines(is_stuck_ ? "does not return" : "is under way");
  }

  const call_table& table_;
  script script_;
  std::vector<slot> slots_;
  /// The first slot of each thread, and then that of the ending.
  std::vector<unsigned> first_slots_;
  /// In the scenario's heap, and at one address in every execution.
  const history* history_ = nullptr;
  std::set<std::string> accepted_;
  timetable story_;
  stopwatch watch_{options{}};
  bool has_objected_ = false;
  bool has_used_the_checker_ = false;
  bool is_stuck_ = false;
};

}  // namespace aqs::check::detail
