// clang-format off
#include "common/relacy.hpp"
// clang-format on

#include "clocks.hpp"

namespace aqs::check::detail {
namespace {

constexpr auto width = static_cast<rl::thread_id_t>(max_threads);

void widen(const vector_clock& from, rl::timestamp_t* to) noexcept {
  for (unsigned i = 0; i < max_threads; ++i) to[i] = from[i];
}

vector_clock narrow(const rl::timestamp_t* from) noexcept {
  vector_clock to;
  for (unsigned i = 0; i < max_threads; ++i) to[i] = static_cast<stamp>(from[i]);
  return to;
}

}  // namespace

struct clocks::engine {
  using thread_info = rl::thread_info<width>;

  /// An atomic whose only store is the given one, or that has none.
  rl::atomic_data* atomic_with(const vector_clock* released) noexcept {
    atomic.current_index_ = 0;
    atomic.history_[0].busy_ = released != nullptr;
    if (released != nullptr) widen(*released, atomic.history_[0].acq_rel_order_);
    return &atomic;
  }

  [[nodiscard]] vector_clock released_by(unsigned store) const noexcept {
    return narrow(atomic.history_[store].acq_rel_order_);
  }

  rl::thread_info_base& operator[](unsigned thread) noexcept { return threads[thread]; }

  std::array<thread_info, max_threads> threads{{{0}, {1}, {2}, {3}, {4}, {5}, {6}, {7}}};
  rl::atomic_data_impl<width> atomic{threads[0]};
  rl::var_data_impl<width> var;
};

clocks::clocks() : relacy_(std::make_unique<engine>()) {}
clocks::~clocks() = default;

clocks::of_thread clocks::get(unsigned thread) const noexcept {
  const engine::thread_info& info = relacy_->threads[thread];
  return {narrow(info.acq_rel_order_), narrow(info.acquire_fence_order_), narrow(info.release_fence_order_)};
}

vector_clock clocks::known(unsigned thread) const noexcept { return narrow(relacy_->threads[thread].acq_rel_order_); }

stamp clocks::now(unsigned thread) const noexcept {
  return static_cast<stamp>(relacy_->threads[thread].acq_rel_order_[thread]);
}

void clocks::set(unsigned thread, const of_thread& value) noexcept {
  engine::thread_info& info = relacy_->threads[thread];
  widen(value.known, info.acq_rel_order_);
  widen(value.at_acquire_fence, info.acquire_fence_order_);
  widen(value.at_release_fence, info.release_fence_order_);
}

void clocks::load(unsigned thread, std::memory_order order, const vector_clock& released) noexcept {
  engine& relacy = *relacy_;
  // The _rmw forms read the store that they are given, where the others would pick their own.
  if (acquires(order)) {
    relacy[thread].atomic_load_acquire_rmw(relacy.atomic_with(&released));
  } else {
    relacy[thread].atomic_load_relaxed_rmw(relacy.atomic_with(&released));
  }
}

vector_clock clocks::store(unsigned thread, std::memory_order order) noexcept {
  engine& relacy = *relacy_;
  // Shown no earlier store, Relacy cannot continue a release sequence through a plain store by
  // the same thread, which C++20 no longer does.
  rl::atomic_data* const fresh = relacy.atomic_with(nullptr);
  return relacy.released_by(releases(order) ? relacy[thread].atomic_store_release(fresh)
                                            : relacy[thread].atomic_store_relaxed(fresh));
}

vector_clock clocks::modify(unsigned thread, std::memory_order order, const vector_clock& released) noexcept {
  engine& relacy = *relacy_;
  rl::thread_info_base& info = relacy[thread];
  rl::atomic_data* const data = relacy.atomic_with(&released);
  bool aba = false;
  if (acquires(order))
    return relacy.released_by(releases(order) ? info.atomic_rmw_acq_rel(data, aba)
                                              : info.atomic_rmw_acquire(data, aba));
  return relacy.released_by(releases(order) ? info.atomic_rmw_release(data, aba) : info.atomic_rmw_relaxed(data, aba));
}

void clocks::fence(unsigned thread, std::memory_order order) noexcept {
  // Not Relacy's seq_cst fence, which makes each such fence happen before the next.
  engine::thread_info& info = relacy_->threads[thread];
  if (acquires(order)) info.atomic_thread_fence_acquire();
  if (releases(order)) info.atomic_thread_fence_release();
}

bool clocks::read(unsigned thread, accesses& history, const vector_clock& acquired) noexcept {
  engine& relacy = *relacy_;
  vector_clock others = history.writes;
  for (unsigned each = 0; each < max_threads; ++each) others[each] = others[each] > acquired[each] ? others[each] : 0;
  widen(others, relacy.var.store_acq_rel_timestamp_);
  if (!relacy.var.load(relacy[thread])) return false;
  history.reads[thread] = now(thread);
  return true;
}

bool clocks::write(unsigned thread, accesses& history) noexcept {
  engine& relacy = *relacy_;
  widen(history.reads, relacy.var.load_acq_rel_timestamp_);
  widen(history.writes, relacy.var.store_acq_rel_timestamp_);
  if (!relacy.var.store(relacy[thread])) return false;
  // Whatever is ordered after this write is ordered after all that it was checked against.
  history = {};
  history.writes[thread] = now(thread);
  return true;
}

}  // namespace aqs::check::detail
