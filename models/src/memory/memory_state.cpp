// The weak memory model's share of a state.
#include <algorithm>

#include "memory.hpp"

namespace aqs::check::detail {

void memory::describe(byte_stack& out) {
  if (tracked_.plain_accesses ? running_ == 0 : !is_weak_now()) return;

  const std::size_t start = out.size();
  holders_.clear();
  for (unsigned thread = 0; thread < threads_; ++thread) {
    if ((running_ >> thread & 1U) != 0) holders_.add_running_thread(clocks_.known(thread));
  }
  for (unsigned thread = 0; thread < threads_; ++thread) {
    if ((running_ >> thread & 1U) == 0 || !tracked_.fences) continue;
    const clocks::of_thread all = clocks_.get(thread);
    holders_.add(all.at_acquire_fence);
    holders_.add(all.at_release_fence);
  }
  ages_.clear();
  for (const auto& each : locations()) {
    if (!each->alive || !each->is_atomic()) continue;
    ages_.push_back(oldest_needed(*each));
    for (std::size_t age = 0; age <= ages_.back(); ++age) holders_.add(each->at_age(age).released);
  }

  auto oldest = ages_.begin();
  for (const auto& each : locations()) {
    if (!each->alive && (!each->lingers || holders_.everyone_is_past_each(each->uses.writes))) continue;
    out.push(static_cast<std::uint32_t>(each->address));
    holders_.write_each_of(each->uses.writes, out);
    if (!each->alive) continue;
    if (each->keeps_last_uses) holders_.write_each_of(each->uses.reads, out);
    if (!each->is_atomic()) continue;
    const std::size_t ages = *oldest++;
    // With no old stores kept, it still matters whether a seq_cst load would have wanted one.
    out.push(static_cast<std::uint16_t>(std::min(each->since_seq_cst, each->keeps_old_stores ? ages : 1)));
    out.push(static_cast<std::uint16_t>(ages));
    for (std::size_t age = 0; age < ages; ++age) {
      const store_record& store = each->at_age(age);
      holders_.write_any_of(store.seen, out);
      if (tracked_.atomic_waits) holders_.write_any_of(store.made, out);
      out.align(start);
      out.push(each->at_age(age + 1).value);
      // Only note_read() asks for the order, and only until it has found what it looks for.
      const bool hides_order = has_order_ || tracked_.has_unordered_message;
      const auto order = static_cast<std::uint8_t>(hides_order ? std::memory_order_relaxed : store.order);
      out.push(std::array<std::uint8_t, 3>{store.is_modification, store.notifications, order});
    }
    if (!each->keeps_gap) continue;
    const bool is_usable = each->has_gap && !holders_.everyone_is_past_any(each->past_gap);
    out.push(is_usable);
    if (is_usable) holders_.write_any_of(each->past_gap, out);
    if (is_an_owner(each->type)) continue;
    const store_record& newest = each->at_age(0);
    const bool is_news = each->has_been_stored_to() && !holders_.everyone_is_past_any(newest.seen);
    out.push(std::array{is_news, is_news && newest.order == std::memory_order_seq_cst});
    if (is_news) holders_.write_any_of(newest.seen, out);
  }
  if (has_order_) order_.describe(out, running_, ages_);
  if (tracked_.plain_accesses) bytes_.describe(holders_, out);
}

}  // namespace aqs::check::detail
