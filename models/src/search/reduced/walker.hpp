// The successors of a mirrored state.
//
// A successor lies past all that no other thread could come between: the thread's choices, and the *silent* steps
// that follow. A step is silent if it reads and changes nothing but its own thread's stack, as a yield often does.
#pragma once

#include <aqs/check/options.hpp>
#include <array>
#include <cstdint>
#include <vector>

#include "actions.hpp"
#include "common/cache.hpp"
#include "mirror.hpp"
#include "pointers.hpp"

namespace aqs::check::detail {

struct successor {
  const state& reached;
  const memory_step& memory;
  bool is_fresh;  ///< It has used only newest stores.
  bool was_dropped;
  /// Every thread has ended, or the scenario's referee has accepted a standstill.
  bool is_final;
};

class successor_sink {
 public:
  successor_sink() = default;
  successor_sink(const successor_sink&) = delete;
  successor_sink& operator=(const successor_sink&) = delete;
  virtual ~successor_sink() = default;

  virtual void take(const successor& next) = 0;
};

/// One step on the way to a successor.
struct waypoint {
  state from;
  choice asked;
  unsigned age;
};

class walker {
 public:
  walker(mirror& steps, const options& how, bool skips_silent_steps);

  [[nodiscard]] bool is_choosing(const state& from, unsigned thread) const noexcept;
  /// One bit for each thread for which expand() gives anything.
  [[nodiscard]] unsigned movers(const state& from) const noexcept;
  /// Throws a sighting, whose way is left empty. With no memory, only the newest stores are used, and
  /// no thread may wait on an atomic.
  /// Gives false if some step has been put off.
  bool expand(const state& from, const memory_state& memory, unsigned thread, successor_sink& sink,
              bool skips_idle_turns = true);
  /// By the last expand().
  [[nodiscard]] const footprint& touched() const noexcept { return touched_; }
  /// If that was plain, the number of its step.
  [[nodiscard]] id last_step() const noexcept { return last_step_; }
  /// Takes the thread's step, which is plain in the first state, in both. Gives whether it does the same in each.
  [[nodiscard]] bool goes_alike(state& one, state& other, unsigned thread, bool& is_complete);
  /// The state in which the threads begin, past their silent steps.
  [[nodiscard]] state initial();

  /// While it is set, it has the steps from the state that is expanded to the present one.
  void keep_trail(std::vector<waypoint>* trail) noexcept { trail_ = trail; }
  /// Throws for a race.
  memory_state apply(const memory_step& step, unsigned symmetry = 0);

 private:
  static constexpr unsigned most_choices = 4;

  /// How far the way to a successor has come.
  struct progress {
    unsigned depth = 0;
    memory_step memory;
    bool is_fresh = true;
    bool was_dropped = false;
    bool only_looks = true;
  };

  void take_every_way(const state& from, unsigned thread, progress so_far);
  void take_stale_ways(const state& from, unsigned thread, const progress& so_far);
  void take_waking_ways(const state& from, unsigned thread, const progress& so_far);
  mirror::step take(choice asked, const state& from);
  mirror::step follow(const state& from, choice asked, unsigned age, progress so_far);
  /// A turn of a spin loop that has only made the thread know more.
  [[nodiscard]] bool is_an_idle_turn(const state& reached, const progress& so_far);
  void write(state& into, const mirror::step& taken) const;
  void skip_silent_steps(state& reached, unsigned thread);
  [[nodiscard]] id writes_if_silent(const state& from, unsigned thread, const mirror::step& taken);
  std::span<const kept_store> old_stores(const progress& so_far);
  [[nodiscard]] unsigned forgotten_slot(const state& from, unsigned thread, const progress& so_far);
  [[nodiscard]] bool reuses_a_forgotten_block(const state& from, choice asked, const progress& so_far);
  void forget_freed_nodes(state& reached, const progress& so_far);

  mirror& mirror_;
  const options& options_;
  bool skips_silent_steps_;
  pointers pointers_;
  cache silent_;
  bool is_complete_ = true;
  footprint touched_;
  id last_step_ = 0;
  const state* origin_ = nullptr;
  id origin_views_ = 0;
  successor_sink* sink_ = nullptr;
  std::vector<waypoint>* trail_ = nullptr;
  std::array<state, most_choices + 1> reached_;  ///< By depth.
  std::vector<pointers::freed_block> freed_;
};

}  // namespace aqs::check::detail
