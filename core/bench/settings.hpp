// Conditions other than an idle machine, each of which holds while its object exists.
#pragma once

#include <sched.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <system_error>
#include <thread>
#include <vector>

#include "harness.hpp"

namespace bench {

/// Keeps the calling thread, and those that it starts, on the core where it is.
class on_one_core {
 public:
  on_one_core() {
    cpu_set_t one{};
    CPU_SET(static_cast<std::size_t>(sched_getcpu()), &one);
    if (sched_getaffinity(0, sizeof before_, &before_) != 0 || sched_setaffinity(0, sizeof one, &one) != 0)
      throw std::system_error(errno, std::generic_category(), "cannot pin to one core");
  }
  on_one_core(const on_one_core&) = delete;
  on_one_core& operator=(const on_one_core&) = delete;
  ~on_one_core() { sched_setaffinity(0, sizeof before_, &before_); }

 private:
  cpu_set_t before_{};
};

/// Keeps each core busy with another process, as on a machine that has other work to do.
class busy_neighbours {
 public:
  busy_neighbours() {
    const pid_t parent = getpid();
    while (children_.size() < std::thread::hardware_concurrency()) {
      const pid_t child = fork();
      if (child < 0) throw std::system_error(errno, std::generic_category(), "cannot start a neighbour");
      if (child == 0) {
        for (std::uint64_t value = 1; getppid() == parent;) work(1'000'000, value);
        _exit(0);
      }
      children_.push_back(child);
    }
  }
  busy_neighbours(const busy_neighbours&) = delete;
  busy_neighbours& operator=(const busy_neighbours&) = delete;
  ~busy_neighbours() {
    for (const pid_t child : children_) {
      kill(child, SIGKILL);
      waitpid(child, nullptr, 0);
    }
  }

 private:
  std::vector<pid_t> children_;
};

}  // namespace bench
