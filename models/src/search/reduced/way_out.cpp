#include "way_out.hpp"

#include <bit>

#include "search/search.hpp"

namespace aqs::check::detail {
namespace {

/// As the number of a node.
constexpr graph::number the_end = ~graph::number{0};

}  // namespace

bool way_out::exists_from(const state& start, graph::number node) {
  start_ = node;
  reached_ = 0;
  frames_.clear();
  try {
    search_from({start, {.from = needs_memory_ ? graph_.memory_of(node) : memory_state{}}});
  } catch (const sighting&) {
    reached_ = the_end;
    has_been_cut_short_ = true;
  }
  for (const frame& each : frames_) marks_[each.number - 1].leads_to = reached_;
  return reached_ > start_;
}

void way_out::search_from(const place& start) {
  enter(start);
  while (reached_ <= start_ && !frames_.empty()) {
    frame& top = frames_.back();
    if (!top.waiting.empty()) {
      const place next = std::move(top.waiting.front());
      top.waiting.erase(top.waiting.begin());
      enter(next);
    } else if (top.untried == 0) {
      frames_.pop_back();
    } else {
      const auto thread = static_cast<unsigned>(std::countr_zero(top.untried));
      top.untried &= top.untried - 1;
      walker_.expand(top.at, top.memory, thread, *this);
    }
  }
}

void way_out::take(const successor& next) {
  if (!next.is_fresh) return;
  if (next.is_final) reached_ = the_end;
  frames_.back().waiting.push_back({next.reached, next.memory});
}

void way_out::enter(const place& next) {
  if (frames_.size() == max_steps || time_limit::is_up()) throw beyond_reach();
  digest key = canonical_.find(next.row);
  if (needs_memory_) key = graph_.key_of(key, walker_.apply(next.memory, canonical_.best_for(next.memory)));
  reached_ = graph_.first_with(key);
  if (reached_ > start_) return;
  const auto [number, is_new] = seen_.grow_and_insert(key);
  if (is_new) marks_.extend(1);
  mark& own = marks_[number - 1];
  reached_ = own.leads_to;
  if (reached_ <= start_ && std::exchange(own.last_start, start_) != start_)
    frames_.push_back(
        {next.row, needs_memory_ ? walker_.apply(next.memory) : memory_state{}, number, walker_.movers(next.row)});
}

}  // namespace aqs::check::detail
