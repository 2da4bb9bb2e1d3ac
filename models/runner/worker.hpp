// One task in one child process. The child sends lines of JSON down a pipe: {"limit": SECONDS} as each
// search starts, so that the parent knows when to give up on it, {"states": COUNT} while it
// lasts, and last {"answer": ...}.
#pragma once

#include <sys/types.h>

#include <aqs/check/explore.hpp>
#include <chrono>
#include <functional>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>

namespace aqs::check::detail {

/// In a task: explore(), with the process killed if the search runs well past its time limit.
result watched_search(const program& subject, const options& how);

/// Why a task gave no answer.
struct loss {
  /// Killed for running past a time limit; otherwise it died.
  bool overran = false;
  std::string reason;
  double seconds = 0;
};

class worker {
 public:
  explicit worker(const std::function<nlohmann::json()>& task);
  worker(const worker&) = delete;
  worker& operator=(const worker&) = delete;
  /// Kills the process if it still runs.
  ~worker();

  /// To poll. Negative once the child has closed it.
  [[nodiscard]] int pipe() const { return pipe_; }
  [[nodiscard]] std::chrono::duration<double> age() const { return std::chrono::steady_clock::now() - started_; }
  /// Of the present search. Zero until it has run for a second.
  [[nodiscard]] std::uint64_t states() const { return states_; }

  /// Takes what the child has sent, and kills it if it is overdue. Gives true once it has ended.
  [[nodiscard]] bool attend();

  /// After the end: the answer, or else why there is none.
  [[nodiscard]] const std::optional<nlohmann::json>& answer() const { return answer_; }
  [[nodiscard]] loss why_lost() const;

 private:
  /// Gives whether there was anything.
  bool receive();
  void understand(const std::string& line);
  [[nodiscard]] bool is_overdue() const;
  void kill();

  pid_t pid_ = -1;
  int pipe_ = -1;
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  std::string unfinished_line_;
  /// The present search's limit, zero for none, and the worker's age at its start. In seconds.
  double limit_ = 0;
  double search_started_ = 0;
  std::uint64_t states_ = 0;
  std::optional<nlohmann::json> answer_;
  /// From waitpid, once the process has ended.
  std::optional<int> status_;
  bool overran_ = false;
};

}  // namespace aqs::check::detail
