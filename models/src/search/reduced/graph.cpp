#include "graph.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace aqs::check::detail {

graph::graph(memories& memory, unsigned threads, const reductions& allowed)
    : memories_(memory), threads_(threads), stride_(accesses + threads), allowed_(allowed) {
  words_.extend(stride_);
}

digest graph::key_of(digest row, const memory_state& memory) const noexcept {
  const std::uint64_t more =
      allowed_.covered_states ? memories_.digests_of(memory.views).of_stores : short_digest_of(&memory, sizeof(memory));
  return {row.low + (more * 0x9e37'79b9'7f4a'7c15), row.high + (more * 0xc2b2'ae3d'27d4'eb4f >> 32U)};
}

bool graph::covers(std::span<const id> one, std::span<const id> other) {
  if (!allowed_.covered_states) return std::ranges::equal(one, other);
  if (!memories_.covers(one.front(), other.front())) return false;
  for (std::size_t index = 1; index < one.size(); ++index) {
    if (memories_.accesses().pooled(one[index], other[index]) != one[index]) return false;
  }
  return true;
}

bool graph::pool(number node, std::span<const id> memory, bool& has_changed) {
  const std::span<id> own = memory_in(node);
  for (std::size_t index = 0; index < own.size(); ++index) {
    const id both =
        index == 0 ? memories_.pooled(own[0], memory[0]) : memories_.accesses().pooled(own[index], memory[index]);
    if (index == 0 && both == 0) return false;
    has_changed |= std::exchange(own[index], both) != both;
  }
  return true;
}

graph::entry graph::add(digest key, const memory_state& memory, origin from) {
  std::array<id, 1 + max_threads> flat{memory.views};
  std::ranges::copy(memory.accesses, flat.begin() + 1);
  const std::span<const id> given = std::span(flat).first(1 + threads_);
  const number added = size_ + 1;
  const number head = heads_.insert(key, added).number;
  const auto is_live = [this](number node) { return (words_of(node)[marks] & is_covered) == 0; };
  if (head != added) {
    const bool may_pool = allowed_.covered_states && allowed_.pooled_races;
    const bool is_alone = words_of(head)[next] == 0 && !memories_.has_old_stores(memory.views);
    for (number each = head; each != 0 && !(may_pool && is_alone); each = words_of(each)[next]) {
      if (is_live(each) && covers(memory_in(each), given)) return {each, false};
    }
    for (number each = head; each != 0 && may_pool; each = words_of(each)[next]) {
      if (bool has_changed = false; is_live(each) && pool(each, given, has_changed))
        return {each, has_changed && (words_of(each)[marks] & is_queued) == 0};
    }
    for (number each = head, before = 0; each != 0 && allowed_.covered_states; each = words_of(each)[next]) {
      if (is_live(each) && covers(given, memory_in(each))) words_of(each)[marks] |= is_covered;
      if (is_live(each) || each == head) {
        before = each;
      } else {
        words_of(before)[next] = words_of(each)[next];
      }
    }
  }
  if (++size_ == ~number{0}) throw std::bad_alloc();
  std::uint32_t* const own = words_.extend(stride_);
  own[parent] = from.parent;
  own[marks] = from.ordinal << 11U | from.run_up << 6U | from.thread << 3U;
  own[next] = head != added ? std::exchange(words_of(head)[next], added) : 0;
  std::ranges::copy(given, own + views);
  return {added, true};
}

void graph::queue(number node, std::span<const id> row, unsigned steps) {
  words_of(node)[marks] |= is_queued;
  queue_.add(node, row, steps);
}

bool graph::take(task& next_task) {
  while (const number node = queue_.take(next_task.at)) {
    const std::uint32_t before = words_of(node)[marks];
    words_of(node)[marks] = (before & ~is_queued) | was_expanded;
    if ((before & is_covered) != 0) continue;
    next_task.node = node;
    next_task.is_repeated = (before & was_expanded) != 0;
    next_task.memory = memory_of(node);
    return true;
  }
  return false;
}

origin graph::origin_of(number node) const noexcept {
  const std::uint32_t* const own = words_of(node);
  return {own[parent], own[marks] >> 3U & 7U, own[marks] >> 6U & 31U, own[marks] >> 11U};
}

memory_state graph::memory_of(number node) const noexcept {
  memory_state own{words_of(node)[views]};
  std::ranges::copy(memory_in(node).subspan(1), own.accesses.begin());
  return own;
}

}  // namespace aqs::check::detail
