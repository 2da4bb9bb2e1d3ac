#pragma once

#include <aqs/check/operation.hpp>
#include <aqs/check/options.hpp>
#include <atomic>
#include <compare>
#include <cstdint>
#include <iosfwd>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace aqs::check {

enum class verdict : std::uint8_t {
  passed,
  incomplete,  ///< The search reached a limit before it ended or found a failure.
  assertion,   ///< AQS_CHECK failed, an exception escaped, or the scenario aborted.
  deadlock,
  livelock,  ///< Threads keep running, and no schedule lets them all finish.
  data_race,
  use_after_free,
  leak,
  no_witness,  ///< An exhaustive search found no failure, but witness() never held.
  error,       ///< The scenario or the options cannot be checked; see the message.
};

std::string_view to_string(verdict value) noexcept;
std::string_view to_string(memory_model value) noexcept;
std::string_view to_string(search value) noexcept;
std::string_view to_string(timeouts value) noexcept;
std::string_view to_string(std::memory_order value) noexcept;
std::ostream& operator<<(std::ostream& out, verdict value);

/// An atomic operation in the source that some execution ran.
struct atomic_site {
  std::string file;
  unsigned line = 0;
  std::string function;
  operation what = operation::load;
  field on = field::other;
  std::memory_order order = std::memory_order_seq_cst;

  auto operator<=>(const atomic_site&) const = default;
};

struct result {
  check::verdict verdict = check::verdict::incomplete;
  /// The search ended with no failure, and no bound cut anything off.
  bool exhaustive = false;
  /// Paths followed to their end, or to a state that had been visited.
  std::uint64_t executions = 0;
  /// What went wrong, and the interleaving that led there.
  std::string trace;
  /// The token for options::replay that runs the traced execution again.
  std::string replay;

  /// The first line of the trace: what went wrong, or which limit was reached. For a search that
  /// passed and is not exhaustive, what it left out.
  std::string message;
  /// Distinct states, for search::exhaustive.
  std::uint64_t states = 0;
  /// The scenario has a witness(), and it held in some execution.
  bool witnessed = false;
  /// The traced execution as JSON, with the queues at each step. See to_html().
  std::string timeline;

  /// With options::collect: a digest of the scenario's memory for each way its threads can end.
  std::set<std::uint64_t> outcomes;
  std::set<atomic_site> sites;

  /// For generated programs: how many the shape has, how many got a verdict, and how many of those
  /// passed an exhaustive search. `exhaustive` needs all three to be equal.
  std::uint64_t all_programs = 0;
  std::uint64_t programs = 0;
  std::uint64_t exhausted_programs = 0;

  /// The search used options::reductions. A small one does not, nor one that they do not suit.
  bool reduced = false;
  /// The most threads that any execution had at once, those that had ended and were not joined included.
  unsigned threads = 0;
};

/// One self-contained page that steps through the result's execution. It needs a timeline.
std::string to_html(const result& found, std::string_view title);

}  // namespace aqs::check
