// The machine as witnesses, observers and traces see it.
#include <algorithm>
#include <aqs/detail/queue/word.hpp>

#include "machine.hpp"

namespace aqs::check::detail {

step machine::next(unsigned thread) const {
  const request& asked = threads_.at(thread).pending;
  return {.thread = thread,
          .what = has_finished(thread) ? operation::finish : asked.code.what,
          .on = asked.code.role,
          .address = asked.address,
          .where = {asked.file, asked.function, asked.code.line},
          .written = asked.first,
          .expected = asked.second};
}

std::vector<node_view> machine::nodes() const {
  std::vector<node_view> all;
  for (const auto& each : memory_.locations()) {
    if (!each->alive || !each->is_atomic()) continue;
    const std::uint64_t value = each->at_age(0).value;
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

std::vector<queue_view> machine::queues() const {
  namespace word = aqs::detail::word;
  std::vector<queue_view> all;
  for (const auto& each : memory_.locations()) {
    if (!each->alive || !each->is_atomic()) continue;
    const std::uint64_t value = each->at_age(0).value;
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

std::optional<unsigned> machine::thread_with_token(std::uint64_t token) const noexcept {
  for (unsigned thread = 0; thread < threads(); ++thread) {
    if (address_of(threads_[thread].storage.data()) == token) return thread;
  }
  return std::nullopt;
}

}  // namespace aqs::check::detail
