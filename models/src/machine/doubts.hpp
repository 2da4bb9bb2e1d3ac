// What a scenario has done that the checker cannot model, over all its executions, and which verdicts that
// casts doubt on.
#pragma once

#include <aqs/check/result.hpp>
#include <cstdint>
#include <optional>
#include <string>

#include "heap.hpp"

namespace aqs::check::detail {

class doubts {
 public:
  void note_real_lock() noexcept { has_used_a_real_lock_ = true; }
  /// `is_compared` if the thread has made no deadline of its last reading.
  void note_real_clock(bool is_compared) noexcept {
    has_read_a_clock_ = true;
    has_measured_time_ |= is_compared;
  }

  /// An instrumented program has done what could tell how long things took.
  void note_measured_time() noexcept { has_measured_time_ = true; }

  [[nodiscard]] bool has_used_a_real_lock() const noexcept { return has_used_a_real_lock_; }
  [[nodiscard]] bool has_measured_time() const noexcept { return has_measured_time_; }

  /// Call it after each step of several threads. A long search is looked at only now and then, and at its failure.
  [[nodiscard]] std::optional<std::string> of_a_native_lock(const heap& scenario, bool has_failed);

  /// The message for verdict::error, if the failure may come only of what the checker does not see.
  [[nodiscard]] std::optional<std::string> of_a_failure(verdict kind, const std::string& message,
                                                        bool has_gone_stale) const;

 private:
  bool has_used_a_real_lock_ = false;
  bool has_read_a_clock_ = false;
  bool has_measured_time_ = false;
  std::uint64_t steps_ = 0;
};

}  // namespace aqs::check::detail
