// One execution as it stands: what operations change, onlookers see, and a search saves.
#pragma once

#include <aqs/check/explore.hpp>
#include <aqs/check/moment.hpp>
#include <aqs/check/options.hpp>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "common/bytes.hpp"
#include "doubts.hpp"
#include "global_locks.hpp"
#include "heap.hpp"
#include "memory/port.hpp"
#include "memory/tracking.hpp"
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

struct scene {
  scene(const program& what, const options& given, tracking& details, memory_port& model)
      : subject(what),
        how(given),
        tracked(details),
        threads(what.threads, given.timeouts),
        blocks(what.threads, !details.first_rules),
        memory(&model) {}

  /// The first failure stands.
  void fail(verdict kind, std::string message, bool at_last_step = true) {
    if (!failed) failed = {kind, std::move(message), at_last_step ? std::optional(last) : std::nullopt};
  }
  void fail_for_the_crash() { fail(*std::exchange(crash, std::nullopt), crash_message.data(), false); }

  /// All but the memory model's share.
  void save(byte_stack& out) const {
    out.push(shared);
    threads.save(out);
    blocks.save(out);
  }

  const program& subject;
  const options& how;
  tracking& tracked;

  shared_state shared;
  thread_table threads;
  heap blocks;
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
};

}  // namespace aqs::check::detail
