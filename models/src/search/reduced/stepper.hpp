// Takes steps from states that are given as parts. It runs the machine only for a step that it has not seen.
//
// A step is known by what it reads. The machine says which statuses and cells those are, and the stacks of the other
// threads are hidden until it reaches for one. Every step counts as reading the world.
//
// A step of an instrumented program also takes in the private steps of its thread that follow (../private_steps.hpp).
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "cells.hpp"
#include "machine/machine.hpp"
#include "parts.hpp"
#include "recorder.hpp"
#include "stacks.hpp"
#include "step_table.hpp"

namespace aqs::check::detail {

class stepper final : pager, part_source {
 public:
  struct step {
    outcome result;
    id writes = 0;
    id events = 0;
    /// What the machine needs to take it again: how many operations it has, and what the first of them finds.
    std::uint32_t operations = 0;
    std::uint64_t found = 0;
  };

  explicit stepper(machine& subject);
  ~stepper() override { give_back(); }

  /// Lets go of the machine until the next step.
  void give_back();
  /// Forgets all steps, if they may go otherwise now. Parts keep their numbers.
  void refresh(bool seeks_witness);

  [[nodiscard]] unsigned threads() const noexcept { return machine_.threads().size(); }
  /// Whether steps call a witness() that looks at each of them.
  [[nodiscard]] bool seeks_witness() const noexcept {
    return assumptions_.front() && scene_.subject.witness != nullptr;
  }
  [[nodiscard]] bool is_instrumented() const noexcept { return scene_.is_instrumented(); }
  /// Whether the shadow has learned since refresh(), so that the steps which are remembered may lack something.
  [[nodiscard]] bool is_out_of_date();
  /// The thread whose stack is not hidden.
  [[nodiscard]] unsigned last_thread() const noexcept { return asked_.thread; }
  /// Before the scenario's constructor.
  [[nodiscard]] state initial();
  step take(choice asked, part_source& source);
  /// The same, if that needs no run.
  std::optional<step> recall(choice asked, part_source& source);
  [[nodiscard]] std::span<const assignment> writes_of(const step& taken) const {
    return lists_.all<assignment>(taken.writes);
  }
  [[nodiscard]] std::span<const event> events_of(const step& taken) const { return lists_.all<event>(taken.events); }
  /// For a step that has read no status, cell or other stack: whether it leaves the heap alone as well.
  [[nodiscard]] bool ignores_the_heap(unsigned thread, part_source& source);

  [[nodiscard]] thread_status status_in(id part) const noexcept { return statuses_.first<thread_status>(part); }
  [[nodiscard]] intent intent_of(id body) const noexcept { return requests_[body].wants; }
  [[nodiscard]] std::uint32_t cell_wanted_by(id body) const noexcept { return requests_[body].cell; }
  /// Where in its code a thread stands, roughly: the line of its request, and the depth of its stack.
  [[nodiscard]] id point_of(id body) const noexcept { return requests_[body].point; }
  [[nodiscard]] const cells& numbers() const noexcept { return cells_; }
  /// Valid until the next call of anything else.
  [[nodiscard]] std::span<const std::byte> bytes_of_body(id body) { return bodies_.all(body); }
  [[nodiscard]] std::span<const std::byte> bytes_of_world(id world) const noexcept { return worlds_.all(world); }
  /// Valid until the next call of anything else.
  const heap& heap_of(id world);

  [[nodiscard]] std::uint64_t runs() const noexcept { return steps_.size(); }
  [[nodiscard]] std::size_t bytes() const noexcept;

 private:
  struct description {
    intent wants;
    std::uint32_t cell = no_cell;
    id point = 0;
  };

  void need_status(unsigned thread) override;
  void need_body(unsigned thread) override;
  [[nodiscard]] bool wants_a_stop_at(const request& asked) const override;
  id part_at(position where) override;

  void borrow();
  void load_world(id world);
  void load(choice asked, part_source& source);
  step run();
  void carry_out(step& taken);
  void probe(outcome& result);
  id keep_world();
  id keep_body(unsigned thread);

  machine& machine_;
  scene& scene_;
  cells cells_;
  recorder recorder_{scene_, cells_, machine_.model().bytes()};
  interner worlds_;
  interner statuses_;
  stacks bodies_;
  std::vector<description> requests_{1};  ///< By body.
  interner points_;
  interner lists_;
  step_table table_;
  page_vector<step> steps_;
  std::array<bool, 6> assumptions_{};
  std::uint64_t lessons_ = 0;
  std::map<std::pair<id, unsigned>, bool> ignores_the_heap_;

  // What is in the machine, or 0.
  bool is_borrowed_ = false;
  id loaded_world_ = 0;
  std::array<id, max_threads> loaded_bodies_{};

  // During a step.
  choice asked_;
  part_source* source_ = nullptr;
  step_table::key key_;
  position wanted_cell_ = 0;
  std::array<id, max_threads> read_statuses_{};
  unsigned read_bodies_ = 0;
  std::vector<assignment> reads_;
  std::vector<assignment> writes_;
  byte_stack scratch_;
};

}  // namespace aqs::check::detail
