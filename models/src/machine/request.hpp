// What a thread asks for, how a search names a step, and how a step fails.
#pragma once

#include <aqs/check/detail/request.hpp>
#include <aqs/check/moment.hpp>
#include <aqs/check/result.hpp>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "memory/byte_access.hpp"

namespace aqs::check::detail {

struct request {
  opcode code{};
  const void* address = nullptr;
  std::uint64_t first = 0;
  std::uint64_t second = 0;
  const char* file = "";
  const char* function = "";
};

/// The request as onlookers see it, before it is carried out.
inline step step_for(unsigned thread, const request& asked) noexcept {
  return {.thread = thread,
          .what = asked.code.what,
          .on = asked.code.role,
          .address = asked.address,
          .where = {asked.file, asked.function, asked.code.line},
          .written = asked.first,
          .expected = asked.second};
}

constexpr bool is_scheduling_point(operation what) noexcept { return what < operation::deadline; }
/// The search branches on it, but no other thread runs first.
constexpr bool is_choice(operation what) noexcept { return what >= operation::deadline && what <= operation::allocate; }
/// Whether the operation has a memory order.
constexpr bool is_ordered(operation what) noexcept {
  return (what >= operation::load && what <= operation::fence) || what == operation::commit;
}

/// Which thread takes the next step, and which way that step goes. Way 0 is the ordinary one.
struct move {
  /// As a way: the thread's deadline passes, under timeouts::when_idle.
  static constexpr std::uint16_t expiry = 0xffff;
  /// Plus a number, as a way: a node gets that slot of its pool (heap.hpp).
  static constexpr std::uint16_t first_slot = 0x8000;

  std::uint16_t thread = 0;
  std::uint16_t way = 0;

  bool operator==(const move&) const = default;
};
using schedule = std::vector<move>;

constexpr move move_of(unsigned thread, unsigned way = 0) noexcept {
  return {static_cast<std::uint16_t>(thread), static_cast<std::uint16_t>(way)};
}

/// The ways that a step can go, in the order in which they are numbered.
struct ways {
  unsigned ordinary = 1;
  unsigned stale = 0;
  unsigned spurious = 0;
  unsigned late = 0;  ///< It writes in front of a store that has run.

  [[nodiscard]] unsigned total() const noexcept { return ordinary + stale + spurious + late; }
};

struct failure {
  verdict kind = verdict::error;
  std::string message;
  /// The operation that failed, if one did.
  std::optional<step> at{};
  /// Or the access to ordinary memory, and the one that it is not ordered after.
  std::optional<byte_access> access{};
  std::optional<rival> earlier{};
};

}  // namespace aqs::check::detail
