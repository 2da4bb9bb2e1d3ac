// From options to a result: runs the search, then turns what it found into a trace and a token.
#include <pthread.h>
#include <unistd.h>

#include <aqs/check/explore.hpp>
#include <aqs/check/registry.hpp>
#include <memory>
#include <mutex>
#include <set>
#include <stdexcept>
#include <tuple>

#include "machine/fiber.hpp"
#include "machine/machine.hpp"
#include "report/outcome.hpp"
#include "report/trace.hpp"
#include "report/view.hpp"
#include "runtime/crash_guard.hpp"
#include "runtime/watchdog.hpp"
#include "search/progress.hpp"
#include "search/replay.hpp"
#include "search/search.hpp"
#include "search/token.hpp"

namespace aqs::check::detail {
namespace {

/// Fills result::outcomes and result::sites.
class collector final : public listener {
 public:
  collector(const machine& subject, result& into) : machine_(subject), result_(into) {}

  void on_operation(const request& asked, const step& done) override {
    if (!is_ordered(done.what)) return;
    if (!known_.emplace(asked.file, asked.code.line, asked.function, done.what, done.on, asked.code.order).second)
      return;
    result_.sites.insert({asked.file, asked.code.line, asked.function, done.what, done.on,
                          static_cast<std::memory_order>(asked.code.order)});
  }

  void on_threads_ended() override { result_.outcomes.insert(outcome_of(machine_.now())); }

 private:
  const machine& machine_;
  result& result_;
  std::set<std::tuple<const char*, unsigned, const char*, operation, field, std::uint8_t>> known_;
};

void conclude(result& out, const failure& problem) {
  out.verdict = problem.kind;
  out.exhaustive = false;
  out.message = problem.message;
  out.trace = std::string(to_string(problem.kind)) + ": " + problem.message + '\n';
}

/// Whether the threads are still running after many fair turns of that length each.
bool keeps_running(machine& subject, schedule moves, std::size_t slice) {
  if (!follow(subject, moves)) return false;
  run_on(subject, moves, max_steps / 4, slice);
  return !subject.failed() && !subject.has_ended();
}

/// Runs the token's execution and writes it into `out`. Gives the failure that it ends in, if any.
std::optional<failure> retell(machine& subject, const token& contents, result& out) {
  constexpr std::size_t longest_way_into_a_loop = 400;
  constexpr std::size_t steps_of_a_loop = 8;
  const bool is_livelock = contents.is_livelock && keeps_running(subject, contents.moves, 1);
  schedule moves = contents.moves;
  // A referee must be shown the loop itself.
  if (is_livelock && moves.size() > longest_way_into_a_loop && subject.judged_by() == nullptr) {
    moves.resize(longest_way_into_a_loop);
    if (!keeps_running(subject, moves, 1) || !keeps_running(subject, moves, steps_of_a_loop / 2))
      moves = contents.moves;
  }

  subject.watchers().seek_witness(true);
  trace story(subject);
  // A token's moves lead to a failure, into a livelock or to the witness. If they no longer do, this is
  // some other execution, and that it passes would mean nothing.
  if (!follow(subject, moves) || !(subject.failed() || subject.watchers().witnessed() || contents.is_livelock))
    return failure{verdict::error, token_does_not_fit};
  if (subject.watchers().witnessed() && !subject.failed() && !is_livelock) story.remark("THE WITNESS");
  if (is_livelock) story.remark("from here on, nothing ends");
  run_on(subject, moves, is_livelock ? steps_of_a_loop * subject.now().most_threads : max_steps,
         is_livelock ? steps_of_a_loop / 2 : max_steps / 100);

  if (!subject.failed() && !subject.has_ended()) subject.stand_still(verdict::livelock);
  std::optional<failure> problem = subject.failed();
  if (!problem && contents.is_livelock) return failure{verdict::error, token_does_not_fit};
  if (problem) {
    story.close(*problem);
    conclude(out, *problem);
  }
  out.replay = encode(contents);
  out.trace += story.text();
  out.timeline = story.timeline();
  return problem;
}

result replay(const program& subject, options how) {
  const token contents = decode(how.replay);
  if (contents.scenario != scenario_id(subject)) throw std::invalid_argument(token_is_anothers);
  how.memory = contents.memory;
  how.reuse_addresses = contents.reuse_addresses;
  how.timeouts = contents.timeouts;
  tracking tracked;
  tracked.everything = true;
  tracked.first_rules = contents.first_rules;
  tracked.seq_cst_order = contents.seq_cst_order;
  machine runner(subject, how, tracked);
  const view shown(runner);
  runner.watchers().show(shown);
  result out;
  out.verdict = verdict::passed;
  out.executions = 1;
  const std::optional<failure> problem = retell(runner, contents, out);
  if (problem && out.replay.empty()) conclude(out, *problem);
  if (!problem) out.message = "a replay runs one execution";
  out.witnessed = runner.watchers().witnessed();
  out.threads = runner.now().most_threads;
  return out;
}

/// For a search that passed.
std::string what_was_left_out(const options& how, const machine& runner) {
  if (how.search == search::random) return "only " + std::to_string(how.executions) + " random executions were run";
  if (how.search == search::bounded)
    return "only schedules with at most " + std::to_string(how.preemptions) + " preemptions were run";
  if (runner.now().in_doubt.has_measured_time() && runner.now().is_instrumented())
    return "the scenario measures time, and each reading was tried only at its earliest and after a long stall";
  if (runner.now().in_doubt.has_measured_time())
    return "the scenario measures time, and under the checker clocks stand still";
  if (how.search == search::exhaustive || runner.model().dropped_stores())
    return "a spin loop keeps storing to an atomic, and other threads were shown only two of the turns that they had "
           "missed";
  return "the full search gives a thread one spurious return, stale values until its second yield, and no turn "
         "right after a yield";
}

/// A failure that may come only of what the checker does not see is no verdict on the scenario.
void doubt(failure& problem, const schedule& path, machine& runner) {
  if (runner.now().is_instrumented()) return;
  const doubts& unseen = runner.now().in_doubt;
  const bool has_gone_stale = problem.kind == verdict::assertion && unseen.has_used_a_real_lock() &&
                              follow(runner, path) && runner.work().has_gone_stale();
  if (const std::optional<std::string> why = unseen.of_a_failure(problem.kind, problem.message, has_gone_stale))
    problem = {verdict::error, *why, problem.at};
}

std::string place_of_the_end(machine& runner, const schedule& path) {
  const trace story(runner);
  return follow(runner, path) && runner.failed() ? story.last_place() : "";
}

result run_search(const program& subject, const options& how) {
  result out;
  tracking tracked;
  tracked.everything = how.search != search::exhaustive;
  tracked.seq_cst_order = tracked.everything && how.memory == memory_model::weak;
  machine runner(subject, how, tracked);
  const view shown(runner);
  runner.watchers().show(shown);
  collector collected(runner, out);
  if (how.collect) runner.watchers().set_listener(&collected);
  finding found = how.search == search::exhaustive ? search_exhaustively(runner, how) : search_with_relacy(runner, how);
  runner.watchers().set_listener(nullptr);
  tracked.everything = true;

  out.verdict = verdict::passed;
  out.exhaustive = found.exhaustive && (found.is_reduced || !runner.model().dropped_stores()) &&
                   !runner.now().in_doubt.has_measured_time();
  if (!out.exhaustive) out.message = what_was_left_out(how, runner);
  if (subject.judged_by != nullptr) {
    subject.judged_by->note_use_of_the_checker(runner.anyone_has_used_the_checker());
  } else if (!found.problem && subject.threads > 1 && subject.runtime == nullptr &&
             !runner.anyone_has_used_the_checker()) {
    found.problem = nothing_to_interleave();
  }
  out.executions = found.executions;
  out.states = found.states;
  out.reduced = found.is_reduced;
  out.threads = runner.now().most_threads;
  out.witnessed = found.witness.has_value();
  token contents{scenario_id(subject), how.memory, how.reuse_addresses, false, {}};
  contents.timeouts = how.timeouts;
  contents.seq_cst_order = tracked.seq_cst_order;
  if (!found.problem) {
    if (found.witness && how.trace_witness) {
      contents.moves = *found.witness;
      contents.seq_cst_order = tracked.seq_cst_order = found.witness_has_order;
      retell(runner, contents, out);
    } else if (!found.witness && how.search == search::exhaustive && has_a_witness(subject)) {
      conclude(out,
               {verdict::no_witness,
                "the scenario's witness() held in no execution, so the race that it is meant to check never happened"});
    }
    return out;
  }

  doubt(*found.problem, found.path, runner);
  const verdict kind = found.problem->kind;
  if (kind == verdict::incomplete || kind == verdict::error) {
    const std::optional<step>& at = found.problem->at;
    std::string place = at && at->where.line != 0 ? short_place(at->where.file, at->where.line) : "";
    if (kind == verdict::error && subject.runtime != nullptr) place = place_of_the_end(runner, found.path);
    if (!place.empty()) found.problem->message += " (" + place + ')';
    conclude(out, *found.problem);
    return out;
  }
  contents.is_livelock = kind == verdict::livelock;
  contents.moves = contents.is_livelock ? found.path : shorten(runner, found.path, kind);
  const std::optional<failure> again = retell(runner, contents, out);
  if (again && again->kind == kind) return out;
  out.replay.clear();
  // A failure stays one, even if there was no time to trace it.
  conclude(out, again && again->kind == verdict::incomplete ? *found.problem : not_deterministic());
  return out;
}

result search_for_the_witness_too(const program& subject, options how) {
  result found = run_search(subject, how);
  // It may hold only between steps that private_steps.hpp takes as one.
  const bool may_have_missed_it =
      found.verdict == verdict::no_witness && subject.runtime != nullptr && subject.witness != nullptr;
  return may_have_missed_it && std::exchange(how.reductions.partial_order, false) ? run_search(subject, how) : found;
}

program with_its_callers(program subject, const void* frame) {
  constexpr std::size_t most = std::size_t{16} << 10U;
  pthread_attr_t own{};
  if (::pthread_getattr_np(::pthread_self(), &own) != 0) return subject;
  void* lowest = nullptr;
  std::size_t size = 0;
  ::pthread_attr_getstack(&own, &lowest, &size);
  ::pthread_attr_destroy(&own);
  // On any thread but the first, the stack ends in its thread-local variables.
  if (const std::size_t used = address_of(frame) - address_of(lowest); used < size && ::gettid() == ::getpid()) {
    subject.callers_frames = frame;
    subject.size_of_callers_frames = std::min(size - used, most);
  }
  return subject;
}

void validate(const program& subject, const options& how) {
  if (subject.is_a_model && subject.runtime == nullptr)
    throw std::invalid_argument(
        "model() and AQS_MODEL need a file that is built with the CMake target aqs::instrument");
  if (!(how.time_limit.count() >= 0)) throw std::invalid_argument("options::time_limit is negative");
  if (how.search == search::random && how.executions == 0)
    throw std::invalid_argument("a random search needs options::executions above zero");
}

}  // namespace

std::vector<registered>& registry() {
  static std::vector<registered> all;
  return all;
}

result explore(const program& subject, const options& how) {
  if (fiber::running() != nullptr) perform({.what = operation::fail}, site{}, "explore() was called inside a scenario");
  try {
    validate(subject, how);
    if (subject.search_each) return subject.search_each(how);
    // The fibers and the heap's region are the process's own.
    static std::mutex one_at_a_time;
    const std::scoped_lock hold(one_at_a_time);
    const crash_guard guard(subject);
    const watchdog watch(how.time_limit);
    const progress shown;
    const program placed = subject.is_a_model ? with_its_callers(subject, __builtin_frame_address(0)) : subject;
    // Not straight into the caller's frame, which the search puts back as it was.
    const auto found =
        std::make_unique<result>(how.replay.empty() ? search_for_the_witness_too(placed, how) : replay(placed, how));
    return std::move(*found);
  } catch (const std::logic_error& mistake) {
    result out;
    conclude(out, {verdict::error, mistake.what()});
    return out;
  }
}

}  // namespace aqs::check::detail
