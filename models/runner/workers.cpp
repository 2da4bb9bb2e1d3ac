#include "workers.hpp"

#include <poll.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <iostream>
#include <system_error>

namespace aqs::check::detail {
namespace {

volatile std::sig_atomic_t interrupted = 0;

struct child {
  std::size_t task;
  pid_t pid;
  int pipe;
  std::string output{};
  std::chrono::steady_clock::time_point started = std::chrono::steady_clock::now();
};

[[noreturn]] void be_child(const work& todo, std::size_t task, int pipe) noexcept {
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  const std::string output = todo.task(task).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
  for (std::string_view left = output; !left.empty();) {
    const ssize_t written = ::write(pipe, left.data(), left.size());
    if (written < 0 && errno != EINTR) break;
    if (written > 0) left.remove_prefix(static_cast<std::size_t>(written));
  }
  // Not _exit: coverage counters and the scenario's own output are written on the way out.
  std::exit(0);  // NOLINT(concurrency-mt-unsafe): a forked child has one thread.
}

child start(const work& todo, std::size_t task) {
  std::array<int, 2> ends{};
  std::cout.flush();
  const pid_t pid = ::pipe(ends.data()) == 0 ? ::fork() : -1;
  if (pid < 0) throw std::system_error(errno, std::generic_category(), "cannot start a worker");
  if (pid == 0) be_child(todo, task, ends[1]);
  ::close(ends[1]);
  return {task, pid, ends[0]};
}

/// Gives false at the end of the child's output.
bool read_some(child& from) {
  std::array<char, 65536> buffer{};
  const ssize_t size = ::read(from.pipe, buffer.data(), buffer.size());
  if (size > 0) from.output.append(buffer.data(), static_cast<std::size_t>(size));
  return size > 0 || (size < 0 && errno == EINTR);
}

void reap(const child& ended) {
  ::close(ended.pipe);
  while (::waitpid(ended.pid, nullptr, 0) < 0 && errno == EINTR) {
  }
}

void show_progress(std::string line) {
  if (::isatty(STDERR_FILENO) == 0) return;
  winsize window{};
  if (::ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0) line = line.substr(0, window.ws_col - 1U);
  std::cerr << "\r\x1b[K" << line << std::flush;
}

std::string progress_line(const work& todo, std::size_t done, const std::vector<child>& running) {
  std::string line = '[' + std::to_string(done) + '/' + std::to_string(todo.count) + ']';
  for (const child& each : running) {
    const auto elapsed =
        std::chrono::duration_cast<std::chrono::seconds>(std::chrono::steady_clock::now() - each.started);
    line += "  " + todo.label(each.task) + ' ' + std::to_string(elapsed.count()) + 's';
  }
  return line;
}

}  // namespace

bool run_all(const work& todo) {
  const auto previous_handler = std::signal(SIGINT, [](int /*number*/) { interrupted = 1; });
  std::vector<child> running;
  std::size_t started = 0;
  std::size_t done = 0;
  while (done < todo.count && interrupted == 0) {
    while (started < todo.count && running.size() < todo.jobs) running.push_back(start(todo, started++));
    show_progress(progress_line(todo, done, running));
    std::vector<pollfd> pipes;
    pipes.reserve(running.size());
    for (const child& each : running) pipes.push_back({.fd = each.pipe, .events = POLLIN, .revents = 0});
    ::poll(pipes.data(), pipes.size(), 250);
    for (std::size_t index = pipes.size(); index-- > 0;) {
      child& each = running[index];
      if (pipes[index].revents == 0 || read_some(each)) continue;
      reap(each);
      show_progress("");
      const nlohmann::json answer = nlohmann::json::parse(each.output, nullptr, false);
      todo.on_done(each.task, answer.is_discarded() ? nlohmann::json() : answer);
      std::cout.flush();
      running.erase(running.begin() + static_cast<std::ptrdiff_t>(index));
      ++done;
    }
  }
  for (const child& each : running) {
    ::kill(each.pid, SIGKILL);
    reap(each);
  }
  show_progress("");
  static_cast<void>(std::signal(SIGINT, previous_handler));
  return done == todo.count;
}

}  // namespace aqs::check::detail
