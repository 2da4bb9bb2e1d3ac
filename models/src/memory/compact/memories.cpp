#include "memories.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "common/digest.hpp"

namespace aqs::check::detail {

memories::memories(memory_model model, unsigned threads, const std::vector<object_type>& types, tracking& tracked,
                   const renamings& symmetries)
    : threads_(threads),
      symmetries_(symmetries),
      columns_(threads, tracked.fences),
      rules_(model, types, columns_, tracked) {
  digests_.extend(1);
  work_.running = (1U << threads) - 1;
  initial_ = keep(work_);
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
    work_.decode(views_.all<std::uint32_t>(step.from.views));
    const std::span<const event> events = effects_.all<event>(step.effect);
    if (!events.empty()) rules_.apply(work_, events.front().cell, events.subspan(1), step.age);
    if (symmetry != 0) rename(work_, symmetry);
    return result{keep(work_), races_.list_of(work_.race_steps)};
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
  if (std::exchange(opened_views_, views) != views) opened_.decode(views_.all<std::uint32_t>(views));
  return opened_;
}

std::span<const std::uint32_t> memories::front_of(id views, std::uint16_t knowledge::lengths::* length) const noexcept {
  const std::span<const std::uint32_t> words = views_.all<std::uint32_t>(views);
  return words.first(std::bit_cast<knowledge::lengths>(words.front()).*length).subspan(1);
}

bool memories::compare(id one, id other) {
  constexpr auto stores = &knowledge::lengths::of_stores;
  if (!std::ranges::equal(front_of(one, stores), front_of(other, stores))) return false;
  work_.decode(views_.all<std::uint32_t>(one));
  other_.decode(views_.all<std::uint32_t>(other));
  return std::ranges::all_of(other_.facts, [this](const fact& each) {
    return std::ranges::any_of(std::ranges::equal_range(work_.facts, each.key(), {}, &fact::key),
                               [&](const fact& own) { return work_.covers(own, other_, each); });
  });
}

id memories::pool(id one, id other) {
  constexpr auto what_decides = &knowledge::lengths::of_what_decides;
  if (!std::ranges::equal(front_of(one, what_decides), front_of(other, what_decides))) return 0;
  work_.decode(views_.all<std::uint32_t>(one));
  other_.decode(views_.all<std::uint32_t>(other));
  for (const fact& each : other_.facts) {
    if (each.what == about::kept_store) continue;
    const bool is_ranked = each.rank_index != fact::unranked;
    work_.add(each.what, each.cell, each.detail, is_ranked).known = each.known;
    if (is_ranked) work_.ranks.back() = other_.ranks[each.rank_index];
  }
  return keep(work_);
}

id memories::keep(knowledge& state) {
  state.encode(words_);
  const id number = views_.intern_all<std::uint32_t>(words_);
  if (number < digests_.size()) return number;
  const auto digest_up_to = [&](std::uint16_t knowledge::lengths::* length) -> std::uint64_t {
    const std::span<const std::uint32_t> words = front_of(number, length);
    return state.stores.empty() ? 0 : short_digest_of(words.data(), words.size_bytes()) | 1U;
  };
  digests_.push_back(
      {digest_up_to(&knowledge::lengths::of_stores), digest_up_to(&knowledge::lengths::of_what_decides)});
  return number;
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
  return views_.bytes() + digests_.bytes() + effects_.bytes() + steps_.bytes() + comparisons_.bytes() + races_.bytes();
}

}  // namespace aqs::check::detail
