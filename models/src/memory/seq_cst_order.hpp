// The one order of all seq_cst operations and fences ([atomics.order]), where it need not be the
// order in which they run.
//
// No order is chosen. This keeps what the standard requires of one, and refuses an access that
// would make those requirements a cycle. A thread's own seq_cst operations are ordered, so "all that
// precede" is a vector clock. An access to an old store comes before the operations on newer ones,
// though they have run: each clock that has reached one of those then gains the access's own.
//
// CAUSES  An operation goes before one that has already run only if that one is among its causes:
//         it could not have run later. Any other such execution is found by running the two the other
//         way round. So a program that uses seq_cst alone keeps to the order of execution. A fence is
//         ordered by accesses that have yet to run, so after the first one this shortcut is off.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <span>
#include <vector>

#include "clocks.hpp"
#include "common/bytes.hpp"
#include "holders.hpp"
#include "location.hpp"
#include "tracking.hpp"

namespace aqs::check::detail {

class seq_cst_order {
 public:
  seq_cst_order(unsigned threads, location_table& locations, const clocks& happens_before, const tracking& tracked)
      : threads_(threads), locations_(locations), clocks_(happens_before), tracked_(tracked) {}

  void reset();
  void synchronize();

  /// The oldest store that the order lets an access use, of those up to `wanted.age`.
  [[nodiscard]] std::size_t oldest_allowed(const location& target, const access& wanted) const;
  /// For an atomic whose old stores are not kept: whether a seq_cst operation would have wanted one.
  [[nodiscard]] bool may_precede_newest(unsigned thread, const location& target) const;
  /// Whether any clock has reached the store but not the next one.
  [[nodiscard]] bool stops_at(const location& target, std::size_t index, unsigned running) const;
  /// Whether a reader of the store comes to follow `other`, and a reader of the one before it does not.
  [[nodiscard]] static bool releases_more(const location& target, std::size_t index, const store_rank& other);

  // These come before the same change to happens-before and to the list of stores.
  void create(unsigned thread, location& made, bool publishes);
  void load(location& target, const access& done);
  void store(location& target, const access& done, bool is_modification);
  void acquire(unsigned thread, const location& point);
  void release(unsigned thread, location& point);
  void start_thread(unsigned parent, unsigned child);
  /// This one comes after.
  void fence(unsigned thread, std::memory_order order);

  [[nodiscard]] std::size_t position() const noexcept { return log_.size(); }
  void undo(std::size_t position);
  void forget_log() noexcept { log_.clear(); }

  /// `oldest` has the age of the oldest store that can be read, for each atomic that is alive.
  void describe(byte_stack& out, unsigned running, std::span<const std::size_t> oldest);

 private:
  struct thread_views {
    order_view known;
    order_view at_acquire_fence;
    order_view at_release_fence;
    bool has_fenced = false;
  };
  struct saved_views {
    unsigned thread;
    thread_views value;
  };

  thread_views& change(unsigned thread);
  [[nodiscard]] bool anyone_has_fenced() const noexcept;
  /// Places an access, and gives all that precede whatever is coherence-ordered after it.
  vector_clock place(location& target, const access& done, bool reads, bool writes);
  void put_before_later_stores(location& target, std::size_t index, const vector_clock& earlier);
  void hold(const order_view& view);

  unsigned threads_;
  location_table& locations_;
  const clocks& clocks_;
  const tracking& tracked_;
  std::array<thread_views, max_threads> views_{};
  std::vector<saved_views> log_;
  holders holders_{threads_};
  holders causes_{threads_};
};

}  // namespace aqs::check::detail
