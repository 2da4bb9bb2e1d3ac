// The memory model: which stores a load may see, and which accesses race.
//
// Stores to an atomic are ordered as they were executed. A thread may read any of them, back to
// the newest that it has seen or that a thread it synchronized with had seen. A seq_cst load also
// sees nothing older than what an earlier seq_cst operation or fence saw. Synchronization itself
// is Relacy's (clocks.hpp).
#pragma once

#include <aqs/check/detail/request.hpp>
#include <aqs/check/options.hpp>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <set>
#include <vector>

#include "bytes.hpp"
#include "clocks.hpp"

namespace aqs::check::detail {

/// Which details are part of a state. Most never matter: old stores of an atomic that nobody loads
/// weakly, say. So a search starts with none, and starts over with more each time it runs into
/// one that it left out. The search that ends has met none.
struct tracking {
  bool everything = false;
  bool fences = false;
  std::set<std::uint64_t> old_stores;  ///< Kinds of location that a load may read stale.
  std::set<std::uint64_t> last_uses;   ///< Kinds that are destroyed while threads still run.
};

struct store_record {
  std::uint64_t value = 0;
  vector_clock released{};
  /// When each thread first saw this store or a later one; zero if it has not.
  vector_clock seen{};
  bool is_modification = false;
};

/// An atomic or a variable.
struct location {
  std::uintptr_t address = 0;
  /// Equal for the same member of objects of one size.
  std::uint64_t kind = 0;
  opcode type{};
  bool alive = false;
  bool keeps_old_stores = false;
  bool keeps_last_uses = false;
  /// For an atomic, construction and destruction are the writes and every operation is a read.
  accesses uses;
  std::vector<store_record> stores;  ///< Oldest first. Empty for a variable.
  /// How many stores are newer than the last that a seq_cst operation saw.
  std::size_t since_seq_cst = 0;

  [[nodiscard]] bool is_atomic() const noexcept { return type.what == operation::create_atomic; }
  /// The store `age` places before the newest.
  [[nodiscard]] const store_record& at_age(std::size_t age) const noexcept { return stores[stores.size() - 1 - age]; }
};

class memory {
 public:
  memory(memory_model model, unsigned threads, tracking& tracked);

  void reset();
  /// Orders all that has happened before all that follows, and makes `threads` the running ones.
  void synchronize(unsigned running_mask);
  void end_thread(unsigned thread) noexcept { running_ &= ~(1U << thread); }

  /// Whether `tracking` has grown, so that the search must start over.
  [[nodiscard]] bool tracking_grew() const noexcept { return tracking_grew_; }

  [[nodiscard]] const location* find(std::uintptr_t address) const noexcept;
  /// By address, the dead ones too.
  [[nodiscard]] const std::vector<std::unique_ptr<location>>& locations() const noexcept { return locations_; }

  // Those that give a bool give false for a data race.
  void create(unsigned thread, std::uintptr_t address, std::uint64_t kind, opcode type, std::uint64_t value);
  [[nodiscard]] bool destroy(unsigned thread, const location& target);
  [[nodiscard]] bool read(unsigned thread, const location& target);
  [[nodiscard]] bool write(unsigned thread, const location& target);

  /// The age of the oldest store that such a load may read.
  [[nodiscard]] std::size_t oldest_readable(unsigned thread, const location& target, std::memory_order order);
  [[nodiscard]] bool load(unsigned thread, const location& target, std::memory_order order, std::size_t age);
  [[nodiscard]] bool store(unsigned thread, const location& target, std::memory_order order, std::uint64_t value,
                           bool is_modification);
  void fence(unsigned thread, std::memory_order order);

  /// A spin loop that stores would make an atomic's history grow for ever. Once the yielding thread
  /// has stored one value three times, unseen by any other, this drops one turn of it. That is a
  /// bound: nobody can read the values of every turn in a row.
  void on_yield(unsigned thread);
  [[nodiscard]] bool dropped_stores() const noexcept { return dropped_stores_; }

  /// Call before each step of `thread`, for undo().
  void begin_step(unsigned thread);

  struct mark {
    std::size_t locations = 0;
    std::size_t clocks = 0;
    unsigned running = 0;
  };
  [[nodiscard]] mark position() const noexcept { return {location_log_size_, clock_log_.size(), running_}; }
  void undo(mark to);

  /// Appends all that decides the future, apart from the newest values, in a form that does not
  /// depend on how far the clocks have run. Nothing, under sequential consistency.
  void describe(byte_stack& out);

 private:
  struct saved_clocks {
    unsigned thread;
    clocks::of_thread value;
  };
  struct saved_location {
    location* where = nullptr;
    location value;
  };

  [[nodiscard]] std::memory_order effective(std::memory_order order) const noexcept;
  static std::size_t age_known_to(const vector_clock& known, const location& target) noexcept;
  [[nodiscard]] std::size_t oldest_needed(const location& target) const noexcept;
  location& change(const location& target);
  void see(unsigned thread, location& target, std::size_t age) noexcept;
  void forget_old_stores(location& target, std::memory_order next_order) const;
  void track(std::set<std::uint64_t>& kinds, const location& target);

  memory_model model_;
  unsigned threads_;
  tracking& tracked_;
  bool tracking_grew_ = false;
  bool dropped_stores_ = false;
  unsigned running_ = 0;
  clocks clocks_;
  std::vector<std::uintptr_t> addresses_;  ///< Of locations_, for a quick search.
  std::vector<std::unique_ptr<location>> locations_;

  std::vector<saved_clocks> clock_log_;
  /// Entries past the size stay, so that their vectors are reused.
  std::vector<saved_location> location_log_;
  std::size_t location_log_size_ = 0;

  std::vector<vector_clock> holders_;
  std::vector<std::size_t> ages_;
};

}  // namespace aqs::check::detail
