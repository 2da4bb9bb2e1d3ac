// The states that the reduced search has reached, and those that it has yet to expand.
//
// A node is a row of parts with a state of memory. A new one is dropped if a known one with the same row covers it.
// If the two allow the same steps, the known one takes the new one's checked facts in, and is expanded again.
#pragma once

#include <aqs/check/options.hpp>
#include <cstddef>
#include <cstdint>
#include <span>

#include "common/digest.hpp"
#include "common/pages.hpp"
#include "frontier.hpp"
#include "memory/compact/memories.hpp"
#include "parts.hpp"
#include "search/visited.hpp"

namespace aqs::check::detail {

/// How a node was first reached: it is the `ordinal`th successor that a thread gives the parent, after
/// that many steps.
struct origin {
  std::uint32_t parent = 0;
  unsigned thread = 0;
  unsigned run_up = 0;
  unsigned ordinal = 0;
};

class graph {
 public:
  /// Nodes are numbered from 1, in the order in which they are found.
  using number = std::uint32_t;

  struct entry {
    number node;
    bool must_be_queued;
  };
  struct task {
    number node = 0;
    bool is_repeated = false;
    memory_state memory;
    state at;
  };

  graph(memories& memory, unsigned threads, const reductions& allowed);

  [[nodiscard]] digest key_of(digest row, const memory_state& memory) const noexcept;
  /// The second is of use some time after the first.
  void prefetch_key(digest key) const noexcept { heads_.prefetch(key); }
  void prefetch_node(digest key) const noexcept { __builtin_prefetch(&words_[heads_.find(key) * stride_]); }
  [[nodiscard]] bool is_full() const noexcept { return heads_.is_full(); }
  /// Gives false if that needs more than `spare` bytes.
  [[nodiscard]] bool grow(std::size_t spare) noexcept { return heads_.grow(spare + heads_.bytes()); }
  /// Gives the node that covers the state from now on.
  entry add(digest key, const memory_state& memory, origin from);
  /// `steps` is how far it lies beyond the tasks that were taken last.
  void queue(number node, std::span<const id> row, unsigned steps);
  /// Moves on to the nearest tasks. Gives false if there are none.
  [[nodiscard]] bool turn_to_the_nearest() { return queue_.turn_to_the_nearest(); }
  /// Gives false if there is no other that is as near.
  bool take(task& next);

  /// A node that has this key, or 0. With no old stores, the digest of a row is its key.
  [[nodiscard]] number first_with(digest key) const noexcept { return heads_.find(key); }
  [[nodiscard]] origin origin_of(number node) const noexcept;
  [[nodiscard]] memory_state memory_of(number node) const noexcept;
  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] std::size_t bytes() const noexcept { return heads_.bytes() + words_.bytes() + queue_.bytes(); }

 private:
  /// A node's words. After them come its threads' accesses.
  enum word : std::uint8_t { parent, marks, next, views, accesses };
  // Its marks. Above them are the rest of its origin.
  static constexpr std::uint32_t is_queued = 1;
  static constexpr std::uint32_t was_expanded = 2;
  static constexpr std::uint32_t is_covered = 4;

  [[nodiscard]] std::uint32_t* words_of(number node) const noexcept { return &words_[node * stride_]; }
  [[nodiscard]] bool covers(std::span<const id> one, std::span<const id> other);
  [[nodiscard]] std::span<id> memory_in(number node) const noexcept { return {words_of(node) + views, 1 + threads_}; }
  /// Gives false if the two do not allow the same steps.
  bool pool(number node, std::span<const id> memory, bool& has_changed);

  memories& memories_;
  std::size_t threads_;
  std::size_t stride_;
  reductions allowed_;
  visited heads_;
  page_vector<std::uint32_t> words_;
  number size_ = 0;
  frontier queue_;
};

}  // namespace aqs::check::detail
