#include "reduced.hpp"

#include <algorithm>
#include <new>
#include <optional>

#include "breadth_first.hpp"
#include "search/progress.hpp"
#include "solo.hpp"

namespace aqs::check::detail {
namespace {

/// With all tracked, the machine takes time and memory by the square of this.
constexpr std::size_t longest_way = 2000;

/// The search has its answer.
struct settled {};

class reduced_search {
 public:
  reduced_search(machine& subject, const options& how, sampler& random, finding& found)
      : machine_(subject), options_(how), random_(random), found_(found), plain_(subject) {}

  bool run() {
    for (;;) {
      try {
        search_from_every_start();
        found_.exhaustive = true;
        return true;
      } catch (const start_over&) {
        continue;
      } catch (const store_is_missed& missed) {
        options_.reductions.unused_stores = keepers_.keep_more(missed);
      } catch (const sighting& seen) {
        if (const std::optional<bool> is_settled = look_into(seen)) return *is_settled;
      } catch (const settled&) {
        return true;
      } catch (const beyond_reach&) {
        if (time_limit::is_up()) found_.problem = time_limit::reached();
        return found_.problem.has_value();
      } catch (const std::bad_alloc&) {
        found_.problem = out_of_memory();
        return true;
      }
    }
  }

 private:
  [[nodiscard]] bool seeks_witness() const noexcept { return !found_.witness && has_a_witness(machine_.now().subject); }

  void search_from_every_start() {
    found_.states = found_.executions = 0;
    way_in_.clear();
    plain_.refresh(seeks_witness());
    // An instrumented program may have threads in any phase.
    const std::vector<arrival> starts = plain_.is_instrumented()
                                            ? std::vector<arrival>{{plain_.initial(), {}}}
                                            : run_alone(plain_, plain_.initial(), phase::running, options_.timeouts);
    // Each has a search of its own.
    constexpr std::size_t most_starts = 64;
    if (starts.size() > most_starts) throw beyond_reach();
    classes_.resize(starts.size());
    for (std::size_t index = 0; index < starts.size(); ++index) {
      way_in_ = starts[index].way;
      thread_classes& classes = classes_[index];
      if (classes.empty()) classes = likely_classes(starts[index].reached);
      group symmetries(classes);
      try {
        search_from(starts[index].reached, symmetries);
      } catch (const asymmetry& difference) {
        classes = symmetries.without(difference.agrees);
        throw start_over();
      }
    }
  }

  /// Threads whose first requests are of one kind.
  thread_classes likely_classes(const state& start) {
    thread_classes classes;
    std::vector<intent> firsts;
    for (unsigned thread = 0; thread < plain_.threads(); ++thread) {
      if (plain_.is_instrumented()) {
        classes.push_back(thread);
        continue;
      }
      whole_state source(start);
      intent first;
      for (const assignment& write : plain_.writes_of(plain_.take({thread}, source))) {
        if (write.where == body_position(thread)) first = plain_.intent_of(write.part);
      }
      firsts.push_back(first);
      const auto alike = static_cast<unsigned>(std::ranges::find(firsts, first) - firsts.begin());
      classes.push_back(options_.reductions.symmetry ? alike : thread);
    }
    return classes;
  }

  void search_from(const state& start, group& symmetries) {
    const program& subject = machine_.now().subject;
    // These see where other threads stand, and whether a repeat has made a read stale.
    const bool has_an_onlooker =
        subject.observe != nullptr || subject.is_redundant != nullptr || plain_.seeks_witness();
    const bool is_watched = has_an_onlooker || machine_.tracked().shared_stacks || plain_.is_instrumented();
    mirror steps(plain_, symmetries, start, options_.memory, machine_.tracked(),
                 options_.reductions.unused_stores ? &keepers_ : nullptr,
                 options_.reductions.idle_turns && !has_an_onlooker);
    breadth_first search(steps, options_, options_.reductions.silent_steps && !is_watched);
    const finding before = found_;
    std::uint64_t next_check = 0;
    learning_time patience;
    for (bool has_more = true; has_more;) {
      has_more = search.advance();
      found_.states = before.states + search.states();
      found_.executions = before.executions + search.executions();
      progress::tell(found_.states);
      keep_to_the_limits(search, symmetries.size());
      if (plain_.is_out_of_date() && (!has_more || patience.has_run_out(search.states()))) throw start_over();
      if (search.states() < next_check && has_more) continue;
      next_check = 4 * std::max<std::uint64_t>(search.states(), 1000);
      check_against_the_machine(search.sample());
      if (has_more) sample(search.states());
    }
  }

  void keep_to_the_limits(const breadth_first& search, unsigned copies) {
    // If nearly every state has a heap of its own, the depth-first search needs less memory.
    const std::size_t small = std::min(std::size_t{256} << 20U, options_.memory_limit / 4);
    constexpr std::size_t bytes_a_state = 200;
    if (!plain_.is_instrumented() && plain_.bytes() > small &&
        plain_.bytes() > bytes_a_state * search.states() * copies)
      throw beyond_reach();
    if (search.bytes() > options_.memory_limit) throw std::bad_alloc();
    if (!time_limit::is_up()) return;
    found_.problem = time_limit::reached();
    throw settled();
  }

  /// A step that is remembered would hide a scenario that depends on what it has done in other executions.
  void check_against_the_machine(const actions& way) {
    // A loop that counts its turns never ends here, and the depth-first search knows one when it sees it.
    if (way.size() > longest_way) throw beyond_reach();
    const std::optional<schedule> moves = act_out_with_all_tracked(way, [] { return true; });
    if (!moves) throw beyond_reach();
    if (machine_.failed()) throw sighting{sighting::of::failure, 0, way};
  }

  /// Breadth first, a fault that lies deep is found late.
  void sample(std::uint64_t states) {
    plain_.give_back();
    const bool sought_witness = seeks_witness();
    random_.run(states / 50, found_);
    if (found_.problem) throw settled();
    if (random_.has_met_a_long_loop()) throw beyond_reach();
    if (sought_witness != seeks_witness() || random_.has_grown_the_tracking()) throw start_over();
  }

  std::optional<schedule> act_out_with_all_tracked(const actions& way, const std::function<bool()>& is_reached) {
    plain_.give_back();
    actions whole = way_in_;
    whole.insert(whole.end(), way.begin(), way.end());
    const tracking_everything everything(machine_.tracked());
    machine_.watchers().seek_witness(seeks_witness());
    return act_out(machine_, whole, is_reached);
  }

  /// Gives whether the search is settled, or nothing if it is to start over.
  std::optional<bool> look_into(const sighting& seen) {
    if (seen.way.size() > longest_way) return false;
    const std::optional<schedule> moves = act_out_with_all_tracked(seen.way, [&] {
      return machine_.failed() || seen.what == sighting::of::no_way_out ||
             (seen.what == sighting::of::witness && machine_.watchers().witnessed());
    });
    if (!(moves && machine_.failed()) && plain_.is_out_of_date()) return std::nullopt;
    // The fact that the race needs may have come by another path into some node.
    if (!moves && std::exchange(options_.reductions.pooled_races, false)) return std::nullopt;
    if (!moves) return std::exchange(machine_.tracked().watched_repeats, true) ? std::optional(false) : std::nullopt;
    if (machine_.failed()) {
      found_.problem = machine_.failed();
      found_.path = *moves;
      return true;
    }
    if (seen.what == sighting::of::witness) {
      found_.note_witness(*moves, machine_.tracked());
      return std::nullopt;
    }
    constexpr std::uint64_t most_states = 1'000'000;
    search_onwards(machine_, options_, found_, {*moves, most_states});
    return found_.problem.has_value();
  }

  machine& machine_;
  options options_;
  sampler& random_;
  finding& found_;
  stepper plain_;
  keepers keepers_;
  std::vector<thread_classes> classes_;  ///< By start.
  actions way_in_;                       ///< Through the constructor, to the present start.
};

}  // namespace

bool search_reduced(machine& subject, const options& how, sampler& random, finding& found) {
  return reduced_search(subject, how, random, found).run();
}

}  // namespace aqs::check::detail
