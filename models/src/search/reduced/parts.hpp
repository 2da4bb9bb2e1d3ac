// A state as a row of numbered parts, and a step as what it reads and writes of them.
//
//   position 0          the heap, and all else that belongs to no thread
//   then, by thread     its status; its record and stack
//   then, by cell       the atomic or variable at one address, with its newest value
#pragma once

#include <bitset>
#include <cstdint>
#include <vector>

#include "common/interner.hpp"
#include "machine/request.hpp"
#include "machine/scene.hpp"
#include "memory/compact/event.hpp"

namespace aqs::check::detail {

using position = std::uint32_t;

inline constexpr position world_position = 0;
constexpr position status_position(unsigned thread) noexcept { return 1 + (2 * thread); }
constexpr position body_position(unsigned thread) noexcept { return 2 + (2 * thread); }
constexpr unsigned thread_at(position where) noexcept { return (where - 1) / 2; }
constexpr position first_cell_position(unsigned threads) noexcept { return status_position(threads); }

/// It goes on with zeros for ever.
class state {
 public:
  [[nodiscard]] id operator[](position where) const noexcept { return where < parts.size() ? parts[where] : 0; }
  void set(position where, id part) {
    if (where >= parts.size()) parts.resize(where + 1);
    parts[where] = part;
  }

  std::vector<id> parts;
};

struct assignment {
  position where;
  id part;
};

/// What is asked of a thread.
struct choice {
  enum class mode : std::uint8_t {
    way,             ///< That way of its step, where an atomic has only its newest store.
    slot,            ///< Its node gets that slot.
    stale,           ///< It uses an old store, which has those contents.
    stale_spurious,  ///< It fails on one for no reason.
    probe,           ///< No step: would it write after a store with those contents?
    wake,            ///< Its notification wakes those threads. If it waits, they are itself or none.
    expiry,
    standstill,  ///< No step: every thread is blocked.
    forget,      ///< No step: the thread cannot get that one of its freed blocks again.
  };

  unsigned thread = 0;
  mode what = mode::way;
  std::uint32_t operand = 0;

  [[nodiscard]] bool has_contents() const noexcept { return what >= mode::stale && what <= mode::probe; }
  [[nodiscard]] std::uint32_t packed() const {
    if (operand >> 25U != 0) throw beyond_reach();
    return operand << 7U | static_cast<unsigned>(what) << 3U | thread;
  }
};

/// What comes of a choice, beside the parts that it writes.
struct outcome {
  bool has_failed = false;
  bool was_dropped = false;
  bool is_a_witness = false;
  /// For a probe, with the order of that write.
  bool would_write = false;
  std::uint8_t write_order = 0;
  phase stage = phase::running;
  /// How many ways the step has.
  std::uint16_t ways = 1;

  bool operator==(const outcome&) const = default;
};

/// The positions that steps read and write, less the world. Several positions may share a bit.
struct footprint {
  std::bitset<128> reads{};
  std::bitset<128> writes{};
  /// There is one step, it goes one way, it concerns no other thread, and its own can go on.
  bool is_plain = true;

  static footprint everything() noexcept { return {~decltype(reads)(), ~decltype(writes)(), false}; }

  void add_read(position where) noexcept { reads[where % reads.size()] = true; }
  void add_write(position where) noexcept { reads[where % reads.size()] = writes[where % writes.size()] = true; }
  void add(const footprint& other) noexcept {
    reads |= other.reads;
    writes |= other.writes;
    is_plain &= other.is_plain;
  }
  [[nodiscard]] bool conflicts_with(const footprint& other) const noexcept {
    return ((reads & other.writes) | (writes & other.reads)).any();
  }
};

/// What a search needs to know of a thread's next request.
struct intent {
  operation what = operation::start;
  std::uint8_t order = 0;
  std::uint8_t failure_order = 0;
  bool notifies_all = false;
  bool wants_a_node = false;
  /// It starts a thread or ends a wait, so no other need be tried before it. No cycle has only such steps.
  bool is_private = false;
  std::uint32_t node_size = 0;

  bool operator==(const intent&) const = default;
};

/// Where the parts of a state come from.
class part_source {
 public:
  part_source() = default;
  part_source(const part_source&) = delete;
  part_source& operator=(const part_source&) = delete;
  virtual ~part_source() = default;

  /// For a thread's body it may be called from a signal handler, and must not allocate.
  virtual id part_at(position where) = 0;
};

class whole_state final : public part_source {
 public:
  explicit whole_state(const state& whole) : whole_(whole) {}
  id part_at(position where) override { return whole_[where]; }

 private:
  const state& whole_;
};

}  // namespace aqs::check::detail
