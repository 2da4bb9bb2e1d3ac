#include "strides.hpp"

#include <algorithm>
#include <bit>
#include <optional>

namespace aqs::check::detail {
namespace {

unsigned lowest(unsigned threads) noexcept { return static_cast<unsigned>(std::countr_zero(threads)); }

}  // namespace

unsigned strides::plan(const state& from, const memory_state& memory) {
  from_ = &from;
  movers_ = walker_.movers(from);
  is_complete_ = true;
  for (unsigned left = movers_; left != 0; left &= left - 1) {
    lane& own = lanes_[lowest(left)];
    own.last = own.fans.data();
    own.run_up = 0;
    own.of_run_up = {};
    look_ahead({lowest(left), 0}, from, memory, *own.last);
  }
  // A thread that is choosing hides the steps of the others.
  const bool may_run_up = has_run_ups_ && !walker_.is_choosing(from, lowest(movers_));
  for (unsigned growing = may_run_up ? movers_ : 0; growing != 0 && is_complete_;) {
    for (unsigned left = growing; left != 0 && is_complete_; left &= left - 1) {
      if (!lengthen(lowest(left))) growing &= ~(1U << lowest(left));
    }
  }
  return is_complete_ ? movers_ : 0;
}

void strides::look_ahead(place where, const state& from, const memory_state& memory, fan& into) {
  latest_ = where;
  filled_ = &into;
  into.count = 0;
  is_complete_ &= walker_.expand(from, memory, where.thread, *this, where.run_up == 0);
  into.touched = walker_.touched();
  lanes_[where.thread].steps[where.run_up] = walker_.last_step();
}

void strides::take(const successor& next) {
  if (filled_->count == filled_->endings.size()) filled_->endings.emplace_back();
  ending& added = filled_->endings[filled_->count++];
  added.reached = next.reached;
  added.memory = next.memory;
  added.is_fresh = next.is_fresh;
  added.was_dropped = next.was_dropped;
  added.is_final = next.is_final;
}

bool strides::lengthen(unsigned thread) {
  lane& own = lanes_[thread];
  const fan& last = *own.last;
  if (own.run_up == longest_run_up || last.count != 1 || !last.touched.is_plain) return false;
  const unsigned others = movers_ & ~(1U << thread);
  for (unsigned left = others; left != 0; left &= left - 1) {
    const lane& other = lanes_[lowest(left)];
    if (last.touched.conflicts_with(other.last->touched) || last.touched.conflicts_with(other.of_run_up)) return false;
  }
  const ending& only = last.endings.front();
  if (only.reached[world_position] != (*from_)[world_position]) return false;
  for (unsigned left = others; left != 0; left &= left - 1) {
    if (!goes_the_same_way(thread, own.run_up + 1, *lanes_[lowest(left)].last)) return false;
  }

  fan& next = own.fans[own.last == own.fans.data() ? 1 : 0];
  latest_ = {thread, own.run_up};
  look_ahead({thread, own.run_up + 1}, only.reached, walker_.apply(only.memory), next);
  if (next.count == 1 && next.endings.front().reached.parts == only.reached.parts) return false;
  for (unsigned left = others; left != 0; left &= left - 1) {
    const lane& other = lanes_[lowest(left)];
    if (next.touched.conflicts_with(other.of_run_up) || !goes_the_same_way(lowest(left), other.run_up, next))
      return false;
  }
  own.of_run_up.add(last.touched);
  own.last = &next;
  ++own.run_up;
  return true;
}

bool strides::goes_the_same_way(unsigned thread, unsigned steps, const fan& others) {
  return std::ranges::all_of(others.all(), [&](const ending& each) {
    return each.reached[world_position] == (*from_)[world_position] || goes_the_same_way(thread, steps, each.reached);
  });
}

// The steps conflict with nothing that led there, so the world alone can make a difference to them.
bool strides::goes_the_same_way(unsigned thread, unsigned steps, const state& there) {
  const auto key_of = [&](unsigned index) { return cache::key{lanes_[thread].steps[index], there[world_position], 0}; };
  unsigned known = 0;
  for (; known < steps; ++known) {
    const std::optional<bool> is_the_same = is_the_same_.find(key_of(known));
    if (!is_the_same) break;
    if (!*is_the_same) return false;
  }
  if (known == steps) return true;
  trial_[0] = *from_;
  trial_[1] = there;
  for (unsigned index = 0; index < steps; ++index) {
    const bool is_the_same = walker_.goes_alike(trial_[0], trial_[1], thread, is_complete_);
    if (is_complete_ && index >= known) is_the_same_.add(key_of(index), is_the_same);
    if (!is_the_same) return false;
  }
  return true;
}

}  // namespace aqs::check::detail
