// For which threads old stores are kept, while the whole seq_cst order is followed.
//
// An old store tells apart all the ways that have led to a state, yet few places in a thread's code ever use one. So at
// first none is kept for any thread. What is let go leaves a fact behind, by which the memory model sees a step that
// might have used it. The search then starts over, and keeps that kind of store at each point that leads to this step.
// A search that ends has seen no such step, so which points keep what is a matter of speed alone.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include "memory/compact/knowledge.hpp"

namespace aqs::check::detail {

class keepers {
 public:
  /// A thread has gone from one point (stepper.hpp) to the other. `written` is the kind of atomic that it wrote, if
  /// any.
  void note_step(id from, id to, std::optional<std::uint64_t> written) { before_[to].emplace(from, written); }
  /// Of the kinds that have old stores.
  [[nodiscard]] kind_set let_go_at(id point, const std::set<std::uint64_t>& kinds) const;
  /// Gives false if there is nothing more to keep.
  [[nodiscard]] bool keep_more(store_is_missed missed);

 private:
  [[nodiscard]] bool keep_on_the_way_to(store_is_missed missed, bool past_own_writes);

  std::map<id, std::set<std::pair<id, std::optional<std::uint64_t>>>> before_;
  std::set<std::pair<id, std::uint64_t>> kept_;  ///< A point and a kind.
};

}  // namespace aqs::check::detail
