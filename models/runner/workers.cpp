#include "workers.hpp"

#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <csignal>
#include <iostream>
#include <map>
#include <vector>

#include "posix.hpp"
#include "reports.hpp"

namespace aqs::check::detail {
namespace {

volatile std::sig_atomic_t interrupted = 0;

/// By task.
using pool = std::map<std::size_t, worker>;

void show_progress(std::string line) {
  if (::isatty(STDERR_FILENO) == 0) return;
  winsize window{};
  if (::ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0) line = line.substr(0, window.ws_col - 1U);
  std::cerr << "\r\x1b[K" << line << std::flush;
}

std::string progress_line(const work& todo, std::size_t done, const pool& running) {
  std::string line = '[' + std::to_string(done) + '/' + std::to_string(todo.count) + ']';
  for (const auto& [task, each] : running) {
    line += "  " + todo.label(task) + ' ' + std::to_string(static_cast<long>(each.age().count())) + 's';
    if (each.states() > 0) line += ", " + with_commas(each.states()) + " states";
  }
  return line;
}

void await_news(const pool& running) {
  int milliseconds = 250;
  std::vector<pollfd> pipes;
  pipes.reserve(running.size());
  for (const auto& [task, each] : running) {
    pipes.push_back({.fd = each.pipe(), .events = POLLIN, .revents = 0});
    // A child closes its pipe a moment before it can be waited for.
    if (each.pipe() < 0) milliseconds = 1;
  }
  ::poll(pipes.data(), pipes.size(), milliseconds);
}

void deliver(const work& todo, std::size_t task, const worker& ended) {
  show_progress("");
  if (ended.answer()) {
    todo.on_done(task, *ended.answer());
  } else if (todo.on_lost) {
    todo.on_lost(task, ended.why_lost());
  } else {
    std::cout << todo.label(task) << ": " << ended.why_lost().reason << '\n';
    todo.on_done(task, nlohmann::json());
  }
  std::cout.flush();
}

}  // namespace

bool run_all(const work& todo) {
  const scoped_signal ctrl_c(SIGINT, [](int /*number*/) { interrupted = 1; });
  // If whoever started the runner ignores this one, the children's exit statuses are thrown away.
  const scoped_signal child_ended(SIGCHLD, SIG_DFL);
  pool running;
  std::size_t started = 0;
  std::size_t done = 0;
  while (done < todo.count && interrupted == 0) {
    for (; started < todo.count && running.size() < todo.jobs; ++started)
      running.try_emplace(started, [&] { return todo.task(started); });
    show_progress(progress_line(todo, done, running));
    await_news(running);
    for (auto each = running.begin(); each != running.end();) {
      if (!each->second.attend()) {
        ++each;
        continue;
      }
      deliver(todo, each->first, each->second);
      each = running.erase(each);
      ++done;
    }
    if (todo.on_tick) todo.on_tick();
  }
  show_progress("");
  return done == todo.count;
}

}  // namespace aqs::check::detail
