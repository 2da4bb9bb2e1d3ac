// The rules of ../memory.hpp, for facts in place of clocks. That model confirms whatever this one finds.
//
// NODES  A node's members are made in one step, and destroyed in one. So there is one fact for their construction, and
//        one for each thread's last use of any atomic among them.
//
// REPEATS  A read-modify-write that writes the value which it read can be taken out of any execution: its readers read
//          the store before it, and are bound by less. One that releases nothing can be put back, too, while no fence
//          or seq_cst order tells the two stores apart. That one acts as a load.
#pragma once

#include <aqs/check/options.hpp>
#include <atomic>
#include <cstdint>
#include <span>
#include <vector>

#include "knowledge.hpp"
#include "memory/port.hpp"
#include "memory/tracking.hpp"

namespace aqs::check::detail {

class rules {
 public:
  rules(memory_model model, const std::vector<object_type>& types, columns& holders, tracking& tracked,
        bool leaves_out_repeats)
      : is_weak_(model == memory_model::weak),
        leaves_out_repeats_(leaves_out_repeats),
        types_(types),
        columns_(holders),
        tracked_(tracked) {}

  [[nodiscard]] bool keeps_old_stores(std::uint16_t type) { return needs_of(type).keeps == keeping::old_stores; }

  /// `age` is that of the store which the first event uses.
  void apply(knowledge& state, unsigned thread, std::span<const event> events, unsigned age);
  /// Whether the events leave nothing behind but that the thread knows more, and repeats.
  [[nodiscard]] bool only_look(std::span<const event> events);
  [[nodiscard]] bool acts_as_a_load(const event& done);

  /// The age of the oldest kept store that an operation with this order may read, or follow if it is open.
  [[nodiscard]] unsigned oldest_usable(knowledge& state, unsigned thread, std::uint32_t cell, std::memory_order order);

 private:
  enum class keeping : std::uint8_t { unknown, nothing, gaps, old_stores };
  struct needs {
    keeping keeps = keeping::unknown;
    bool last_uses = false;
    bool is_awaited = false;
    std::uint8_t kind = 0;  ///< Its bit in a kind_set.
  };

  const needs& needs_of(std::uint16_t type);
  [[nodiscard]] bool has_order() const noexcept { return is_weak_ && tracked_.seq_cst_order; }
  void require(bool& detail);
  void require(std::set<std::uint64_t>& kinds, const event& done);

  [[nodiscard]] bool may_leave_out(const event& done);
  void carry_out(const event& done, unsigned age);
  [[nodiscard]] bool is_past(about what, std::uint32_t cell) const noexcept;
  void for_races(race_step::kind what, std::uint32_t cell);
  void follow_writes(const event& done);
  [[nodiscard]] std::uint32_t cell_of_uses(const event& done) const noexcept {
    return types_[done.type].is_atomic && done.block != no_cell ? done.block : done.cell;
  }
  void read(const event& done);
  void write(const event& done);
  void use_bytes(const event& done);
  void destroy(const event& done);
  void forget(const event& done);
  void create(const event& done);

  void consider_old_stores(const event& done);
  /// Whether an access with that order may use one that has been let go, going by the facts that have these flags.
  [[nodiscard]] bool misses_a_store(const event& done, std::uint8_t order, std::uint8_t flags);
  [[nodiscard]] bool is_held_to_newest(const event& done, std::uint8_t order) const;
  void note_read(const event& done, const access& how);
  void note_for_order(bool& fact);
  void load(const event& done, const access& how);
  void store(const event& done, const access& how);
  void insert_store(const event& done, const access& how);
  void acquire(column from, std::memory_order order);
  void see(const event& done, const access& how);
  void wait(const event& done);
  void fence(std::memory_order order);
  void end_thread();
  [[nodiscard]] holder_set stores_newer_than(std::uint32_t cell, std::size_t age);

  bool is_weak_;
  bool leaves_out_repeats_;
  const std::vector<object_type>& types_;
  columns& columns_;
  tracking& tracked_;
  std::vector<needs> needs_;

  // During apply().
  knowledge* state_ = nullptr;
  unsigned thread_ = 0;
  id point_ = 0;
};

}  // namespace aqs::check::detail
