// Who has last used each byte of ordinary memory, for a program that is built with aqs::instrument.
//
// Every access is checked against those before it on its own path. But to put them all into a state would tell apart
// paths that have one future. So the shadow learns, over all executions, which threads use each granule of eight bytes
// and how, and describes only the accesses that another thread's use could conflict with. A search during which it has
// learned nothing has merged no states that it should have kept apart.
//
// CONTENDED  In the same way it learns which atomics are used by two threads, one of them writing, with nothing to
// order
//            the two. Operations on any other commute with all that could come between, as plain accesses do.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <unordered_map>
#include <vector>

#include "byte_access.hpp"
#include "clocks.hpp"
#include "common/bytes.hpp"
#include "holders.hpp"

namespace aqs::check::detail {

class shadow {
 public:
  /// Forgets the accesses, and keeps what it has learned.
  void reset();

  /// Gives an earlier access that this one races with. `known` is the clock of the one that makes it.
  [[nodiscard]] std::optional<rival> note(const byte_access& made, stamp when, const vector_clock& known);
  /// The same for the end of some storage, which is a write that leaves no access behind. Any other is only checked.
  [[nodiscard]] std::optional<rival> end(const byte_access& made, const vector_clock& known);

  /// Call it before an atomic operation, with the clock that its thread has then.
  void look_for_contention(const byte_access& coming, const vector_clock& known);
  [[nodiscard]] bool is_contended(std::uintptr_t address) { return at(address).is_contended; }

  void note_object(std::uintptr_t address, std::size_t size);
  /// False if note_object() has never been told of any of these bytes.
  [[nodiscard]] bool may_hold_an_object(std::uintptr_t address, std::size_t size);

  /// It grows whenever states are to be described otherwise, or to have more steps.
  [[nodiscard]] std::uint64_t lessons() const noexcept { return lessons_; }
  /// Those of them that bear on what split() has given.
  [[nodiscard]] std::uint64_t lessons_for_pieces() const noexcept { return lessons_for_pieces_; }
  void count_a_lesson(bool bears_on_pieces = true) noexcept {
    ++lessons_;
    lessons_for_pieces_ += bears_on_pieces ? 1 : 0;
  }

  /// For the reduced search, some bytes of a granule that every access uses whole or not at all.
  struct piece {
    std::uint32_t number;
    bool is_described;  ///< Whether a later access could conflict with this one.
    bool is_contended;
  };
  /// Learns from the access, and notes nothing of it. Adds those of its pieces on which accesses may conflict.
  void split(const byte_access& made, std::vector<piece>& into);
  void mark_contended(std::uint32_t piece_number);

  /// Only a position at which this was called can be returned to.
  void begin_step() noexcept { ++step_; }
  [[nodiscard]] std::size_t position() const noexcept { return log_.size(); }
  void undo(std::size_t position);
  void forget_log() noexcept;

  void describe(const holders& clocks, byte_stack& out) const;

 private:
  static constexpr std::size_t granule_size = 8;
  static constexpr std::size_t granules_a_page = 512;

  struct entry {
    stamp when;
    std::uint8_t thread;
    std::uint8_t bytes;  ///< One bit for each.
    use how;
    bool is_an_end;
  };

  struct granule {
    std::vector<entry> entries;
    std::uint64_t logged_in = 0;
    std::uint32_t number = 0;
    /// These have a bit for each use by each thread.
    std::uint32_t users = 0;
    std::uint32_t described = 0;
    std::uint8_t seams = 1;  ///< The bytes at which a piece begins.
    bool is_contended = false;
    bool holds_an_object = false;
    bool was_split = false;
  };

  struct saved_granule {
    granule* where;
    std::size_t first_entry;
  };

  using page = std::array<granule*, granules_a_page>;

  granule& at(std::uintptr_t address);
  /// Stops when `visit`, given a granule and a bit for each of its bytes, gives one.
  template <std::invocable<granule&, std::uint8_t> Visit>
  std::optional<rival> for_each_granule(std::uintptr_t address, std::size_t size, Visit visit);
  std::optional<rival> check(granule& target, std::uint8_t bytes, const byte_access& made, const vector_clock& known);
  void learn(granule& target, std::uint8_t bytes, const byte_access& made);
  void reconsider(granule& target);
  void mark_contended(granule& target);
  std::vector<entry>& change(granule& target);

  std::deque<granule> granules_;
  std::unordered_map<std::uintptr_t, page> pages_;
  std::array<std::pair<std::uintptr_t, page*>, 64> recent_pages_{};
  std::vector<const granule*> described_;
  std::uint64_t lessons_ = 0;
  std::uint64_t lessons_for_pieces_ = 0;

  std::vector<saved_granule> log_;
  std::vector<entry> logged_entries_;
  std::uint64_t step_ = 1;
};

}  // namespace aqs::check::detail
