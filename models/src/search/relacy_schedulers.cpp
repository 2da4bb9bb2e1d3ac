// Relacy's full, bounded and random schedulers, driving the same machine.
// clang-format off
#include "common/relacy.hpp"
// clang-format on

#include <array>
#include <bit>
#include <utility>

#include "machine/time_limit.hpp"
#include "replay.hpp"
#include "search.hpp"

namespace aqs::check::detail {
namespace {

/// With no states to compare, a loop that is fed stale values or spurious returns would never
/// end. So each thread gets one spurious return, and stale values and late stores until its second yield.
class rations {
 public:
  ways allow(unsigned thread, ways open) {
    ways allowed = open;
    if (yields_.at(thread) >= 2 && open.stale + open.late > 0) allowed.stale = allowed.spurious = allowed.late = 0;
    if (had_spurious_.at(thread)) allowed.spurious = 0;
    cut_ |= allowed.total() < open.total();
    return allowed;
  }

  /// A futex wait that returns at once counts as a yield: a stale load may have led to it.
  void note(unsigned thread, operation what, bool spurious, bool waits_in_vain) {
    if (what == operation::yield || waits_in_vain) ++yields_.at(thread);
    if (spurious) had_spurious_.at(thread) = true;
    // Relacy's schedulers make a thread that yields wait for the others.
    cut_ |= what == operation::yield;
  }

  [[nodiscard]] bool cut_anything() const noexcept { return cut_; }

 private:
  std::array<unsigned, max_threads> yields_{};
  std::array<bool, max_threads> had_spurious_{};
  bool cut_ = false;
};

/// With no states to compare, threads that spin for nothing are known by their turns.
class idleness {
 public:
  void note(const machine& subject, unsigned thread, operation what) {
    const std::uint64_t changes = subject.work().activity_so_far().changes;
    if (std::exchange(changes_, changes) != changes) turns_ = {};
    if (what == operation::yield) ++turns_.at(thread);
    ++steps_;
  }

  /// It starts counting anew after it has said so.
  bool holds(const machine& subject) {
    bool all_spin = true;
    for (unsigned thread = 0; thread < subject.threads().size(); ++thread)
      all_spin &= subject.threads().is_blocked(thread) || turns_.at(thread) >= idle_turns;
    if (!all_spin && steps_ < max_steps / 5) return false;
    turns_ = {};
    steps_ = 0;
    return true;
  }

 private:
  static constexpr unsigned idle_turns = 64;

  std::array<unsigned, max_threads> turns_{};
  std::uint64_t changes_ = 0;
  std::size_t steps_ = 0;
};

template <class Scheduler>
  requires std::derived_from<typename Scheduler::thread_info_t, rl::scheduler_thread_info>
class relacy_search {
 public:
  relacy_search(machine& subject, const options& how) : machine_(subject), options_(how) {
    params_.context_bound = how.preemptions;
    params_.iteration_count = how.seed + how.executions;
  }

  finding run() {
    const stopwatch watch(options_);
    found_.exhaustive = options_.search == search::full;
    machine_.watchers().seek_witness(true);
    do {
      ++found_.executions;
      run_one();
      if (!found_.problem && std::has_single_bit(found_.executions)) {
        const std::uint64_t expected = machine_.watchers().history();
        if (!follow(machine_, found_.path) || machine_.watchers().history() != expected)
          found_.problem = not_deterministic();
      }
      if (!found_.problem && (time_limit::is_up() || (found_.executions % 64 == 0 && watch.has_run_out())))
        found_.problem = time_limit::reached();
    } while (!found_.problem && !scheduler_.iteration_end());
    found_.exhaustive &= !found_.problem;
    return found_;
  }

 private:
  /// Relacy expects no thread to be running when an execution ends, but a referee may accept a livelock.
  struct restartable : Scheduler {
    using Scheduler::Scheduler;
    void forget_running_threads() { this->running_threads.clear(); }
    void block(unsigned thread) { this->block_thread(static_cast<rl::thread_id_t>(thread), false); }
  };

  void run_one() {
    scheduler_.forget_running_threads();
    found_.path.clear();
    ration_ = {};
    idle_ = {};
    machine_.reset();
    auto thread = static_cast<unsigned>(scheduler_.iteration_begin(options_.seed + found_.executions));
    if (machine_.now().is_instrumented()) return run_instrumented();
    run_alone(phase::constructing);
    while (!found_.problem && machine_.current_phase() == phase::running) {
      if (machine_.threads().is_blocked(thread)) {
        found_.problem = not_deterministic();
        return;
      }
      const bool yields = machine_.threads().next(thread).what == operation::yield;
      const unsigned blocked_before = blocked();
      do {
        step(thread);
      } while (!found_.problem && machine_.threads().is_choosing(thread));
      if (!found_.problem) thread = reschedule(thread, blocked_before, yields);
    }
    run_alone(phase::finishing);
    found_.exhaustive &= !ration_.cut_anything();
  }

  /// Its threads come and go in every phase. To the scheduler, one that is not there is blocked.
  void run_instrumented() {
    rl::unpark_reason reason = rl::unpark_reason_normal;
    for (unsigned thread = 0;;) {
      const bool yields = machine_.threads().next(thread).what == operation::yield;
      const unsigned blocked_before = blocked();
      do {
        step(thread);
      } while (!found_.problem && machine_.threads().is_choosing(thread));
      if (found_.problem || machine_.has_ended()) break;
      for (unsigned changed = blocked_before ^ blocked(); changed != 0; changed &= changed - 1) {
        const auto other = static_cast<unsigned>(std::countr_zero(changed));
        machine_.threads().is_blocked(other) ? scheduler_.block(other)
                                             : scheduler_.unpark_thread(static_cast<rl::thread_id_t>(other));
      }
      thread =
          static_cast<unsigned>(scheduler_.schedule(reason, yields && !machine_.threads().is_blocked(thread) ? 1 : 0));
    }
    found_.exhaustive &= !ration_.cut_anything();
  }

  void run_alone(phase stage) {
    while (!found_.problem && machine_.current_phase() == stage) step(0);
  }

  void step(unsigned thread) {
    const ways open = machine_.ways_of(thread);
    const ways allowed = ration_.allow(thread, open);
    unsigned way = pick(allowed.total());
    if (found_.problem) return;
    if (way >= allowed.total() - allowed.late) way += open.spurious - allowed.spurious;
    const operation what = machine_.threads().next(thread).what;
    const bool is_spurious = way >= open.ordinary + open.stale && way < open.total() - open.late;
    ration_.note(thread, what, is_spurious, what == operation::futex_wait && open.spurious == 0);
    take({static_cast<std::uint16_t>(thread), static_cast<std::uint16_t>(way)});
    idle_.note(machine_, thread, what);
    if (found_.problem || machine_.has_ended() || machine_.threads().expirable() == 0 || !idle_.holds(machine_)) return;
    unsigned deadlines = machine_.threads().expirable();
    for (unsigned skipped = pick(static_cast<unsigned>(std::popcount(deadlines))); skipped > 0; --skipped)
      deadlines &= deadlines - 1;
    if (!found_.problem) take({static_cast<std::uint16_t>(std::countr_zero(deadlines)), move::expiry});
  }

  unsigned pick(unsigned count) {
    const unsigned picked = count > 1 ? scheduler_.rand(count, rl::sched_type_user) : 0;
    if (picked < count) return picked;
    found_.problem = not_deterministic();
    return 0;
  }

  void take(move chosen) {
    machine_.take(found_.path.emplace_back(chosen));
    if (machine_.watchers().witnessed()) {
      found_.note_witness(found_.path, machine_.tracked());
      machine_.watchers().seek_witness(false);
    }
    if (machine_.failed()) found_.problem = machine_.failed();
    if (found_.problem || machine_.has_ended()) return;
    if (time_limit::is_up()) found_.problem = time_limit::reached();
    if (found_.path.size() < max_steps) return;
    found_.exhaustive = false;
    if (!machine_.fault_in_standstill(verdict::livelock)) return machine_.stand_still(verdict::livelock);
    found_.problem =
        spins_for_ever(machine_)
            ? failure{verdict::livelock, "threads keep running, and do not finish in 50000 steps"}
            : failure{verdict::incomplete,
                      "an execution took 50000 steps; is a loop that long, or does a spin loop lack its yield()?"};
  }

  /// Tells the scheduler what the step changed, and asks it who goes next.
  unsigned reschedule(unsigned thread, unsigned blocked_before, bool yields) {
    if (machine_.current_phase() != phase::running) {
      scheduler_.thread_finished();
      return 0;
    }
    for (unsigned woken = blocked_before & ~blocked(); woken != 0; woken &= woken - 1)
      scheduler_.unpark_thread(std::countr_zero(woken));
    if (machine_.threads().has_finished(thread)) {
      scheduler_.thread_finished();
    } else if (machine_.threads().is_blocked(thread)) {
      scheduler_.park_current_thread(false, false);
    }
    rl::unpark_reason reason = rl::unpark_reason_normal;
    return static_cast<unsigned>(scheduler_.schedule(reason, yields && !machine_.threads().is_blocked(thread) ? 1 : 0));
  }

  [[nodiscard]] unsigned blocked() const {
    unsigned mask = 0;
    for (unsigned thread = 0; thread < machine_.threads().size(); ++thread)
      mask |= (machine_.threads().is_blocked(thread) ? 1U : 0U) << thread;
    return mask;
  }

  machine& machine_;
  const options& options_;
  rl::test_params params_;
  typename Scheduler::shared_context_t shared_;
  restartable scheduler_{params_, shared_, machine_.now().is_instrumented() ? rl::thread_id_t{max_threads - 1} : 0};
  rations ration_;
  idleness idle_;
  finding found_;
};

template <rl::thread_id_t Threads>
finding search_for(machine& subject, const options& how) {
  if constexpr (Threads < static_cast<rl::thread_id_t>(max_threads)) {
    if (subject.threads().size() > Threads) return search_for<Threads + 1>(subject, how);
  }
  if (how.search == search::random) return relacy_search<rl::random_scheduler<Threads>>(subject, how).run();
  if (how.search == search::bounded) return relacy_search<rl::context_bound_scheduler<Threads>>(subject, how).run();
  return relacy_search<rl::full_search_scheduler<Threads>>(subject, how).run();
}

}  // namespace

finding search_with_relacy(machine& subject, const options& how) { return search_for<1>(subject, how); }

}  // namespace aqs::check::detail
