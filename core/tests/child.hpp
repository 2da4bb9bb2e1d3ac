#pragma once

#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>

/// Forks, and expects `body` to give true in the child, which then runs its global destructors.
testing::AssertionResult holds_in_a_child(auto body) {
  static_cast<void>(std::fflush(nullptr));
  const pid_t child = fork();
  if (child == 0) {
    alarm(20);
    std::exit(body() ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  if (status == 0) return testing::AssertionSuccess();
  if (!WIFSIGNALED(status)) return testing::AssertionFailure() << "the child gave false";
  return testing::AssertionFailure() << (WTERMSIG(status) == SIGALRM ? "the child hung" : "the child crashed");
}
