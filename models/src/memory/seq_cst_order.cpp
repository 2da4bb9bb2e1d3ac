#include "seq_cst_order.hpp"

#include <algorithm>

namespace aqs::check::detail {
namespace {

void join(order_view& into, const order_view& other) noexcept {
  detail::join(into.strong, other.strong);
  detail::join(into.fences, other.fences);
  detail::join(into.for_fence, other.for_fence);
  detail::join(into.causes, other.causes);
}

bool is_empty(const vector_clock& clock) noexcept { return clock == vector_clock{}; }

/// Notes a seq_cst operation or fence that is at this store or has seen it.
void mark(location& target, std::size_t index, unsigned thread, stamp number) noexcept {
  for (++index; index > 0 && target.ranks[index - 1].from_here[thread] == 0; --index)
    target.ranks[index - 1].from_here[thread] = number;
}

}  // namespace

void seq_cst_order::reset() {
  views_ = {};
  log_.clear();
}

void seq_cst_order::synchronize() {
  order_view all;
  for (unsigned thread = 0; thread < threads_; ++thread) join(all, views_[thread].known);
  for (unsigned thread = 0; thread < threads_; ++thread) change(thread) = {all, {}, {}, false};
}

std::size_t seq_cst_order::oldest_allowed(const location& target, const access& wanted) const {
  const order_view& own = views_[wanted.thread].known;
  const auto rank = [&target](std::size_t age) -> const store_rank& { return target.ranks[target.index_of(age)]; };
  std::size_t oldest = 0;
  while (oldest < wanted.age && !reaches(wanted.order == seq_cst ? own.strong : own.fences, rank(oldest).from_here))
    ++oldest;
  if (wanted.order != seq_cst || oldest <= target.since_seq_cst || anyone_has_fenced()) return oldest;

  vector_clock causes = own.causes;
  for (std::size_t age = target.since_seq_cst + 1; age <= oldest; ++age) {
    detail::join(causes, rank(age).causes);
    detail::join(causes, rank(age).causes_to_readers);
  }
  return reaches(causes, rank(target.since_seq_cst).from_here) ? oldest : target.since_seq_cst;
}

bool seq_cst_order::may_precede_newest(unsigned thread, const location& target) const {
  const order_view& own = views_[thread].known;
  const vector_clock& ordered = target.ranks.back().from_here;
  return !is_empty(ordered) && !reaches(own.strong, ordered) && (anyone_has_fenced() || reaches(own.causes, ordered));
}

bool seq_cst_order::stops_at(const location& target, std::size_t index, unsigned running) const {
  const auto stops = [&](const vector_clock& clock) {
    return reaches(clock, target.ranks[index].from_here) && !reaches(clock, target.ranks[index + 1].from_here);
  };
  const auto any_stops = [&](const order_view& view) {
    return stops(view.strong) || stops(view.fences) || stops(view.for_fence);
  };
  for (unsigned thread = 0; thread < threads_; ++thread) {
    const thread_views& views = views_[thread];
    if ((running >> thread & 1U) != 0 &&
        (any_stops(views.known) || any_stops(views.at_acquire_fence) || any_stops(views.at_release_fence)))
      return true;
  }
  return std::ranges::any_of(locations_.all(), [&](const auto& each) {
    return each->alive && std::ranges::any_of(each->ranks, [&](const store_rank& rank) {
             return &rank != &target.ranks[index] &&
                    (any_stops(rank.released) || stops(rank.up_to_store) || stops(rank.up_to_readers));
           });
  });
}

bool seq_cst_order::releases_more(const location& target, std::size_t index, const store_rank& other) {
  const auto differ = [&](const vector_clock& less, const vector_clock& more) {
    return reaches(less, other.from_here) != reaches(more, other.from_here);
  };
  const store_rank& before = target.ranks[index - 1];
  const store_rank& turn = target.ranks[index];
  return differ(before.released.strong, turn.released.strong) || differ(before.released.fences, turn.released.fences) ||
         differ(before.released.for_fence, turn.released.for_fence) || differ(before.up_to_store, turn.up_to_store);
}

void seq_cst_order::create(unsigned thread, location& made, bool publishes) {
  made.ranks.assign(1, {});
  if (publishes) made.ranks.back().released = views_[thread].known;
}

void seq_cst_order::acquire(unsigned thread, const location& point) {
  join(change(thread).known, point.ranks.front().released);
}

void seq_cst_order::release(unsigned thread, location& point) {
  join(point.ranks.front().released, views_[thread].known);
}

void seq_cst_order::start_thread(unsigned parent, unsigned child) {
  thread_views& own = change(child);
  join(own.known, views_[parent].known);
  own.at_acquire_fence = own.at_release_fence = {};
}

void seq_cst_order::load(location& target, const access& done) {
  const std::size_t index = target.index_of(done.age);
  const vector_clock earlier = place(target, done, true, false);
  thread_views& own = views_[done.thread];
  store_rank& rank = target.ranks[index];
  detail::join(rank.up_to_readers, earlier);
  if (done.order == seq_cst) {
    detail::join(rank.causes_to_readers, own.known.causes);
    detail::join(own.known.strong, earlier);
    mark(target, index, done.thread, earlier[done.thread]);
  }
  join(acquires(done.order) ? own.known : own.at_acquire_fence, rank.released);
}

void seq_cst_order::store(location& target, const access& done, bool is_modification) {
  const std::size_t index = target.index_of(done.age);
  const vector_clock earlier = place(target, done, is_modification, true);
  thread_views& own = views_[done.thread];
  const store_rank& before = target.ranks[index];
  store_rank added;
  if (is_modification) {
    join(acquires(done.order) ? own.known : own.at_acquire_fence, before.released);
    added.released = before.released;
  }
  // Without the store itself: strongly happens before needs an operation between it and the release.
  join(added.released, releases(done.order) ? own.known : own.at_release_fence);
  added.up_to_store = before.up_to_readers;
  detail::join(added.up_to_store, earlier);
  added.up_to_readers = added.up_to_store;
  added.causes = own.known.causes;
  added.causes_to_store = done.order == seq_cst ? own.known.causes : before.causes_to_readers;
  added.causes_to_readers = added.causes_to_store;
  if (done.age > 0) added.from_here = target.ranks[index + 1].from_here;
  target.ranks.insert(target.ranks.begin() + static_cast<std::ptrdiff_t>(index) + 1, added);
  if (done.order != seq_cst) return;
  detail::join(own.known.strong, earlier);
  mark(target, index + 1, done.thread, earlier[done.thread]);
}

vector_clock seq_cst_order::place(location& target, const access& done, bool reads, bool writes) {
  const std::size_t index = target.index_of(done.age);
  const store_rank& rank = target.ranks[index];
  order_view& own = change(done.thread).known;
  const vector_clock& before = writes ? rank.up_to_readers : rank.up_to_store;
  detail::join(own.for_fence, before);
  if (reads && done.is_informed) detail::join(own.causes, rank.causes);

  vector_clock earlier = own.fences;
  if (done.order == seq_cst) {
    earlier = own.strong;
    detail::join(earlier, before);
    detail::join(own.causes, writes ? rank.causes_to_readers : rank.causes_to_store);
    own.causes[done.thread] = ++earlier[done.thread];
    for (std::size_t later = index + 1; later < target.ranks.size(); ++later) {
      detail::join(target.ranks[later].causes_to_store, own.causes);
      detail::join(target.ranks[later].causes_to_readers, own.causes);
    }
  }
  if (done.age > 0 && !is_empty(earlier)) put_before_later_stores(target, index + 1, earlier);
  return earlier;
}

void seq_cst_order::put_before_later_stores(location& target, std::size_t index, const vector_clock& earlier) {
  for (std::size_t later = index; later < target.ranks.size(); ++later) {
    detail::join(target.ranks[later].up_to_store, earlier);
    detail::join(target.ranks[later].up_to_readers, earlier);
  }
  const vector_clock ordered = target.ranks[index].from_here;
  const vector_clock seen = target.stores[index].seen;
  const auto raise = [&](vector_clock& clock) {
    if (reaches(clock, ordered)) detail::join(clock, earlier);
  };
  const auto raise_view = [&](const vector_clock& known, order_view& view) {
    raise(view.strong);
    raise(view.fences);
    raise(view.for_fence);
    if (reaches(known, seen)) detail::join(view.for_fence, earlier);
  };
  for (unsigned thread = 0; thread < threads_; ++thread) {
    const clocks::of_thread known = clocks_.get(thread);
    thread_views& views = change(thread);
    raise_view(known.known, views.known);
    raise_view(known.at_acquire_fence, views.at_acquire_fence);
    raise_view(known.at_release_fence, views.at_release_fence);
  }
  for (const auto& each : locations_.all()) {
    if (!each->alive || !each->is_atomic()) continue;
    location& changed = locations_.change(*each);
    for (std::size_t other = 0; other < changed.ranks.size(); ++other) {
      raise_view(changed.stores[other].released, changed.ranks[other].released);
      raise(changed.ranks[other].up_to_store);
      raise(changed.ranks[other].up_to_readers);
    }
  }
}

void seq_cst_order::fence(unsigned thread, std::memory_order order) {
  thread_views& own = change(thread);
  if (acquires(order)) join(own.known, own.at_acquire_fence);
  if (order == seq_cst) {
    own.has_fenced = true;
    detail::join(own.known.strong, own.known.for_fence);
    const stamp number = ++own.known.strong[thread];
    own.known.fences = own.known.strong;
    const vector_clock known = clocks_.known(thread);
    for (const auto& each : locations_.all()) {
      if (!each->alive || !each->is_atomic() || !each->keeps_old_stores) continue;
      location& changed = locations_.change(*each);
      const std::size_t age = changed.age_known_to(known);
      changed.since_seq_cst = std::min(changed.since_seq_cst, age);
      mark(changed, changed.index_of(age), thread, number);
    }
  }
  if (releases(order)) own.at_release_fence = own.known;
}

void seq_cst_order::undo(std::size_t position) {
  for (; log_.size() > position; log_.pop_back()) views_[log_.back().thread] = log_.back().value;
}

void seq_cst_order::describe(byte_stack& out, unsigned running, std::span<const std::size_t> oldest) {
  const auto for_each_atomic = [&](auto visit) {
    auto age = oldest.begin();
    for (const auto& each : locations_.all()) {
      if (each->alive && each->is_atomic()) visit(*each, each->index_of(*age++));
    }
  };
  holders_.clear();
  causes_.clear();
  for (unsigned thread = 0; thread < threads_; ++thread) {
    if ((running >> thread & 1U) == 0) continue;
    hold(views_[thread].known);
    if (!tracked_.fences) continue;
    hold(views_[thread].at_acquire_fence);
    hold(views_[thread].at_release_fence);
  }
  for_each_atomic([this](const location& each, std::size_t first) {
    for (const store_rank& rank : std::span(each.ranks).subspan(first)) {
      hold(rank.released);
      holders_.add(rank.up_to_store);
      holders_.add(rank.up_to_readers);
      causes_.add(rank.causes);
      causes_.add(rank.causes_to_store);
      causes_.add(rank.causes_to_readers);
    }
  });

  const bool uses_causes = !anyone_has_fenced();
  out.push(uses_causes);
  for_each_atomic([&](const location& each, std::size_t first) {
    // Nobody can go before the oldest store.
    for (std::size_t index = each.keeps_old_stores ? first + 1 : first; index < each.ranks.size(); ++index) {
      const vector_clock& ordered = each.ranks[index].from_here;
      out.push(is_empty(ordered));
      if (is_empty(ordered)) break;
      holders_.write_any_of(ordered, out);
      if (uses_causes && index == each.index_of(each.since_seq_cst)) causes_.write_any_of(ordered, out);
    }
  });
}

seq_cst_order::thread_views& seq_cst_order::change(unsigned thread) {
  log_.push_back({thread, views_[thread]});
  return views_[thread];
}

bool seq_cst_order::anyone_has_fenced() const noexcept {
  return std::ranges::any_of(views_, &thread_views::has_fenced);
}

void seq_cst_order::hold(const order_view& view) {
  holders_.add(view.strong);
  causes_.add(view.causes);
  if (!tracked_.seq_cst_fences) return;
  holders_.add(view.fences);
  holders_.add(view.for_fence);
}

}  // namespace aqs::check::detail
