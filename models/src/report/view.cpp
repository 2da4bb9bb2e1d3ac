#include "view.hpp"

#include <algorithm>
#include <aqs/detail/queue/word.hpp>
#include <stdexcept>

namespace aqs::check::detail {

step view::next(unsigned thread) const {
  if (thread >= max_threads) throw std::out_of_range("there is no such thread");
  return thread < threads() ? scene_.threads.next(thread) : step_for(thread, {.code = {.what = operation::finish}});
}

bool view::is_asleep(unsigned thread) const { return thread < threads() && scene_.threads.is_asleep(thread); }

std::vector<node_view> view::nodes() const {
  std::vector<node_view> all;
  for (const object* const each : scene_.memory->atomics()) {
    const std::uint64_t value = each->newest;
    // Locations come by address, and prev is a node's first member.
    if (each->type.role == field::prev) {
      all.push_back(
          {.address = pointer_to(each->address), .prev = pointer_to(value), .thread = heap::pool_of(each->address)});
    } else if (each->type.role == field::next && !all.empty()) {
      all.back().next = pointer_to(value);
    } else if (each->type.role == field::status && !all.empty()) {
      all.back().status = static_cast<node_status>(value);
    }
  }
  return all;
}

std::vector<queue_view> view::queues() const {
  namespace word = aqs::detail::word;
  std::vector<queue_view> all;
  for (const object* const each : scene_.memory->atomics()) {
    const std::uint64_t value = each->newest;
    if (each->type.role == field::word) {
      queue_view& added = all.emplace_back();
      added.address = pointer_to(each->address);
      added.state = word::state(value);
      added.flag = word::flagged(value);
      added.pins = word::pins(value);
      added.backlog = word::backlog(value);
    } else if (each->type.role == field::head && !all.empty()) {
      all.back().head = pointer_to(value);
    } else if (each->type.role == field::tail && !all.empty()) {
      all.back().tail = pointer_to(value);
    }
  }
  const std::vector<node_view> known = nodes();
  for (queue_view& queue : all) {
    auto link = std::ranges::find(known, queue.tail, &node_view::address);
    while (link != known.end() && queue.chain.size() < known.size()) {
      queue.chain.insert(queue.chain.begin(), *link);
      link = std::ranges::find(known, link->prev, &node_view::address);
    }
  }
  return all;
}

}  // namespace aqs::check::detail
