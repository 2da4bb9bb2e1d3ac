#pragma once

#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/parker.hpp>
#include <cstdint>

namespace aqs::detail {

enum class mode : std::uint8_t { exclusive, shared };

enum class node_status : std::uint8_t {
  initial,
  signal,     ///< The successor parks, and must be woken when this node releases or cancels.
  cancelled,  ///< The thread gave up. Final.
  condition,  ///< The thread waits on a condition; the node is not in the queue yet.
  propagate,  ///< On the head only: a release came by and found nobody to signal.
};

/// One waiting thread. A node outlives its wait, as the head or until it is unlinked, so it is on
/// the heap.
template <platform Platform>
struct node {
  struct identity {
    typename Platform::thread_id thread;
    mode wants;
  };

  node(mode wants, node_status first) : status(first), waiter(identity{Platform::this_thread_id(), wants}) {}

  /// The reliable link. Only the node's own thread changes it once the node is queued: when it
  /// steps over a cancelled node, and to null when it becomes the head.
  atomic<Platform, node*, role::prev> prev{nullptr};

  /// A shortcut to the successor, written by that successor alone. Null does not mean that there
  /// is none: it may be between its steps of enqueue, or cancelling.
  atomic<Platform, node*, role::next> next{nullptr};

  atomic<Platform, node_status, role::status> status;

  /// Set by a notifier, who has queued a waiter behind it that is to go next (rotation.hpp).
  atomic<Platform, bool> owes_a_turn{false};

  detail::parker<Platform> parker;
  const var<Platform, identity> waiter;

  /// When it became the head, on a lock that is eventually fair. Its successor reads it once it sees that.
  var<Platform, std::int64_t> head_since{0};

  /// Retired nodes that were hung on this one while it was the head.
  atomic<Platform, node*, role::retired> backlog{nullptr};

  /// Chains the node, once it is off the queue, to others that wait to be freed.
  var<Platform, node*> next_retired{nullptr};
};

}  // namespace aqs::detail
