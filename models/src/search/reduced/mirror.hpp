// Symmetry that is checked, and not assumed.
//
// The search runs one copy of the execution for each renumbering of like threads. What thread t does in copy 0, its
// image does in each other copy. Every step is really taken in all copies, and they must agree: in what they ask of
// memory, up to a renaming of addresses, and in who can move. Values, stacks and heaps may differ as they like.
//
// A renumbered state is then the same set of copies in another order, and so needs no search of its own. Where the
// copies disagree, the search starts over with fewer renumberings. With only one, this is the plain execution.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

#include "keepers.hpp"
#include "memory/compact/memories.hpp"
#include "stepper.hpp"
#include "tuples.hpp"

namespace aqs::check::detail {

class mirror final : public renamings {
 public:
  struct step {
    outcome result{};
    std::uint16_t copy = 0;  ///< One in which it fails, or is a witness.
    bool reads_only_its_key = false;
    bool is_put_off = false;
    id writes = 0;
    id effect = 0;
    id touched = 0;
    /// The same for the steps that read and do the same in different worlds. Zero if the search ends with it.
    id number = 0;
  };

  /// One copy of a mirrored state.
  class copy_of final : public part_source {
   public:
    copy_of(const mirror& owner, const state& whole, unsigned copy) : mirror_(owner), whole_(whole), copy_(copy) {}
    id part_at(position where) override;

    /// If set, it is told each position that is read.
    std::vector<position>* log = nullptr;

   private:
    const mirror& mirror_;
    const state& whole_;
    unsigned copy_;
  };

  /// `start` is a plain state in which all threads are about to begin. With no `wanted`, every old store is kept.
  mirror(stepper& plain, group& symmetries, const state& start, memory_model model, tracking& tracked, keepers* wanted,
         bool leaves_out_repeats);

  [[nodiscard]] const state& initial() const noexcept { return initial_; }
  [[nodiscard]] unsigned threads() const noexcept { return threads_; }
  [[nodiscard]] stepper& plain() const noexcept { return plain_; }
  [[nodiscard]] group& symmetries() const noexcept { return group_; }
  [[nodiscard]] tuples& parts() noexcept { return tuples_; }
  [[nodiscard]] memories& memory() noexcept { return memories_; }
  [[nodiscard]] const state& start() const noexcept { return start_; }

  [[nodiscard]] const thread_status& status_in(id part) const noexcept { return about_[part].status; }
  [[nodiscard]] const intent& intent_of(id body) const noexcept { return about_[body].wants; }
  [[nodiscard]] std::uint32_t cell_wanted_by(id body) const noexcept { return about_[body].cell; }

  step take(choice asked, const state& from) {
    const id body = from[body_position(asked.thread)];
    const std::uint32_t cell = cell_in_key(body, from[status_position(asked.thread)]);
    const step_table::key key{body, from[status_position(asked.thread)], from[world_position],
                              cell != no_cell ? from[first_cell_ + cell] : 0, asked.packed()};
    const std::optional<std::uint32_t> known = table_.find(key, [&from](position where) { return from[where]; });
    return known ? steps_[*known] : learn(asked, from, key);
  }
  [[nodiscard]] std::span<const assignment> writes_of(const step& taken) const noexcept {
    return lists_.all<assignment>(taken.writes);
  }
  /// To change from one thread's stack to another's takes system calls. So while this is set, take() puts off a step
  /// that would need that, until catch_up() runs them all, thread by thread.
  void set_putting_off(bool wanted) noexcept { puts_off_ = wanted; }
  void catch_up();

  [[nodiscard]] bool may_keep_old_stores() const noexcept { return !tracked_.old_stores.empty(); }
  /// Whether memory decides who sleeps on an atomic.
  [[nodiscard]] bool has_waits() const noexcept { return !tracked_.awaited.empty(); }
  [[nodiscard]] state whole_copy(const state& whole, unsigned copy) const;
  [[nodiscard]] const footprint& touched_by(const step& taken) const noexcept { return footprints_[taken.touched]; }
  /// What the choice is in that copy.
  [[nodiscard]] choice in_copy(choice asked, const state& from, unsigned copy) const;
  /// The slots of a thread's pool are counted from the first that the constructor has left alone.
  [[nodiscard]] unsigned first_slot(unsigned thread, std::size_t size) const noexcept;

  [[nodiscard]] unsigned thread_under(unsigned symmetry, unsigned thread) const override {
    return group_.image(symmetry, thread);
  }
  [[nodiscard]] std::uint32_t cell_under(unsigned symmetry, std::uint32_t cell) const override {
    return tuples_.cell_image(cell, symmetry);
  }
  [[nodiscard]] id contents_under(unsigned symmetry, id contents) const override {
    return tuples_.image(contents, symmetry);
  }

  [[nodiscard]] std::size_t bytes() const noexcept;

 private:
  /// For a status, what its copies have in common; for a body, the same of its request.
  struct description {
    thread_status status;
    intent wants;
    std::uint32_t cell;
  };

  struct lesson {
    stepper::step taken;
    std::vector<position> reads;
    std::vector<assignment> writes;
    std::vector<event> events;
  };

  /// The request of a thread that has gone to sleep is behind it.
  [[nodiscard]] std::uint32_t cell_in_key(id body, id status) const noexcept {
    return status_in(status).state == activity::ready ? cell_wanted_by(body) : no_cell;
  }
  step learn(choice asked, const state& from, const step_table::key& key);
  void note_shared_stacks();
  void number_new_cells();
  [[nodiscard]] position mirrored(position where, unsigned copy) const noexcept;
  void mirror_lesson(unsigned copy);
  id number_step(const step& made, step_table::key key);
  id gather_writes(const state& from);
  void gather_events();
  void add_stand(unsigned thread, id body);
  id gather_footprint(unsigned thread, const step& made);
  id number(position where);
  void describe_new_parts();

  stepper& plain_;
  group& group_;
  tracking& tracked_;
  keepers* keepers_;
  unsigned threads_;
  position first_cell_;
  state start_;
  state initial_;
  std::vector<std::size_t> taken_by_the_constructor_;
  tuples tuples_;
  memories memories_;
  page_vector<description> about_;
  step_table table_;
  interner step_numbers_;
  page_vector<step> steps_;  ///< By number.
  interner lists_;
  interner footprint_numbers_;
  std::vector<footprint> footprints_{footprint::everything()};

  bool puts_off_ = false;
  std::vector<std::pair<choice, state>> put_off_;
  std::vector<lesson> lessons_;  ///< By copy.
  std::vector<id> entries_;
  std::vector<id> entries_of_step_;
  std::vector<assignment> assignments_;
};

}  // namespace aqs::check::detail
