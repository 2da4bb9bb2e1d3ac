// One execution as it stands: what operations change, onlookers see, and a search saves.
#pragma once

#include <aqs/check/explore.hpp>
#include <aqs/check/moment.hpp>
#include <aqs/check/options.hpp>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <utility>

#include "common/bytes.hpp"
#include "doubts.hpp"
#include "global_locks.hpp"
#include "heap.hpp"
#include "memory/port.hpp"
#include "memory/tracking.hpp"
#include "outside_memory.hpp"
#include "request.hpp"
#include "threads.hpp"

namespace aqs::check::detail {

enum class phase : std::uint8_t { constructing, running, finishing, ended };

/// What belongs to no one thread, beside the heap. It has no padding.
struct shared_state {
  void* instance = nullptr;
  std::uint32_t process = 1;
  phase stage = phase::constructing;
  std::uint8_t unfinished = 0;  ///< Threads of this phase.
  std::uint16_t unused = 0;
};

/// What an instrumented program adds to that. It has no padding either.
struct ordinary_state {
  std::int64_t time = 1'800'000'000'000'000'000;  ///< In nanoseconds. See TIME in primitives.hpp.
  bool is_time_watched = false;
  std::uint8_t moves_of_time = 0;
  std::uint8_t unjoined = 0;     ///< Threads beside the main one. A detached one counts for ever.
  bool has_looked_away = false;  ///< It still does if time is not watched.
  std::array<std::uint8_t, 4> unused{};
};

/// An instrumented program may start more threads than it begins with.
inline unsigned room_for_threads(const program& subject) noexcept {
  return subject.runtime != nullptr ? max_threads : subject.threads;
}

struct scene {
  scene(const program& what, const options& given, tracking& details, memory_port& model)
      : subject(what),
        how(given),
        tracked(details),
        threads(room_for_threads(what), given.timeouts),
        blocks(room_for_threads(what), !details.first_rules),
        memory(&model) {}

  /// The first failure stands.
  void fail(verdict kind, std::string message, bool at_last_step = true) {
    if (!failed) failed = {kind, std::move(message), at_last_step ? std::optional(last) : std::nullopt};
  }
  void fail_for_the_crash() { fail(*std::exchange(crash, std::nullopt), crash_message.data(), false); }

  /// All but the memory model's share.
  void save(byte_stack& out) const {
    out.push(shared);
    threads.save(out, is_instrumented());
    blocks.save(out);
    if (is_instrumented()) save_ordinary(out);
  }

  void save_ordinary(byte_stack& out) const {
    out.push(ordinary);
    outside.save(out);
    out.push(published.size());
    for (const std::size_t offset : published) out.push(offset);
  }

  void restore_ordinary(byte_reader& in) {
    ordinary = in.read<ordinary_state>();
    outside.restore(in);
    published.clear();
    for (auto count = in.read<std::size_t>(); count > 0; --count) published.insert(in.read<std::size_t>());
  }

  void restore(byte_reader& in, const heap::side_notes& heap_notes) {
    shared = in.read<shared_state>();
    threads.restore(in, is_instrumented());
    blocks.restore(in, heap_notes);
    if (is_instrumented()) restore_ordinary(in);
  }

  [[nodiscard]] bool is_instrumented() const noexcept { return subject.runtime != nullptr; }
  [[nodiscard]] bool is_alone() const noexcept { return ordinary.unjoined == 0; }

  const program& subject;
  const options& how;
  tracking& tracked;

  shared_state shared;
  thread_table threads;
  heap blocks;
  ordinary_state ordinary;
  outside_memory outside;
  extent runtimes_share;  ///< Of that.
  bool has_real_threads = false;
  std::set<std::size_t> published;  ///< The offsets of the blocks whose address has been in an atomic.
  memory_port* memory;

  unsigned current = 0;  ///< The thread that is taking a step, or took the last.
  step last;
  /// How many stores come after the one that the last operation read or wrote.
  std::size_t last_age = 0;
  std::optional<failure> failed;
  /// Written where nothing may be allocated.
  std::optional<verdict> crash;
  std::array<char, 512> crash_message{};

  // Over all executions.
  doubts in_doubt;
  global_locks held;
  unsigned most_threads = subject.threads;
};

}  // namespace aqs::check::detail
