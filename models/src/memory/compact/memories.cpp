#include "memories.hpp"

#include <algorithm>
#include <utility>

namespace aqs::check::detail {

memories::memories(memory_model model, unsigned threads, const std::vector<object_type>& types, tracking& tracked,
                   const renamings& symmetries, bool leaves_out_repeats)
    : threads_(threads),
      symmetries_(symmetries),
      columns_(threads, tracked.fences),
      rules_(model, types, columns_, tracked, leaves_out_repeats),
      races_(renamer_, tracked.contended),
      views_(threads) {
  work_.running = tracked.plain_accesses ? 1 : (1U << threads) - 1;
  initial_ = views_.keep(work_);
}

id memories::effect_of(unsigned thread, std::span<const event> events) {
  if (events.empty()) return 0;
  events_.assign(1, {.cell = thread});
  events_.insert(events_.end(), events.begin(), events.end());
  const id effect = effects_.intern_all<event>(events_);
  if (effect == effects_of_.size()) effects_of_.push_back({thread, rules_.only_look(events)});
  return effect;
}

memories::result memories::look_up(const memory_step& step, unsigned symmetry) {
  if (step.effect == 0 && symmetry == 0) return {step.from.views, 0};
  return steps_.get({step.from.views, step.effect, step.age << 16U | symmetry}, [&] {
    views_.open(step.from.views, work_);
    const std::span<const event> events = effects_.all<event>(step.effect);
    if (!events.empty()) rules_.apply(work_, events.front().cell, events.subspan(1), step.age);
    if (symmetry != 0) rename(work_, symmetry);
    return result{views_.keep(work_), races_.list_of(work_.race_steps)};
  });
}

bool memories::take(const memory_step& step, unsigned symmetry, memory_state& after) {
  const result found = look_up(step, symmetry);
  const unsigned mover = effects_of_[step.effect].thread;
  after.views = found.views;
  for (unsigned thread = 0; thread < threads_; ++thread) {
    const id set = races_.after(step.from.accesses[thread], thread == mover, found.race_steps, symmetry);
    if (set == races::raced) return false;
    after.accesses[symmetry != 0 ? symmetries_.thread_under(symmetry, thread) : thread] = set;
  }
  return true;
}

knowledge& memories::open(id views) {
  if (std::exchange(opened_views_, views) != views) views_.open(views, opened_);
  return opened_;
}

id memories::pool(id one, id other) {
  if (!views_.decide_alike(one, other)) return 0;
  views_.open(one, work_);
  views_.open(other, other_);
  for (const fact& each : other_.facts) {
    if (each.what == about::kept_store) continue;
    const bool is_ranked = each.rank_index != fact::unranked;
    work_.add(each.what, each.cell, each.detail, is_ranked).known = each.known;
    if (is_ranked) work_.ranks.back() = other_.ranks[each.rank_index];
  }
  return views_.keep(work_);
}

void memories::rename(knowledge& state, unsigned symmetry) {
  unsigned running = 0;
  const std::array lets_go = state.lets_go;
  for (unsigned thread = 0; thread < threads_; ++thread) {
    running |= (state.running >> thread & 1U) << symmetries_.thread_under(symmetry, thread);
    state.lets_go[symmetries_.thread_under(symmetry, thread)] = lets_go[thread];
  }
  state.running = running;
  for (kept_store& each : state.stores) {
    each.cell = symmetries_.cell_under(symmetry, each.cell);
    each.contents = symmetries_.contents_under(symmetry, each.contents);
  }
  for (auto next = state.stores.begin(); next != state.stores.end(); ++next)
    std::rotate(std::ranges::upper_bound(state.stores.begin(), next, next->cell, {}, &kept_store::cell), next,
                next + 1);
  for (fact& each : state.facts) {
    if (each.what == about::nothing) continue;
    each.cell = symmetries_.cell_under(symmetry, each.cell);
    each.known = renamer_.image(each.known, symmetry);
    if (each.rank_index == fact::unranked) continue;
    for (holder_set& set : state.ranks[each.rank_index].sets) set = renamer_.image(set, symmetry);
  }
}

std::size_t memories::bytes() const noexcept {
  return views_.bytes() + effects_.bytes() + steps_.bytes() + comparisons_.bytes() + races_.bytes();
}

}  // namespace aqs::check::detail
