// The few operations from which the runtime of aqs::instrument builds threads, locks, conditions and clocks.
//
// TIME  All clocks show one time, which moves only when a deadline passes or a thread naps. Until the program reads a
//       clock itself it cannot tell, so each thread has a time of its own that starts over with each timed call, and a
//       loop of such calls comes back to the same state. After that, time is shared and only goes forward. It may leap
//       a few times at any point, and from then on moves only when no thread can, to the nearest deadline.
//       That would let sleeps order threads. So after one of its readings the program may *look away*: until the next,
//       time is as if there had been none, and that one finds that a long stall has covered it all.
#pragma once

#include <cstdint>

#include "memory/shadow.hpp"
#include "ordinary_data.hpp"
#include "request.hpp"
#include "scene.hpp"

namespace aqs::check::detail {

class primitives {
 public:
  primitives(scene& acted_on, shadow& bytes, ordinary_data& data) : scene_(acted_on), bytes_(bytes), data_(data) {}

  answer carry_out(const request& asked);

  /// Gives the thread, which is not running, all that the current one knows.
  void start(unsigned thread);
  /// For the end of one of the scenario's own threads, and of all of them.
  void leave();
  void gather();

  /// Call it after each operation, and after a restore.
  void keep_time();
  /// Call it after each step. It blocks the threads that stand at an await which must wait, and no others.
  void try_guards();

  [[nodiscard]] bool is_time_rationed() const noexcept;
  /// Whether each atomic now gives its newest value. Or else a loop could poll a stale one while time goes on for ever.
  [[nodiscard]] bool has_memory_settled() const noexcept;

  /// Whether the thread's next step could as well come before any step of the others, if it goes one way.
  [[nodiscard]] bool commutes(unsigned thread) const;

 private:
  [[nodiscard]] bool is_open(const request& asked) const;
  [[nodiscard]] std::int64_t time_of(unsigned thread) const;
  answer await(const request& asked);
  void meet(const request& asked);
  answer read_clock(const request& asked);
  void watch_time();
  void reap(unsigned count);

  scene& scene_;
  shadow& bytes_;
  ordinary_data& data_;
};

}  // namespace aqs::check::detail
