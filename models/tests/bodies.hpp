// Scenarios written as one function for each thread.
#pragma once

#include <aqs/check/gtest.hpp>
#include <array>
#include <string>

namespace tests {

template <class State, std::size_t Threads>
struct with_bodies : State {
  std::array<void (*)(State&), Threads> bodies;

  explicit with_bodies(std::array<void (*)(State&), Threads> code) : bodies(code) {}
  void thread(unsigned index) { bodies.at(index)(*this); }
};

/// A failure must also replay, with the same trace. The reductions, which a small search does without, must agree.
template <class State>
aqs::check::result run(const aqs::check::options& how, auto... bodies) {
  constexpr std::size_t threads = sizeof...(bodies);
  using scenario = with_bodies<State, threads>;
  const std::array<void (*)(State&), threads> code{bodies...};
  aqs::check::result found = aqs::check::explore<scenario, threads>(how, code);
  aqs::check::options reduced = how;
  reduced.reductions.from_states = 0;
  if (found.states <= how.reductions.from_states && (found.exhaustive || !found.replay.empty()))
    EXPECT_EQ((aqs::check::explore<scenario, threads>(reduced, code).verdict), found.verdict);
  if (!found.replay.empty())
    EXPECT_EQ((aqs::check::explore<scenario, threads>({.replay = found.replay}, code).trace), found.trace);
  return found;
}

inline testing::AssertionResult is_proved(const aqs::check::result& found) {
  if (found.exhaustive) return testing::AssertionSuccess();
  return testing::AssertionFailure() << found.verdict << ": " << found.message << '\n' << found.trace;
}

/// The words may be in the message or the trace.
inline testing::AssertionResult gives(const aqs::check::result& found, aqs::check::verdict kind,
                                      const std::string& words = "") {
  if (found.verdict == kind && (found.message + found.trace).find(words) != std::string::npos)
    return testing::AssertionSuccess();
  return testing::AssertionFailure() << found.verdict << ": " << found.message << '\n' << found.trace;
}

}  // namespace tests
