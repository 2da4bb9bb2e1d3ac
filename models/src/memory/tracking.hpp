#pragma once

#include <cstdint>
#include <set>

namespace aqs::check::detail {

/// Which details are part of a state. Most never matter: old stores of an atomic that nobody loads
/// weakly, say. So a search starts with none, and starts over with more each time it runs into
/// one that it left out. The search that ends has met none.
struct tracking {
  /// All but seq_cst_order, which decides how a step's ways are numbered and so is part of a token.
  bool everything = false;
  /// The rules of a token that does not have the flag `c` (token.hpp).
  bool first_rules = false;

  bool atomic_waits = false;
  bool fences = false;
  bool seq_cst_fences = false;
  /// Until this is set, seq_cst operations are ordered as they run. It takes both of the next two.
  bool seq_cst_order = false;
  bool has_seq_cst_operations = false;
  /// A thread has read a store without being ordered after the seq_cst operations that led to it.
  bool has_unordered_message = false;
  /// It would have been set, but for `everything`.
  bool lacks_seq_cst_order = false;

  /// Whether a thread may build on another's stack, where that one has destroyed something.
  bool stack_reuse = false;
  /// Set once the scenario's is_redundant() has hidden whether some threads can finish.
  bool ignores_symmetry = false;

  bool all_old_stores = false;

  // For ordinary C++.
  bool plain_accesses = false;  ///< Set from the start.
  bool tried_locks = false;     ///< Some thread can tell, without waiting, whether a lock has been released.
  /// Pieces of memory (shadow.hpp) that the reduced search has found to be contended.
  std::set<std::uint32_t> contended;

  // For the reduced search.
  bool stale_homes = false;  ///< A load that is part of the step before it may read an old store.
  /// A step reads or changes the stack of another thread, so no step is silent.
  bool shared_stacks = false;
  bool watched_repeats = false;    ///< To drop a turn of a spin on exchange may have made a race appear.
  bool abandoned_objects = false;  ///< A frame has gone with an object in it that was not destroyed.

  // Kinds of location.
  std::set<std::uint64_t> old_stores;  ///< An operation may read or follow a store that is not the newest.
  std::set<std::uint64_t> gaps;        ///< It would, if the thread had not seen the newest, or the last plain one.
  std::set<std::uint64_t> awaited;     ///< A thread waits on one for a notification. For the reduced search.
  std::set<std::uint64_t> last_uses;   ///< They are destroyed while threads still run.

  /// Whether the search must start over.
  bool has_grown = false;

  void add(bool& detail) noexcept {
    if (!detail && !everything) detail = has_grown = true;
  }
  void add_seq_cst_order() noexcept {
    lacks_seq_cst_order |= everything && !seq_cst_order;
    add(seq_cst_order);
  }
  void add(std::set<std::uint64_t>& kinds, std::uint64_t kind) {
    kinds.insert(kind);
    has_grown = true;
  }
};

/// While it lives, all is tracked. What is met meanwhile is forgotten.
class tracking_everything {
 public:
  explicit tracking_everything(tracking& tracked)
      : tracked_(tracked),
        had_seq_cst_operations_(tracked.has_seq_cst_operations),
        had_unordered_message_(tracked.has_unordered_message) {
    tracked.everything = true;
    tracked.lacks_seq_cst_order = false;
  }
  tracking_everything(const tracking_everything&) = delete;
  tracking_everything& operator=(const tracking_everything&) = delete;
  ~tracking_everything() {
    tracked_.everything = false;
    tracked_.has_seq_cst_operations = had_seq_cst_operations_;
    tracked_.has_unordered_message = had_unordered_message_;
  }

 private:
  tracking& tracked_;
  bool had_seq_cst_operations_;
  bool had_unordered_message_;
};

}  // namespace aqs::check::detail
