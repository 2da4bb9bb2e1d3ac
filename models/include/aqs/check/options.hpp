#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

namespace aqs::check {

enum class memory_model : std::uint8_t {
  weak,        ///< C++20's orders: a load may see any store that they allow.
  sequential,  ///< Every atomic operation acts as seq_cst.
};

enum class search : std::uint8_t {
  exhaustive,  ///< Every interleaving, with equal states visited once.
  full,        ///< Relacy's full search: every interleaving, one by one.
  bounded,     ///< Relacy's search of the interleavings with few preemptions.
  random,      ///< Relacy's random search.
};

/// When a deadline passes.
enum class timeouts : std::uint8_t {
  anywhere,   ///< At any point, or not at all.
  when_idle,  ///< Only when no thread can move on, so that a lost wake-up shows as a timeout.
  never,      ///< Not at all, so that a lost wake-up shows as a deadlock.
};

/// One line of source whose atomic operations run with another order than the one written.
struct order_override {
  std::string file;
  unsigned line = 0;
  /// For a load the release half is dropped, and for a store the acquire half.
  std::memory_order order = std::memory_order_relaxed;
};

/// What the exhaustive search may leave out (docs/verification.md). None of it changes a verdict.
struct reductions {
  /// A step is run once for each set of things that it reads. The others need this one.
  bool remembered_steps = true;
  /// A state is not searched if another has the same values, and no more ordering.
  bool covered_states = true;
  /// States that differ only in which accesses would race are searched as one. It needs covered_states.
  bool pooled_races = true;
  /// Of states that differ only in which of several like threads is which, one is searched.
  bool symmetry = true;
  /// Of steps that could as well come in either order, not every order is tried.
  bool partial_order = true;
  /// No thread switch is tried before a step that keeps to its own thread's stack.
  bool silent_steps = true;
  /// A turn of a spin loop that changes no value leads to no new state.
  bool idle_turns = true;
  /// An old store is not kept for a thread that stands where none has been wanted.
  bool unused_stores = true;

  /// A search with at most this many states is done with none of them, which is quicker.
  std::uint64_t from_states = 1000;
};

struct options {
  memory_model memory = memory_model::weak;
  /// Zero means none. A search that reaches a limit is incomplete.
  std::chrono::duration<double> time_limit{0};
  /// A token from result::replay: run that one execution, and no search.
  std::string replay{};

  check::search search = check::search::exhaustive;
  /// For search::bounded.
  unsigned preemptions = 2;
  /// For search::random.
  std::uint64_t executions = 10'000;
  std::uint64_t seed = 0;

  /// Bytes, for the table of visited states and the path that leads to the current one.
  std::size_t memory_limit = std::size_t{4} << 30U;

  /// Whether an allocation may also get an address that its thread has freed of late, which finds ABA.
  bool reuse_addresses = true;

  std::optional<order_override> weaken{};
  /// Whether to fill result::outcomes and result::sites.
  bool collect = false;
  /// Whether a search that passes gives its witness as the trace.
  bool trace_witness = false;

  /// How many generated programs to search, drawn by `seed`. Zero means all.
  std::uint64_t sample = 0;

  check::timeouts timeouts = check::timeouts::anywhere;

  check::reductions reductions{};
  /// Whether the text of a trace shows the steps inside each call of a library.
  bool unfold = false;
};

}  // namespace aqs::check
