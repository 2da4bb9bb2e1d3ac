// The exhaustive search with no reductions. It saves each state, and goes back to it for each move that is left.
//
// A spin loop comes back to a state that it has been in, so it ends by itself. A livelock is a set
// of states that no move leaves; Tarjan's algorithm finds these on the way. Such a set is also where no
// thread can move on, so under timeouts::when_idle the deadlines get their turn there.
#include <algorithm>
#include <bit>
#include <span>
#include <utility>
#include <vector>

#include "machine/time_limit.hpp"
#include "private_steps.hpp"
#include "progress.hpp"
#include "replay.hpp"
#include "search.hpp"
#include "visited.hpp"

namespace aqs::check::detail {
namespace {

class depth_first_search {
 public:
  depth_first_search(machine& subject, const options& how, const scope& within, finding& found)
      : machine_(subject), options_(how), scope_(within), found_(found) {}

  /// Gives false if the search must start over with more tracking.
  bool run() {
    follow(machine_, scope_.way_in);
    lessons_ = machine_.model().bytes().lessons();
    arrive(0);
    while (!frames_.empty() && !found_.problem && visited_.size() <= scope_.most_states) {
      frame& top = frames_.back();
      if (!advance(top)) {
        leave();
        if (machine_.must_start_over()) return false;
        continue;
      }
      if (machine_.must_start_over()) return false;
      if (!choose_address(top)) continue;
      machine_.take(top.current);
      is_at_top_ = false;
      followers_.resize(top.first_follower);
      if (takes_private_steps_) take_private_steps(machine_, followers_);
      top.end_of_followers = followers_.size();
      if (machine_.must_start_over() || (has_learned() && patience_.has_run_out(visited_.size()))) return false;
      after_step();
      if (!found_.problem && time_limit::is_up()) stop(time_limit::reached());
    }
    // Steps that were wrongly taken for private may have been the way out of a loop.
    const bool is_settled = found_.problem && found_.problem->kind != verdict::livelock;
    if (has_learned() && !is_settled && visited_.size() <= scope_.most_states) return found_.problem.reset(), false;
    found_.states = visited_.size();
    found_.exhaustive = !found_.problem && frames_.empty();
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
    /// The private steps that have come after that move.
    std::size_t first_follower = 0;
    std::size_t end_of_followers = 0;
    unsigned untried_deadlines = 0;
    bool has_tried_deadlines = false;
    bool can_end = false;     ///< Some path from here reaches the end of the scenario.
    bool was_pruned = false;  ///< Some path from here was dropped by is_redundant().
  };

  [[nodiscard]] bool has_learned() const noexcept {
    return machine_.model().bytes().lessons() != lessons_ && !machine_.tracked().everything;
  }

  [[nodiscard]] std::span<const move> followers_of(const frame& each) const noexcept {
    return std::span(followers_).subspan(each.first_follower, each.end_of_followers - each.first_follower);
  }

  /// Picks the frame's next move, with the machine in the frame's state.
  bool advance(frame& top) {
    if (top.ways_left == 0 && top.untried_threads == 0 && top.untried_deadlines == 0) return false;
    if (!is_at_top_) machine_.restore(saved_.at(top.offset), top.mark);
    if (top.ways_left > 0) {
      --top.ways_left;
      top.current.way = top.current.way >= move::first_slot ? 1 : top.current.way + 1;
      return true;
    }
    if (top.untried_deadlines != 0) {
      top.current = {static_cast<std::uint16_t>(std::countr_zero(top.untried_deadlines)), move::expiry};
      top.untried_deadlines &= top.untried_deadlines - 1;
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

  /// Addresses that nothing points to are all alike (heap.hpp), so one of them stands for the rest. Gives false for
  /// a move that would add nothing.
  bool choose_address(frame& top) {
    const std::optional<heap::order> wanted = machine_.wanted_by(top.current.thread);
    if (!wanted || top.current.way == move::expiry) return true;
    const std::span state(saved_.at(top.offset), saved_.size() - top.offset);
    const heap& blocks = machine_.now().blocks;
    if (top.current.way > 0)
      return blocks.is_worth_reusing(*wanted, blocks.reusable(*wanted)[top.current.way - 1], state);
    if (!wanted->is_for_a_node) return true;
    const unsigned slot = blocks.first_forgotten_slot(*wanted, state);
    if (blocks.slot_is_free(*wanted, slot)) top.current.way = static_cast<std::uint16_t>(move::first_slot + slot);
    return true;
  }

  void after_step() {
    if (machine_.watchers().witnessed()) {
      found_.note_witness(path(), machine_.tracked());
      machine_.watchers().seek_witness(false);
    }
    if (machine_.failed()) {
      ++found_.executions;
      return stop(*machine_.failed());
    }
    if (!machine_.has_ended()) {
      const unsigned thread = frames_.back().current.thread;
      return arrive(machine_.threads().next(thread).what == operation::yield ||
                            machine_.now().last.what == operation::yield
                        ? thread + 1
                        : thread);
    }
    ++found_.executions;
    (machine_.watchers().was_dropped() ? frames_.back().was_pruned : frames_.back().can_end) = true;
    // Nothing else would notice that a scenario depends on what a restore cannot bring back.
    if (std::has_single_bit(++endings_) && !repeats_from_the_start()) stop(not_deterministic());
  }

  void arrive(unsigned preferred_thread) {
    if (visited_.is_full() &&
        !visited_.grow(options_.memory_limit - std::min(options_.memory_limit, saved_.capacity())))
      return stop(out_of_memory());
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
    const std::size_t followers = frames_.empty() ? 0 : frames_.back().end_of_followers;
    if (frames_.size() + followers + (followers > 0 ? most_private_steps : 0) >= max_steps) return too_deep();
    if (saved_.capacity() + visited_.bytes() > options_.memory_limit) return stop(out_of_memory());
    if (number % 64 == 0 && watch_.has_run_out()) return stop(time_limit::reached());
    if (number % 4096 == 0) progress::tell(number);
    open_.push_back(number);
    frames_.push_back({.offset = offset,
                       .mark = mark,
                       .number = number,
                       .lowest_reached = number,
                       .untried_threads = machine_.threads().movable(),
                       .current = {static_cast<std::uint16_t>(preferred_thread), 0},
                       .first_follower = followers,
                       .end_of_followers = followers});
    is_at_top_ = true;
  }

  void leave() {
    is_at_top_ = false;
    frame& top = frames_.back();
    const bool is_root = top.lowest_reached == top.number;
    if (is_root && !top.can_end && !find_a_way_out(top)) return;
    const frame done = top;
    frames_.pop_back();
    if (is_root) open_.erase(std::ranges::lower_bound(open_, done.number), open_.end());
    saved_.truncate(done.offset);
    if (frames_.empty()) return;
    frames_.back().can_end |= done.can_end;
    frames_.back().was_pruned |= done.was_pruned;
    frames_.back().lowest_reached = std::min(frames_.back().lowest_reached, done.lowest_reached);
  }

  /// For a set of states that no move so far leaves. Gives true if the search is done with it.
  bool find_a_way_out(frame& top) {
    machine_.restore(saved_.at(top.offset), top.mark);
    if (top.was_pruned) {
      // A dropped move may lead out, or back in. One schedule that ends settles that.
      top.can_end = machine_.threads().expirable() == 0 && ends_when_run_on(machine_);
      if (!top.can_end) machine_.tracked().add(machine_.tracked().ignores_symmetry);
      return top.can_end;
    }
    if (!std::exchange(top.has_tried_deadlines, true)) top.untried_deadlines = machine_.threads().expirable();
    if (top.untried_deadlines != 0) return false;
    const std::optional<failure> fault = machine_.fault_in_standstill(verdict::livelock);
    top.can_end = !fault;
    if (!fault) return true;
    frames_.pop_back();
    stop(*fault);
    return false;
  }

  /// Runs the current path again from the constructor, which also leaves every bookmark valid.
  bool repeats_from_the_start() {
    const std::uint64_t expected = machine_.watchers().history();
    follow(machine_, scope_.way_in);
    for (const frame& each : frames_) {
      if (machine_.failed() || machine_.watchers().history() != each.mark.history || !machine_.can_take(each.current))
        return false;
      machine_.take(each.current);
      for (const move follower : followers_of(each)) {
        if (machine_.failed() || !machine_.can_take(follower)) return false;
        machine_.take(follower);
      }
    }
    return !machine_.failed() && machine_.watchers().history() == expected;
  }

  void too_deep() {
    // If one thread has had no company for half the way, nothing is coming to release it.
    const auto recent = frames_.begin() + (std::ssize(frames_) / 2);
    const bool alone =
        std::has_single_bit(machine_.threads().movable()) &&
        std::all_of(recent, frames_.end(), [&](const frame& each) { return each.current == recent->current; });
    if (alone && machine_.fault_in_standstill(verdict::livelock) && spins_for_ever(machine_)) {
      frames_.erase(recent, frames_.end());
      return stop({verdict::livelock, "one thread keeps running, and no other is left to stop it"});
    }
    stop({verdict::incomplete,
          "an execution took 50000 steps without repeating a state; is a loop that long, or does a spin loop count "
          "its turns?"});
  }

  void stop(const failure& problem) {
    found_.problem = problem;
    found_.path = path();
  }

  [[nodiscard]] schedule path() const {
    schedule moves = scope_.way_in;
    for (const frame& each : frames_) {
      moves.push_back(each.current);
      std::ranges::copy(followers_of(each), std::back_inserter(moves));
    }
    return moves;
  }

  machine& machine_;
  const options& options_;
  const scope& scope_;
  stopwatch watch_{options_};
  finding& found_;
  visited visited_;
  byte_stack saved_;
  std::vector<frame> frames_;
  std::vector<std::uint32_t> open_;  ///< Tarjan's stack, ascending.
  schedule followers_;
  bool takes_private_steps_ = allows_private_steps(machine_);
  std::uint64_t lessons_ = 0;
  learning_time patience_;
  std::uint64_t endings_ = 0;
  bool is_at_top_ = false;
};

}  // namespace

bool search_depth_first(machine& subject, const options& how, finding& found, const scope& within) {
  do {
    found.executions = 0;
    subject.watchers().seek_witness(!found.witness);
  } while (!depth_first_search(subject, how, within, found).run());
  return found.problem || found.exhaustive;
}

std::uint64_t search_onwards(machine& subject, const options& how, finding& found, const scope& within) {
  const bool had_dropped_stores = subject.model().dropped_stores();
  const tracking_everything everything(subject.tracked());
  finding onwards = found;
  static_cast<void>(search_depth_first(subject, how, onwards, within));
  if (!had_dropped_stores) subject.model().forget_dropped_stores();
  // The one way out may be a step that only the whole seq_cst order allows.
  if (onwards.problem && onwards.problem->kind != verdict::incomplete && !subject.tracked().lacks_seq_cst_order) {
    found.problem = onwards.problem;
    found.path = onwards.path;
  }
  return onwards.states;
}

}  // namespace aqs::check::detail
