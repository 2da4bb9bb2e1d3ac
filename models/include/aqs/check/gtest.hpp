// For scenarios inside GoogleTest: EXPECT_TRUE(aqs::check::passes(aqs::check::explore<S, 2>())).
#pragma once

#include <gtest/gtest.h>

#include <aqs/check.hpp>

namespace aqs::check {

/// A failure carries the trace and the replay token.
inline testing::AssertionResult passes(const result& found) {
  if (found.verdict == verdict::passed)
    return testing::AssertionSuccess() << "passed in " << found.executions << " executions";
  testing::AssertionResult failure = testing::AssertionFailure() << '\n' << found.trace;
  if (!found.replay.empty()) failure << "to replay, set options::replay = \"" << found.replay << "\"\n";
  return failure;
}

}  // namespace aqs::check
