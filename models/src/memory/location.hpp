// The atomics and variables of an execution, and the log that takes their changes back.
#pragma once

#include <aqs/check/detail/request.hpp>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "clocks.hpp"
#include "port.hpp"

namespace aqs::check::detail {

struct store_record {
  /// As `notifications`: there is one for every waiter.
  static constexpr std::uint8_t to_all = 255;

  std::uint64_t value = 0;
  vector_clock released{};
  /// When each thread first saw this store or a later one; zero if it has not.
  vector_clock seen{};
  /// When its writer made it, and when others made the repeats of it that have been dropped.
  vector_clock made{};
  bool is_modification = false;
  std::uint8_t writer = 0;
  /// Those that came after this store and found nobody asleep. A wait on an older store takes one.
  std::uint8_t notifications = 0;
  std::memory_order order = std::memory_order_relaxed;
};

/// What travels along happens-before for the seq_cst order. These clocks count seq_cst operations
/// and fences, and nothing else.
struct order_view {
  vector_clock strong{};     ///< All that precede the next seq_cst operation.
  vector_clock fences{};     ///< The seq_cst fences that happen before, and all that precede those.
  vector_clock for_fence{};  ///< What a seq_cst fence would follow for the accesses that happen before it.
  vector_clock causes{};     ///< All that had to run first, whether or not they precede.
};

/// Where a store, and the loads that read it, stand in the seq_cst order. "Up to" is in coherence order.
struct store_rank {
  /// Each thread's first seq_cst operation here or later, or its first fence that has seen this store.
  vector_clock from_here{};
  order_view released;
  vector_clock up_to_store{};
  vector_clock up_to_readers{};
  /// What a reader's causes gain, in any order; then what a seq_cst load's do, and a later seq_cst store's.
  vector_clock causes{};
  vector_clock causes_to_store{};
  vector_clock causes_to_readers{};
};

/// An object, and all that the model keeps of it.
struct location : object {
  bool alive = false;
  /// Destroyed, in storage that is still there to be built in again.
  bool lingers = false;
  bool keeps_old_stores = false;
  bool keeps_gap = false;
  bool keeps_last_uses = false;
  /// For an atomic, construction and destruction are the writes and every operation is a read.
  accesses uses;
  std::vector<store_record> stores;  ///< In modification order. Empty for a variable.
  std::vector<store_rank> ranks;     ///< Of those stores, with tracking::seq_cst_order.
  /// How many stores are newer than the last that a seq_cst operation saw.
  std::size_t since_seq_cst = 0;
  /// The last plain store left a gap in front of it, which only a thread that has not seen it can use.
  bool has_gap = false;
  vector_clock past_gap{};
  std::uint64_t logged_in = 0;

  [[nodiscard]] std::size_t index_of(std::size_t age) const noexcept { return stores.size() - 1 - age; }
  [[nodiscard]] const store_record& at_age(std::size_t age) const noexcept { return stores[index_of(age)]; }
  /// Whether a store may go right after this one: no read-modify-write has read it.
  [[nodiscard]] bool is_open(std::size_t age) const noexcept { return age == 0 || !at_age(age - 1).is_modification; }
  [[nodiscard]] bool has_been_stored_to() const noexcept { return has_gap || at_age(0).is_modification; }
  [[nodiscard]] bool newest_is_known_to(const vector_clock& known) const noexcept {
    return !has_been_stored_to() || reaches(known, at_age(0).seen);
  }
  /// The age of the newest store whose `stamps` the clock has reached.
  [[nodiscard]] std::size_t age_reached_by(const vector_clock& known,
                                           vector_clock store_record::* stamps) const noexcept {
    std::size_t age = 0;
    while (age + 1 < stores.size() && !reaches(known, at_age(age).*stamps)) ++age;
    return age;
  }
  /// The age of the newest store that happens before the clock.
  [[nodiscard]] std::size_t age_made_before(const vector_clock& known) const noexcept {
    return age_reached_by(known, &store_record::made);
  }
  /// The age of the newest store that the clock has seen.
  [[nodiscard]] std::size_t age_known_to(const vector_clock& known) const noexcept {
    return age_reached_by(known, &store_record::seen);
  }

  /// Takes the stores with these indexes out, which are not the newest. The next one inherits what they stood for.
  void drop_stores(std::size_t first, std::size_t end_index);
  /// Call it before drop_stores(), for whoever has reached one of those to count as having reached the next.
  void pass_sightings_on(std::size_t first, std::size_t end_index);
};

class location_table {
 public:
  void reset();

  [[nodiscard]] const location* find(std::uintptr_t address) const noexcept;
  /// The entry for an address, alive or not.
  const location& entry(std::uintptr_t address);
  /// By address, the dead ones too.
  [[nodiscard]] const std::vector<std::unique_ptr<location>>& all() const noexcept { return locations_; }

  [[nodiscard]] std::span<const std::unique_ptr<location>> between(std::uintptr_t first,
                                                                   std::uintptr_t end) const noexcept;

  /// Every change goes through this.
  location& change(const location& target);
  /// Only a position at which this was called can be returned to.
  void begin_step() noexcept { ++step_; }
  [[nodiscard]] std::size_t position() const noexcept { return log_size_; }
  void undo(std::size_t position) noexcept;
  void forget_log() noexcept { log_size_ = 0; }

 private:
  struct saved_location {
    location* where = nullptr;
    location value;
  };

  std::vector<std::uintptr_t> addresses_;  ///< Of locations_, for a quick search.
  std::vector<std::unique_ptr<location>> locations_;
  /// Entries past the size stay, so that their vectors are reused.
  std::vector<saved_location> log_;
  std::size_t log_size_ = 0;
  std::uint64_t step_ = 1;
};

}  // namespace aqs::check::detail
