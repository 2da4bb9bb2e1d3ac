#include "worker.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <iostream>
#include <sstream>
#include <utility>

#include "posix.hpp"
#include "search/progress.hpp"

namespace aqs::check::detail {
namespace {

int pipe_to_parent = -1;

void tell_parent(const char* key, const nlohmann::json& value) {
  const nlohmann::json message{{key, value}};
  const std::string line = message.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + '\n';
  if (write_all(pipe_to_parent, line)) ::_exit(1);
}

[[noreturn]] void be_child(const std::function<nlohmann::json()>& task, pid_t parent, int pipe) noexcept {
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  // No signal comes for a parent that died before that call.
  if (::getppid() != parent) ::_exit(1);
  pipe_to_parent = pipe;
  progress::send_to([](std::uint64_t states) { tell_parent("states", states); });
  tell_parent("answer", task());
  // Not _exit: coverage counters and the scenario's own output are written on the way out.
  std::exit(0);  // NOLINT(concurrency-mt-unsafe): a forked child has one thread.
}

/// Seconds in which a search that has reached its limit can still trace a failure and free its memory.
double grace_after(double limit) { return std::max(5.0, limit / 10); }

}  // namespace

result watched_search(const program& subject, const options& how) {
  tell_parent("limit", how.time_limit.count());
  return explore(subject, how);
}

worker::worker(const std::function<nlohmann::json()>& task) {
  std::array<int, 2> ends{};
  std::cout.flush();
  const pid_t parent = ::getpid();
  if (::pipe2(ends.data(), O_CLOEXEC) == 0) pid_ = ::fork();
  if (pid_ < 0) throw std::system_error(last_error(), "cannot start a worker");
  if (pid_ == 0) be_child(task, parent, ends[1]);
  ::close(ends[1]);
  pipe_ = ends[0];
  ::fcntl(pipe_, F_SETFL, O_NONBLOCK);
}

worker::~worker() {
  if (!status_) kill();
  if (pipe_ >= 0) ::close(pipe_);
}

bool worker::attend() {
  // The pipe does not tell of the end: a scenario may close it early, or hand it to a child of its own.
  // Asking before reading means that all an ended process sent is read.
  if (int status = 0; ::waitpid(pid_, &status, WNOHANG) != 0) status_ = status;
  // A child that has just been heard may have been waiting for room in the pipe.
  if (!receive() && !status_ && is_overdue()) {
    overran_ = true;
    kill();
  }
  return status_.has_value();
}

bool worker::receive() {
  bool heard = false;
  while (pipe_ >= 0) {
    std::array<char, 65536> buffer{};
    const ssize_t size = ::read(pipe_, buffer.data(), buffer.size());
    if (size == 0) ::close(std::exchange(pipe_, -1));
    if (size <= 0) break;
    heard = true;
    std::string_view bytes(buffer.data(), static_cast<std::size_t>(size));
    for (std::size_t end = bytes.find('\n'); end != std::string_view::npos; end = bytes.find('\n')) {
      understand(std::exchange(unfinished_line_, "").append(bytes.substr(0, end)));
      bytes.remove_prefix(end + 1);
    }
    unfinished_line_ += bytes;
  }
  return heard;
}

void worker::understand(const std::string& line) {
  nlohmann::json message = nlohmann::json::parse(line, nullptr, false);
  if (message.contains("answer")) answer_.emplace(std::move(message["answer"]));
  if (message.contains("states")) states_ = message["states"];
  if (message.contains("limit")) {
    states_ = 0;
    // JSON has null for an infinite limit.
    limit_ = message["limit"].is_number() ? message["limit"].get<double>() : 0;
    search_started_ = age().count();
  }
}

bool worker::is_overdue() const { return limit_ > 0 && age().count() - search_started_ > limit_ + grace_after(limit_); }

void worker::kill() {
  ::kill(pid_, SIGKILL);
  int status = 0;
  while (::waitpid(pid_, &status, 0) < 0 && errno == EINTR) {
  }
  status_ = status;
}

loss worker::why_lost() const {
  std::ostringstream reason;
  if (overran_) {
    reason << "the search was killed " << grace_after(limit_) << " s after its time limit of " << limit_
           << " s; does the scenario loop or block for ever, perhaps in witness() or observe()?";
  } else if (WIFSIGNALED(*status_)) {
    const int number = WTERMSIG(*status_);
    // NOLINTNEXTLINE(concurrency-mt-unsafe): the runner has one thread.
    reason << "the search's process died of signal " << number << " (" << ::strsignal(number) << ')';
    if (number == SIGKILL) reason << "; was it out of memory?";
  } else {
    reason << "the search's process died with exit status " << WEXITSTATUS(*status_)
           << "; does the scenario call exit()?";
  }
  return {overran_, reason.str(), age().count()};
}

}  // namespace aqs::check::detail
