// The memory model: which stores an operation may read or follow, and which accesses race.
//
// Each atomic has a list of its stores, in modification order. A thread may read any of them, back to
// the newest that it has seen or that a thread it synchronized with had seen, and may put a store of its
// own right after any of those that no read-modify-write has read. seq_cst_order.hpp narrows that
// down. Synchronization itself is Relacy's (clocks.hpp).
//
// ORDER  Until tracking::seq_cst_order is set, a seq_cst operation just takes its place after all that
//        have run. That misses nothing as long as each one that had to run before it also has to precede
//        it, which holds unless some read passes a message on without ordering it (note_read).
#pragma once

#include <aqs/check/detail/request.hpp>
#include <aqs/check/options.hpp>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "clocks.hpp"
#include "common/bytes.hpp"
#include "holders.hpp"
#include "location.hpp"
#include "seq_cst_order.hpp"
#include "shadow.hpp"
#include "tracking.hpp"

namespace aqs::check::detail {

class memory final : public memory_port {
 public:
  memory(memory_model model, unsigned threads, tracking& tracked);

  void reset() override;
  void begin_step(unsigned thread) override;
  void synchronize(unsigned running_mask) override;
  void end_thread(unsigned thread) override { running_ &= ~(1U << thread); }
  [[nodiscard]] bool is_weak_now() const override { return model_ == memory_model::weak && running_ != 0; }

  [[nodiscard]] const location* find(std::uintptr_t address) const override { return locations_.find(address); }
  [[nodiscard]] std::vector<const object*> atomics() const override;

  [[nodiscard]] bool create(unsigned thread, std::uintptr_t address, std::uint64_t kind, opcode type,
                            std::uint64_t value) override;
  [[nodiscard]] bool destroy(unsigned thread, const object& found, bool lingers) override;
  [[nodiscard]] bool destroy_all_in(unsigned thread, std::uintptr_t start, std::size_t size) override;
  void forget_all_in(std::uintptr_t start, std::size_t size) override;
  [[nodiscard]] bool read(unsigned thread, const object& found) override;
  [[nodiscard]] bool write(unsigned thread, const object& found) override;

  void list_placings(unsigned thread, const object& found, opcode code, std::uint64_t expected,
                     std::vector<placing>& all) override;
  [[nodiscard]] bool has_room(const object& found, access wanted) override;
  [[nodiscard]] bool load(const object& found, access done) override;
  [[nodiscard]] bool store(const object& found, access done, std::uint64_t value, bool is_modification) override;
  void fence(unsigned thread, std::memory_order order) override;

  [[nodiscard]] bool may_wake(unsigned notifier, unsigned waiter, const object& found) const override;
  void wake(unsigned notifier, unsigned waiter, const object& found) override;
  void keep_notification(unsigned notifier, const object& found, bool to_all) override;
  [[nodiscard]] bool take_notification(unsigned waiter, const object& found) override;

  /// A spin loop that stores would make an atomic's history grow for ever. Once the yielding thread
  /// has stored one value three times, unseen by any other, this drops one turn of it. That is a
  /// bound: nobody can read the values of every turn in a row.
  void on_yield(unsigned thread) override;
  [[nodiscard]] bool dropped_stores() const noexcept { return dropped_stores_; }
  void forget_dropped_stores() noexcept { dropped_stores_ = false; }

  // memory_in_place.cpp
  const object& adopt(const object& found) override;
  [[nodiscard]] bool overlaps_an_atomic(std::uintptr_t start, std::size_t size) const override;
  void end_in_place(std::uintptr_t start, std::size_t size) override;
  void acquire(unsigned thread, const object& point) override;
  void release(unsigned thread, const object& point) override;
  void start_thread(unsigned parent, unsigned child) override;
  void begin_accesses() override { stamp_ = 0; }
  [[nodiscard]] std::optional<rival> use_bytes(const byte_access& made) override;
  [[nodiscard]] std::optional<rival> end_bytes(const byte_access& made) override;
  void begin_use(const byte_access& coming, bool is_of_an_atomic) override;
  [[nodiscard]] std::optional<rival> end_use(const byte_access& made) override;
  [[nodiscard]] shadow& bytes() noexcept { return bytes_; }

  struct mark {
    std::size_t locations = 0;
    std::size_t clocks = 0;
    std::size_t order = 0;
    std::size_t bytes = 0;
    unsigned running = 0;
  };
  [[nodiscard]] mark position() const noexcept {
    return {locations_.position(), clock_log_.size(), order_.position(), bytes_.position(), running_};
  }
  void undo(mark to);
  /// Voids every mark.
  void forget_log() noexcept;

  /// Appends all that decides the future, apart from the newest values, in a form that does not
  /// depend on how far the clocks have run. Nothing, under sequential consistency, unless plain
  /// accesses are checked.
  void describe(byte_stack& out);

 private:
  struct saved_clocks {
    unsigned thread;
    clocks::of_thread value;
  };

  /// By address, the dead ones too.
  [[nodiscard]] const std::vector<std::unique_ptr<location>>& locations() const noexcept { return locations_.all(); }
  /// Those in place that could overlap the range.
  [[nodiscard]] std::span<const std::unique_ptr<location>> near(std::uintptr_t start, std::size_t size) const noexcept;
  void take_stamp(unsigned thread) noexcept;
  void start_life(location& made) const;
  void forget(const location& target);
  /// The age of the oldest store that such a load may read.
  [[nodiscard]] std::size_t oldest_readable(unsigned thread, const location& target, std::memory_order order);
  /// The age of the oldest store that such a store may follow, if it is open.
  [[nodiscard]] std::size_t oldest_followable(unsigned thread, const location& target, std::memory_order order);
  [[nodiscard]] std::memory_order effective(std::memory_order order) const noexcept;
  [[nodiscard]] bool keeps_order() const noexcept { return has_order_ && running_ != 0; }
  [[nodiscard]] std::size_t age_known_to(unsigned thread, const location& target) const noexcept {
    return target.age_known_to(clocks_.known(thread));
  }
  [[nodiscard]] bool is_held_to_newest(unsigned thread, const location& target, std::memory_order order) const;
  [[nodiscard]] std::size_t oldest_kept(unsigned thread, const location& target, std::memory_order order) const;
  [[nodiscard]] std::size_t oldest_needed(const location& target) const noexcept;
  [[nodiscard]] bool write_last(unsigned thread, const location& target);
  void note_read(const location& target, const access& done);
  void note_for_order(bool& fact);
  void see(unsigned thread, location& target, std::size_t age) noexcept;
  void catch_up(unsigned thread, const location& target, std::size_t age);

  // memory_loops.cpp
  void drop_repeats(location& target);
  bool drop_a_turn(unsigned thread, const location& target);
  /// Whether some clock has reached the store but not the next one.
  [[nodiscard]] bool anyone_stops_at(const location& target, std::size_t index) const;
  /// Whether to acquire from the store orders anything that to acquire from the one before it does not.
  [[nodiscard]] bool releases_more(const location& target, std::size_t index) const;

  memory_model model_;
  unsigned threads_;
  tracking& tracked_;
  bool has_order_ = false;  ///< tracking::seq_cst_order, as this execution began.
  bool dropped_stores_ = false;
  unsigned running_ = 0;
  clocks clocks_;
  location_table locations_;
  seq_cst_order order_;
  shadow bytes_;
  /// For all of a thread's accesses between two operations. Zero until the first.
  stamp stamp_ = 0;
  vector_clock known_{};
  std::vector<saved_clocks> clock_log_;

  holders holders_{threads_};
  std::vector<std::size_t> ages_;
};

}  // namespace aqs::check::detail
