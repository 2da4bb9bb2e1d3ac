// Seeded random executions, which find what most schedules hit long before an exhaustive search comes to it.
#pragma once

#include <cstdint>
#include <random>

#include "search.hpp"

namespace aqs::check::detail {

class sampler {
 public:
  sampler(machine& subject, const options& how) : machine_(subject), options_(how), random_(how.seed) {}

  /// Runs whole executions until about that many steps are taken. It notes a witness, and stops at a failure.
  void run(std::uint64_t steps, finding& found);

  /// During the last run().
  [[nodiscard]] bool has_grown_the_tracking() const noexcept { return has_grown_; }
  /// Whether some thread has run on alone for long, and never came back to a state.
  [[nodiscard]] bool has_met_a_long_loop() const noexcept { return has_met_a_long_loop_; }

 private:
  /// Gives the number of steps.
  std::size_t run_one(finding& found);
  [[nodiscard]] unsigned any_of(unsigned threads);
  [[nodiscard]] move next_move(unsigned last_thread, unsigned patience);
  void look_for_a_long_loop(unsigned thread);

  machine& machine_;
  const options& options_;
  std::mt19937_64 random_;
  bool has_grown_ = false;
  bool has_met_a_long_loop_ = false;
};

}  // namespace aqs::check::detail
