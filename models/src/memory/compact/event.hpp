// What a step does to memory, as a list that can be applied to any state in which the step is taken.
#pragma once

#include <atomic>
#include <cstdint>

#include "common/interner.hpp"

namespace aqs::check::detail {

/// The search cannot go on in its reduced form.
struct beyond_reach {};
/// It has met a detail that its states leave out (tracking.hpp).
struct start_over {};
/// A step from that point could use an old store of that kind which has been let go (keepers.hpp).
struct store_is_missed {
  id point;
  std::uint64_t kind;
};

inline constexpr std::uint32_t no_cell = ~std::uint32_t{0};

enum class deed : std::uint8_t {
  // Among themselves, these may come in any order.
  read,
  write,
  destroy,
  forget,

  free,  ///< Its cell stands for a block.
  create,
  load,
  store,
  modify,
  wait,
  acquire,  ///< These two are for a meeting_point.
  release,
  notify,
  fence,
  synchronize,
  end_thread,
  start_thread,  ///< `cell` is the thread.
  use_bytes,     ///< `cell` is a piece of ordinary memory (../shadow.hpp), and `order` the use.
  stand,  ///< The first of a step's events. `before` is the thread's point, and `cell` what it lets go at its next.
};

struct object_type {
  std::uint64_t kind = 0;
  bool is_alive = false;
  bool is_atomic = false;
  bool is_owner = false;

  bool operator==(const object_type&) const = default;
};

/// It has no padding.
struct event {
  static constexpr std::uint8_t no_order = 0xff;

  // Flags.
  static constexpr std::uint8_t is_informed = 1;
  /// It is the operation that the step begins with, and so uses the store that the search has chosen.
  static constexpr std::uint8_t is_first = 2;
  static constexpr std::uint8_t lingers = 4;
  /// For a lock's owner: the newest value is another thread's token.
  static constexpr std::uint8_t meets_a_token = 8;
  /// A modification that writes the value which it has read.
  static constexpr std::uint8_t changes_nothing = 16;
  // For a notification.
  static constexpr std::uint8_t is_kept = 32;
  static constexpr std::uint8_t is_to_all = 64;
  // For a use of bytes: what is done about it here.
  static constexpr std::uint8_t is_checked = 1;
  static constexpr std::uint8_t is_recorded = 2;
  static constexpr std::uint8_t may_contend = 4;
  static constexpr std::uint8_t ends_them = 8;

  deed what = deed::read;
  std::uint8_t flags = 0;
  std::uint8_t order = no_order;
  /// The orders with which the operation might have read an old store, and might have followed one.
  std::uint8_t read_order = no_order;
  std::uint8_t follow_order = no_order;
  /// For a notification, one bit for each thread.
  std::uint8_t woken = 0;
  std::uint16_t type = 0;
  /// For synchronize, the threads that run.
  std::uint32_t cell = 0;
  /// A cell that stands for the object's whole block, if that is a node. See NODES in rules.hpp.
  std::uint32_t block = no_cell;
  /// For a store or modification, the contents that are newest before it, and those that it writes.
  id before = 0;
  id after = 0;

  [[nodiscard]] bool has(std::uint8_t flag) const noexcept { return (flags & flag) != 0; }
  [[nodiscard]] bool has_a_cell() const noexcept { return what <= deed::notify; }
  [[nodiscard]] bool is_an_access() const noexcept { return what >= deed::load && what <= deed::modify; }
  bool operator==(const event&) const = default;
};

constexpr std::memory_order as_order(std::uint8_t bits) noexcept { return static_cast<std::memory_order>(bits); }

}  // namespace aqs::check::detail
