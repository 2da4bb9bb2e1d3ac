// The rules of ../seq_cst_order.hpp, for facts in place of clocks.
#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "knowledge.hpp"
#include "memory/port.hpp"

namespace aqs::check::detail {

/// One access to an atomic, from before it changes happens-before until after.
class ordered_access {
 public:
  /// `used` is the column of the store that it reads or follows, and `later` are those of the stores after that one.
  ordered_access(knowledge& state, std::uint32_t cell, const access& done, column used, const holder_set& later,
                 bool reads, bool writes);

  /// Call one of these after the thread has acquired, and a store has released.
  void finish_load();
  void finish_store(column made);

 private:
  void place(rank& each, bool is_its_own, const holder_set& later, bool reads, bool writes);
  void put_before_later_stores(const holder_set& later);
  void mark_stores();

  knowledge& state_;
  std::uint32_t cell_;
  access done_;
  column used_;
  /// Of the rank that stands for the access itself.
  std::size_t own_;
  /// For each rank: whether it precedes whatever is coherence-ordered after the access.
  std::vector<bool> is_earlier_;
};

/// The oldest store that the order lets an access use, of those up to `wanted.age`.
unsigned oldest_allowed(knowledge& state, columns& holders, std::uint32_t cell, const access& wanted);
/// For an atomic whose old stores are not kept: whether a seq_cst operation would have wanted one.
bool may_precede(const knowledge& state, unsigned thread, const fact& newest);
void order_a_fence(knowledge& state, unsigned thread);

}  // namespace aqs::check::detail
