// Partial-order reduction: from each state, every thread takes as many steps as no other thread could tell apart.
//
// Each thread has a *stride*: some steps that go one way only, its *run-up*, and then a last step that may go any
// number of ways. No step of a run-up conflicts with any step of another thread's stride. So in whatever execution
// goes on from the state, the first thread to complete its stride might as well have taken it whole, at once. Only
// those successors are needed. (Cartesian partial-order reduction, after Gueta, Flanagan, Yahav and Sagiv.)
//
// Steps conflict if one writes a part or a cell that the other uses. It is not known what a step reads of the world.
// So a run-up leaves the world alone, and must go the same way in each world that another's last step leaves behind.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "walker.hpp"

namespace aqs::check::detail {

class strides final : successor_sink {
 public:
  static constexpr unsigned longest_run_up = 31;

  struct ending {
    state reached;
    memory_step memory;
    bool is_fresh = false;
    bool was_dropped = false;
    bool is_final = false;
  };
  /// A thread, and how many steps it has taken from the state.
  struct place {
    unsigned thread = 0;
    unsigned run_up = 0;
  };

  strides(walker& successors, bool has_run_ups) : walker_(successors), has_run_ups_(has_run_ups) {}

  /// Gives the threads that have a stride, or 0 if some step has been put off.
  [[nodiscard]] unsigned plan(const state& from, const memory_state& memory);
  [[nodiscard]] unsigned run_up_of(unsigned thread) const noexcept { return lanes_[thread].run_up; }
  [[nodiscard]] std::span<const ending> endings_of(unsigned thread) const noexcept {
    return lanes_[thread].last->all();
  }
  /// Where plan() was when it threw a sighting.
  [[nodiscard]] place latest() const noexcept { return latest_; }

 private:
  /// One step of a thread, in every way.
  struct fan {
    std::vector<ending> endings;  ///< Those past `count` are kept for their storage.
    std::size_t count = 0;
    footprint touched;

    [[nodiscard]] std::span<const ending> all() const noexcept { return std::span(endings).first(count); }
  };
  struct lane {
    std::array<fan, 2> fans;
    fan* last = nullptr;
    unsigned run_up = 0;
    footprint of_run_up;
    std::array<id, longest_run_up + 1> steps{};  ///< Their numbers.
  };

  void take(const successor& next) override;
  void look_ahead(place where, const state& from, const memory_state& memory, fan& into);
  [[nodiscard]] bool lengthen(unsigned thread);
  [[nodiscard]] bool goes_the_same_way(unsigned thread, unsigned steps, const fan& others);
  [[nodiscard]] bool goes_the_same_way(unsigned thread, unsigned steps, const state& there);

  walker& walker_;
  bool has_run_ups_;
  std::array<lane, max_threads> lanes_;

  const state* from_ = nullptr;
  unsigned movers_ = 0;
  bool is_complete_ = true;
  place latest_;
  fan* filled_ = nullptr;
  std::array<state, 2> trial_;
  basic_cache<bool> is_the_same_;  ///< For a step and a world.
};

}  // namespace aqs::check::detail
