// Runs a scenario one step at a time, for whichever search drives it.
//
// A thread is a fiber that hands each operation over and suspends. A step carries out the waiting
// operation of one thread, in one of the ways it can go, and runs the thread up to its next. All
// of the checker's own work is done on the search's stack, so none of it shows in the state.
#pragma once

#include <aqs/check/explore.hpp>
#include <aqs/check/options.hpp>
#include <array>
#include <cstdint>
#include <optional>

#include "audience.hpp"
#include "common/bytes.hpp"
#include "fiber.hpp"
#include "memory/memory.hpp"
#include "operations.hpp"
#include "pager.hpp"
#include "phases.hpp"
#include "referee.hpp"
#include "request.hpp"
#include "scene.hpp"

namespace aqs::check::detail {

class machine {
 public:
  machine(const program& subject, const options& how, tracking& tracked);
  machine(const machine&) = delete;
  machine& operator=(const machine&) = delete;
  ~machine();

  /// The one that exists.
  static machine& active() noexcept;

  [[nodiscard]] scene& now() noexcept { return scene_; }
  [[nodiscard]] const scene& now() const noexcept { return scene_; }
  [[nodiscard]] const thread_table& threads() const noexcept { return scene_.threads; }
  [[nodiscard]] audience& watchers() noexcept { return audience_; }
  [[nodiscard]] const operations& work() const noexcept { return operations_; }
  [[nodiscard]] operations& work() noexcept { return operations_; }
  /// The machine's own memory model.
  [[nodiscard]] const memory& model() const noexcept { return memory_; }
  [[nodiscard]] memory& model() noexcept { return memory_; }
  [[nodiscard]] tracking& tracked() noexcept { return scene_.tracked; }
  [[nodiscard]] referee* judged_by() const noexcept { return scene_.subject.judged_by; }

  [[nodiscard]] phase current_phase() const noexcept { return scene_.shared.stage; }
  [[nodiscard]] bool has_ended() const noexcept { return scene_.shared.stage == phase::ended; }
  [[nodiscard]] const std::optional<failure>& failed() const noexcept { return scene_.failed; }
  [[nodiscard]] bool must_start_over() const noexcept { return scene_.tracked.has_grown; }
  /// Whether the last step is a move::expiry.
  [[nodiscard]] bool is_expiring() const noexcept { return is_expiring_; }
  /// Since reset(), those inside steps too.
  [[nodiscard]] std::uint64_t operations_by(unsigned thread) const noexcept { return operations_done_[thread]; }
  /// The value that the last step's first operation read, or the address that it allocated.
  [[nodiscard]] std::uint64_t first_found() const noexcept { return first_found_; }
  /// In any execution so far.
  [[nodiscard]] bool has_used_the_checker(unsigned thread) const noexcept { return (users_ >> thread & 1U) != 0; }
  [[nodiscard]] bool anyone_has_used_the_checker() const noexcept { return users_ != 0; }

  /// Goes back to before the scenario's constructor.
  void reset();
  [[nodiscard]] ways ways_of(unsigned thread) { return operations_.ways_of(thread); }
  /// What the thread's next step allocates, if anything.
  [[nodiscard]] std::optional<heap::order> wanted_by(unsigned thread) const;
  /// Whether the thread's next step goes one way, and could as well come before any step of the others.
  [[nodiscard]] bool has_a_private_step(unsigned thread);
  [[nodiscard]] bool can_take(move chosen);
  /// Takes the step, and ends the execution if it leaves every thread blocked.
  void take(move chosen);
  /// Takes the step, and looks at nothing that it does not concern. The next call belongs after it.
  void take_alone(move chosen);
  void look_for_a_native_lock();
  /// Goes on to finally(). With a pager that does not follow the last thread's end by itself.
  void end_the_threads() { phases_.end_the_threads(); }

  /// What is wrong with a deadlock or a livelock in this state: nothing, if the scenario's referee says so.
  [[nodiscard]] std::optional<failure> fault_in_standstill(verdict kind) const;
  /// Ends the execution there, with that failure or none.
  void stand_still(verdict kind);

  /// What a state needs beside its bytes to be restored, which is possible only to an ancestor.
  struct bookmark {
    memory::mark undo;
    std::uint64_t history = 0;
    heap::side_notes heap_notes;
  };
  /// Appends the state. Two states with equal bytes have the same future.
  bookmark save(byte_stack& out);
  void restore(const std::byte* saved, const bookmark& mark);
  /// Voids every bookmark.
  void forget_the_way_back() noexcept { memory_.forget_log(); }

  /// From here on the caller supplies each state, and stands in for the memory model.
  void lend_to(pager& source, memory_port& stand_in) noexcept;
  /// The next call must be reset().
  void take_back() noexcept;

  // Called from inside a fiber, or from a signal handler.
  answer submit(const request& asked) const noexcept;
  [[nodiscard]] thread_record& own_record() const noexcept { return scene_.threads.own_record(scene_.current); }
  /// On a thread's behalf (aside.hpp). Gives whether it is time to let the others run.
  [[nodiscard]] bool access(extent used, use how, bool is_an_end);
  /// The same for an object that the runtime changes unchecked.
  void claim(extent used);
  void note_real_lock() noexcept;
  void note_real_clock() noexcept;
  void note_exception() noexcept { unwinding_ = true; }
  /// For a fault on a stack that is hidden.
  void page_in(std::uintptr_t address) const;
  /// For a fault or an abort. `detail` is copied at once. The thread's stack is read, if it `is_sound`.
  [[noreturn]] void crash(verdict kind, const char* message, const char* detail = "", bool is_sound = true) noexcept;

 private:
  static void fiber_body();
  void carry_out(unsigned way);
  void run_until_next_step();
  [[nodiscard]] bool must_stop_at(const request& asked);
  [[nodiscard]] bool commutes_with_everything(const request& asked) const;
  void expire();
  void finish_thread();
  void resume(fiber& own);

  memory memory_;
  scene scene_;
  operations operations_{scene_, memory_.bytes()};
  audience audience_{scene_};
  phases phases_{scene_, operations_, audience_};
  answer answer_;
  std::array<std::uint64_t, max_threads> operations_done_{};
  std::uint64_t first_found_ = 0;
  std::uint32_t accesses_ = 0;  ///< Plain ones, since the step began.
  bool unwinding_ = false;
  bool is_expiring_ = false;
  unsigned users_ = 0;
};

}  // namespace aqs::check::detail
