#include "breadth_first.hpp"

#include <algorithm>
#include <aqs/detail/on_exit.hpp>
#include <map>
#include <new>
#include <optional>
#include <ranges>

#include "solo.hpp"

namespace aqs::check::detail {
namespace {

/// The steps that are put off are run once for this many states.
constexpr std::size_t batch_size = 4096;
constexpr std::size_t prefetch_distance = 32;

template <std::invocable<const successor&> Take>
class sink_for final : public successor_sink {
 public:
  explicit sink_for(Take call) : call_(call) {}
  void take(const successor& next) override { call_(next); }

 private:
  Take call_;
};

}  // namespace

breadth_first::breadth_first(mirror& steps, const options& how, bool skips_silent_steps)
    : mirror_(steps),
      options_(how),
      walker_(steps, how, skips_silent_steps),
      strides_(walker_, how.reductions.partial_order && !steps.plain().is_instrumented()),
      canonical_(steps),
      graph_(steps.memory(), steps.threads(), how.reductions),
      way_out_(walker_, canonical_, graph_, steps.has_waits()) {
  const state first = walker_.initial();
  const form own = form_of(first, {.from = mirror_.memory().initial()});
  canonical_.renumber(first.parts, own.symmetry, renumbered_);
  graph_.queue(graph_.add(graph_.key_of(own.row, own.memory), own.memory, {}).node, renumbered_.parts, 0);
}

bool breadth_first::advance() {
  const bool has_more = graph_.turn_to_the_nearest();
  std::size_t count = 0;
  for (; count < batch_size; unexpanded_.push_back(count++)) {
    if (tasks_.size() == count) tasks_.emplace_back();
    if (!graph_.take(tasks_[count])) break;
  }
  leads_on_.assign(count, false);
  for (; !unexpanded_.empty(); mirror_.catch_up())
    std::erase_if(unexpanded_, [this](std::size_t task) { return expand(task); });
  file_arrivals();
  for (std::size_t task = 0; task < count; ++task) {
    if (!leads_on_[task] && !tasks_[task].is_repeated) suspects_.add(tasks_[task].node, tasks_[task].at.parts);
  }
  // Later, more of the steps on their ways are known.
  constexpr std::size_t most_suspects = 30'000;
  if (!has_more || suspects_.size() > most_suspects) clear_suspects();
  if (!has_more && way_out_.has_been_cut_short()) throw beyond_reach();
  return has_more;
}

void breadth_first::clear_suspects() {
  state row;
  for (std::size_t index = suspects_.size(); index-- > 0;) {
    const graph::number node = suspects_.unpack(index, row);
    if (!way_out_.exists_from(row, node)) throw sighting{sighting::of::no_way_out, 0, actions_of(legs_to(node), 0)};
  }
  suspects_ = {};
}

bool breadth_first::expand(std::size_t task) {
  const graph::task& own = tasks_[task];
  std::optional<origin> arriving;
  try {
    mirror_.set_putting_off(true);
    const unsigned movers = strides_.plan(own.at, own.memory);
    mirror_.set_putting_off(false);
    for (unsigned left = movers; left != 0; left &= left - 1) {
      const auto thread = static_cast<unsigned>(std::countr_zero(left));
      arriving = {own.node, thread, strides_.run_up_of(thread), 0};
      for (const strides::ending& each : strides_.endings_of(thread)) {
        arrive(each, *arriving, task);
        ++arriving->ordinal;
      }
    }
    if (arrivals_.size() >= prefetch_distance) file_arrivals();
    return movers != 0;
  } catch (sighting& seen) {
    mirror_.set_putting_off(false);
    const origin way = arriving.value_or(origin{own.node, strides_.latest().thread, strides_.latest().run_up, 0});
    std::vector<leg> legs = legs_to(own.node);
    try {
      retrace(own.at, way, legs.emplace_back().trail);
    } catch (const sighting&) {  // NOLINT(bugprone-empty-catch): the trail ends where it was thrown.
    }
    const actions before = actions_of(legs, seen.copy);
    seen.way.insert(seen.way.begin(), before.begin(), before.end());
    throw;
  }
}

void breadth_first::arrive(const strides::ending& next, origin from, std::size_t task) {
  if (next.is_final || next.was_dropped) {
    ++executions_;
    walker_.apply(next.memory);
    if (next.was_dropped) return;
    leads_on_[task] = leads_on_[task] || next.is_fresh;
    return finish(next.reached);
  }
  const form own = form_of(next.reached, next.memory);
  const digest key = graph_.key_of(own.row, own.memory);
  graph_.prefetch_key(key);
  const std::vector<id>& parts = next.reached.parts;
  arrivals_.push_back({key, own.memory, from, own.symmetry, task, arrived_parts_.size(), parts.size(), next.is_fresh});
  arrived_parts_.insert(arrived_parts_.end(), parts.begin(), parts.end());
}

breadth_first::form breadth_first::form_of(const state& reached, const memory_step& step) {
  const digest row = canonical_.find(reached);
  const unsigned best = canonical_.best_for(step);
  return {row, best, walker_.apply(step, best)};
}

void breadth_first::file_arrivals() {
  if (bytes() > options_.memory_limit) throw std::bad_alloc();
  for (const arrival& each : arrivals_) graph_.prefetch_node(each.key);
  for (const arrival& each : arrivals_) {
    if (graph_.is_full() && !graph_.grow(options_.memory_limit - std::min(options_.memory_limit, bytes())))
      throw std::bad_alloc();
    const std::size_t known = graph_.size();
    const graph::entry filed = graph_.add(each.key, each.memory, each.from);
    executions_ += graph_.size() == known ? 1U : 0U;
    if (each.is_fresh && filed.node > each.from.parent) leads_on_[each.task] = true;
    if (!filed.must_be_queued) continue;
    canonical_.renumber(std::span(arrived_parts_).subspan(each.offset, each.size), each.symmetry, renumbered_);
    graph_.queue(filed.node, renumbered_.parts, each.from.run_up + 1);
  }
  arrivals_.clear();
  arrived_parts_.clear();
}

// Thread 0 runs finally() in every copy, so the copies part here.
void breadth_first::finish(const state& reached) {
  if (mirror_.plain().is_instrumented()) return;
  for (unsigned thread = 0; thread < mirror_.threads(); ++thread) {
    if (mirror_.status_in(reached[status_position(thread)]).state != activity::finished) return;
  }
  const digest row = canonical_.find(reached);
  if (finished_.contains({row.low, row.high})) return;
  std::set<std::vector<id>> done;
  for (unsigned copy = 0; copy < mirror_.symmetries().size(); ++copy) {
    const state plain = mirror_.whole_copy(reached, copy);
    try {
      if (done.insert(plain.parts).second) run_alone(mirror_.plain(), plain, phase::ended, options_.timeouts);
    } catch (sighting& seen) {
      seen.copy = copy;
      throw;
    }
  }
  finished_.emplace(row.low, row.high);
}

actions breadth_first::sample() {
  const std::vector<leg> legs = legs_to(static_cast<graph::number>(graph_.size()));
  // A way that keeps coming back to one row is that of a spin loop whose stores pile up.
  const unsigned most_visits = 6 + mirror_.threads();
  std::map<std::uint64_t, unsigned> visits;
  for (const leg& each : legs) {
    if (!each.trail.empty() && ++visits[canonical_.find(each.trail.front().from).low] > most_visits)
      throw beyond_reach();
  }
  return actions_of(legs, 0);
}

std::vector<breadth_first::leg> breadth_first::legs_to(graph::number node) {
  std::vector<origin> origins;
  for (; graph_.origin_of(node).parent != 0; node = origins.back().parent) origins.push_back(graph_.origin_of(node));
  std::vector<leg> legs(1);
  walker_.keep_trail(&legs.back().trail);
  strides::ending reached{walker_.initial(), {.from = mirror_.memory().initial()}};
  walker_.keep_trail(nullptr);
  for (auto next = origins.rbegin();; ++next) {
    try {
      legs.back().symmetry = form_of(reached.reached, reached.memory).symmetry;
      if (next == origins.rend()) return legs;
      canonical_.renumber(reached.reached.parts, legs.back().symmetry, renumbered_);
      reached = retrace(renumbered_, *next, legs.emplace_back().trail);
    } catch (const sighting&) {
      // A node on the way has taken in more facts, and is in the queue again.
      throw sighting{sighting::of::race, 0, actions_of(legs, 0)};
    }
  }
}

strides::ending breadth_first::retrace(state at, origin way, std::vector<waypoint>& trail) {
  strides::ending reached{std::move(at), {.from = graph_.memory_of(way.parent)}};
  const aqs::detail::on_exit done([this] { walker_.keep_trail(nullptr); });
  walker_.keep_trail(&trail);
  for (unsigned count = 0; count <= way.run_up; ++count) {
    const state from = reached.reached;
    std::vector<waypoint> chosen = trail;
    unsigned ordinal = 0;
    sink_for pick([&](const successor& next) {
      if (ordinal++ != (count < way.run_up ? 0 : way.ordinal)) return;
      reached = {next.reached, next.memory};
      chosen = trail;
    });
    walker_.expand(from, walker_.apply(reached.memory), way.thread, pick, count == 0);
    trail = std::move(chosen);
  }
  return reached;
}

actions breadth_first::actions_of(const std::vector<leg>& legs, unsigned copy) {
  actions all;
  for (const leg& each : legs | std::views::reverse) {
    copy = mirror_.symmetries().product(copy, each.symmetry);
    for (const waypoint& point : each.trail | std::views::reverse) {
      mirror::copy_of source(mirror_, point.from, copy);
      const choice asked = mirror_.in_copy(point.asked, point.from, copy);
      const stepper::step taken = mirror_.plain().take(asked, source);
      all.push_back({asked, point.age, taken.operations, taken.found});
    }
  }
  std::ranges::reverse(all);
  return all;
}

}  // namespace aqs::check::detail
