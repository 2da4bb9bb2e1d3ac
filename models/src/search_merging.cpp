// The exhaustive search. It saves each state, and goes back to it for each move that is left.
//
// A spin loop comes back to a state that it has been in, so it ends by itself. A livelock is a set
// of states that no move leaves; Tarjan's algorithm finds these on the way.
#include <algorithm>
#include <bit>
#include <vector>

#include "search.hpp"
#include "visited.hpp"

namespace aqs::check::detail {
namespace {

class merging_search {
 public:
  merging_search(machine& subject, const options& how, const stopwatch& watch, finding& found)
      : machine_(subject), options_(how), watch_(watch), found_(found) {}

  /// Gives false if the search must start over with more tracking.
  bool run() {
    machine_.reset();
    arrive(0);
    while (!frames_.empty() && !found_.problem) {
      frame& top = frames_.back();
      if (!advance(top)) {
        leave();
        continue;
      }
      if (machine_.must_start_over()) return false;
      machine_.take(top.current);
      is_at_top_ = false;
      if (machine_.must_start_over()) return false;
      after_step();
    }
    found_.states = visited_.size();
    found_.exhaustive = !found_.problem;
    return true;
  }

 private:
  struct frame {
    std::size_t offset;  ///< Of the saved state.
    machine::bookmark mark;
    std::uint32_t number;
    std::uint32_t lowest_reached;  ///< Tarjan's low link.
    unsigned untried_threads;
    unsigned ways_left = 0;
    move current{};
    bool can_end = false;  ///< Some path from here reaches the end of the scenario.
  };

  /// Picks the frame's next move, with the machine in the frame's state.
  bool advance(frame& top) {
    if (top.ways_left == 0 && top.untried_threads == 0) return false;
    if (!is_at_top_) machine_.restore(saved_.at(top.offset), top.mark);
    if (top.ways_left > 0) {
      --top.ways_left;
      ++top.current.way;
      return true;
    }
    // The thread that moved last goes first, so that early failures have few switches.
    const unsigned from_here = top.untried_threads >> top.current.thread << top.current.thread;
    const auto thread = static_cast<unsigned>(std::countr_zero(from_here != 0 ? from_here : top.untried_threads));
    top.untried_threads &= ~(1U << thread);
    top.current = {static_cast<std::uint16_t>(thread), 0};
    top.ways_left = machine_.ways_of(thread).total() - 1;
    return true;
  }

  void after_step() {
    if (machine_.witnessed()) {
      found_.witness = path();
      machine_.seek_witness(false);
    }
    if (machine_.failed()) {
      ++found_.executions;
      return stop(*machine_.failed());
    }
    if (!machine_.has_ended()) {
      const unsigned thread = frames_.back().current.thread;
      return arrive(machine_.next(thread).what == operation::yield || machine_.last().what == operation::yield
                        ? thread + 1
                        : thread);
    }
    ++found_.executions;
    frames_.back().can_end = true;
    // Nothing else would notice that a scenario depends on what a restore cannot bring back.
    if (std::has_single_bit(++endings_) && !repeats_from_the_start()) stop(not_deterministic());
  }

  void arrive(unsigned preferred_thread) {
    if (visited_.is_full() &&
        !visited_.grow(options_.memory_limit - std::min(options_.memory_limit, saved_.capacity())))
      return out_of_memory();
    const std::size_t offset = saved_.size();
    const machine::bookmark mark = machine_.save(saved_);
    const auto [number, is_new] = visited_.insert(digest_of(saved_.at(offset), saved_.size() - offset));
    if (!is_new) {
      saved_.truncate(offset);
      ++found_.executions;
      frame& top = frames_.back();
      if (std::ranges::binary_search(open_, number)) {
        top.lowest_reached = std::min(top.lowest_reached, number);
      } else {
        top.can_end = true;
      }
      return;
    }
    if (frames_.size() == max_steps) return too_deep();
    if (saved_.capacity() + visited_.bytes() > options_.memory_limit) return out_of_memory();
    if (number % 64 == 0 && watch_.has_run_out()) return stop(stopwatch::out_of_time());
    open_.push_back(number);
    frames_.push_back({.offset = offset,
                       .mark = mark,
                       .number = number,
                       .lowest_reached = number,
                       .untried_threads = machine_.movable(),
                       .current = {static_cast<std::uint16_t>(preferred_thread), 0}});
    is_at_top_ = true;
  }

  void leave() {
    frame done = frames_.back();
    frames_.pop_back();
    is_at_top_ = false;
    if (done.lowest_reached == done.number) {
      if (!done.can_end) {
        machine_.restore(saved_.at(done.offset), done.mark);
        if (const std::optional<failure> fault = machine_.fault_in_standstill(verdict::livelock)) return stop(*fault);
        done.can_end = true;
      }
      open_.erase(std::ranges::lower_bound(open_, done.number), open_.end());
    }
    saved_.truncate(done.offset);
    if (frames_.empty()) return;
    frames_.back().can_end |= done.can_end;
    frames_.back().lowest_reached = std::min(frames_.back().lowest_reached, done.lowest_reached);
  }

  /// Runs the current path again from the constructor, which also leaves every bookmark valid.
  bool repeats_from_the_start() {
    const std::uint64_t expected = machine_.history();
    machine_.reset();
    for (const frame& each : frames_) {
      if (machine_.failed() || machine_.history() != each.mark.history ||
          (machine_.movable() >> each.current.thread & 1U) == 0)
        return false;
      if (each.current.way >= machine_.ways_of(each.current.thread).total()) return false;
      machine_.take(each.current);
    }
    return !machine_.failed() && machine_.history() == expected;
  }

  void too_deep() {
    // If one thread has had no company for half the way, nothing is coming to release it.
    const auto recent = frames_.begin() + (max_steps / 2);
    const bool alone =
        std::has_single_bit(machine_.movable()) &&
        std::all_of(recent, frames_.end(), [&](const frame& each) { return each.current == recent->current; });
    if (alone && machine_.fault_in_standstill(verdict::livelock)) {
      frames_.erase(recent, frames_.end());
      return stop({verdict::livelock, "one thread keeps running, and no other is left to stop it"});
    }
    stop({verdict::incomplete,
          "an execution took 50000 steps without repeating a state; does a spin loop count its turns?"});
  }

  void out_of_memory() { stop({verdict::incomplete, "the memory limit was reached"}); }

  void stop(const failure& problem) {
    found_.problem = problem;
    found_.path = path();
  }

  [[nodiscard]] schedule path() const {
    schedule moves;
    for (const frame& each : frames_) moves.push_back(each.current);
    return moves;
  }

  machine& machine_;
  const options& options_;
  const stopwatch& watch_;
  finding& found_;
  visited visited_;
  byte_stack saved_;
  std::vector<frame> frames_;
  std::vector<std::uint32_t> open_;  ///< Tarjan's stack, ascending.
  std::uint64_t endings_ = 0;
  bool is_at_top_ = false;
};

}  // namespace

finding search_merging(machine& subject, const options& how) {
  const stopwatch watch(how);
  for (;;) {
    finding found;
    subject.seek_witness(true);
    if (merging_search(subject, how, watch, found).run()) return found;
  }
}

}  // namespace aqs::check::detail
