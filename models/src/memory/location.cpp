#include "location.hpp"

#include <algorithm>
#include <utility>

namespace aqs::check::detail {

void location::drop_stores(std::size_t first, std::size_t end_index) {
  // Nobody waits on a store before the oldest, and since_seq_cst may point beyond it.
  if (first > 0) {
    vector_clock& made = stores[first - 1].made;
    for (std::size_t index = first; index < end_index; ++index) {
      // The earliest stamp of each thread, where zero is none.
      std::ranges::transform(made, stores[index].made, made.begin(),
                             [](stamp one, stamp other) { return std::min(one - 1, other - 1) + 1; });
    }
    unsigned notifications = 0;
    for (std::size_t index = first; index <= end_index; ++index) notifications += stores[index].notifications;
    stores[end_index].notifications =
        notifications < max_threads ? static_cast<std::uint8_t>(notifications) : store_record::to_all;
    const std::size_t newer = stores.size() - end_index;
    if (since_seq_cst > newer) since_seq_cst -= std::min(since_seq_cst - newer, end_index - first);
  }
  const auto from = static_cast<std::ptrdiff_t>(first);
  const auto to = static_cast<std::ptrdiff_t>(end_index);
  stores.erase(stores.begin() + from, stores.begin() + to);
  if (!ranks.empty()) ranks.erase(ranks.begin() + from, ranks.begin() + to);
}

void location::pass_sightings_on(std::size_t first, std::size_t end_index) {
  stores[end_index].seen = stores[first].seen;
  if (!ranks.empty()) ranks[end_index].from_here = ranks[first].from_here;
  if (since_seq_cst < stores.size() - first) since_seq_cst = std::min(since_seq_cst, stores.size() - 1 - end_index);
}

void location_table::reset() {
  for (const auto& each : locations_) each->alive = each->lingers = false;
  forget_log();
  begin_step();
}

const location* location_table::find(std::uintptr_t address) const noexcept {
  const auto found = std::ranges::lower_bound(addresses_, address);
  if (found == addresses_.end() || *found != address) return nullptr;
  const location* const target = locations_[static_cast<std::size_t>(found - addresses_.begin())].get();
  return target->alive ? target : nullptr;
}

std::span<const std::unique_ptr<location>> location_table::between(std::uintptr_t first,
                                                                   std::uintptr_t end) const noexcept {
  const auto from = [this](std::uintptr_t address) {
    return locations_.begin() + (std::ranges::lower_bound(addresses_, address) - addresses_.begin());
  };
  return {from(first), from(end)};
}

const location& location_table::entry(std::uintptr_t address) {
  const auto index = std::ranges::lower_bound(addresses_, address) - addresses_.begin();
  if (addresses_.begin() + index == addresses_.end() || addresses_.begin()[index] != address) {
    addresses_.insert(addresses_.begin() + index, address);
    (*locations_.insert(locations_.begin() + index, std::make_unique<location>()))->address = address;
  }
  return *locations_.begin()[index];
}

location& location_table::change(const location& target) {
  auto& changed = const_cast<location&>(target);
  if (std::exchange(changed.logged_in, step_) == step_) return changed;
  if (log_size_ == log_.size()) log_.emplace_back();
  saved_location& saved = log_[log_size_++];
  saved.where = &changed;
  saved.value = changed;
  return changed;
}

void location_table::undo(std::size_t position) noexcept {
  while (log_size_ > position) {
    saved_location& saved = log_[--log_size_];
    std::swap(*saved.where, saved.value);
  }
  begin_step();
}

}  // namespace aqs::check::detail
