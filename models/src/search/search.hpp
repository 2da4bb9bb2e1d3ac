#pragma once

#include <aqs/check/options.hpp>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "machine/machine.hpp"
#include "machine/time_limit.hpp"

namespace aqs::check::detail {

/// No execution is followed further than this.
inline constexpr std::size_t max_steps = 50'000;

struct finding {
  /// A failure, or verdict::incomplete with the limit that was reached.
  std::optional<failure> problem;
  schedule path;
  std::optional<schedule> witness;
  bool exhaustive = false;
  std::uint64_t executions = 0;
  std::uint64_t states = 0;
  /// The witness's schedule is numbered as under tracking::seq_cst_order.
  bool witness_has_order = false;
  /// The reduced search gave the answer.
  bool is_reduced = false;

  void note_witness(const schedule& moves, const tracking& tracked) {
    witness = moves;
    witness_has_order = tracked.seq_cst_order;
  }
};

inline bool has_a_witness(const program& subject) noexcept {
  return subject.witness != nullptr || subject.final_witness != nullptr;
}

inline failure out_of_memory() { return {verdict::incomplete, "the memory limit was reached"}; }

class stopwatch {
 public:
  explicit stopwatch(const options& how) : limit_(how.time_limit) {}

  [[nodiscard]] bool has_run_out() const {
    return limit_.count() > 0 && std::chrono::steady_clock::now() - start_ >= limit_;
  }

 private:
  std::chrono::duration<double> limit_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// A search must start over once the shadow has learned something. But one that goes on for a while learns more.
class learning_time {
 public:
  /// Call it from the first lesson on.
  [[nodiscard]] bool has_run_out(std::uint64_t states) noexcept {
    constexpr std::uint64_t least = 3000;
    if (end_ == 0) end_ = states + (states / 2) + least;
    return states > end_;
  }

 private:
  std::uint64_t end_ = 0;
};

inline failure not_deterministic() {
  return {verdict::error,
          "the scenario is not deterministic: the same schedule gave two different executions. It must not depend on "
          "globals that it changes, real time, random numbers or addresses from malloc; use choose() for a choice"};
}

inline failure nothing_to_interleave() {
  return {verdict::error,
          "no thread reaches an operation of the checker, so each ran from start to end and nothing was interleaved. "
          "The checker does not see std::atomic, std::mutex, aqs::mutex or plain members; use aqs::check::atomic, "
          "aqs::basic_mutex<aqs::check::platform> and aqs::check::var"};
}

struct scope {
  /// The search is of the states that follow these moves.
  schedule way_in{};
  std::uint64_t most_states = ~std::uint64_t{0};
};

/// Depth first through every state, visiting equal states once. It adds to `found`, and gives false if there are
/// too many states.
[[nodiscard]] bool search_depth_first(machine& subject, const options& how, finding& found, const scope& within);

/// Looks for a failure, above all a livelock, among the states that follow some moves of another search. It adds only
/// that to `found`, and gives the number of states.
std::uint64_t search_onwards(machine& subject, const options& how, finding& found, const scope& within);

finding search_exhaustively(machine& subject, const options& how);

/// One of Relacy's own schedulers, which runs each execution from the start.
finding search_with_relacy(machine& subject, const options& how);

}  // namespace aqs::check::detail
