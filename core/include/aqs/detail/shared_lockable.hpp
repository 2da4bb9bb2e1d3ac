// The standard's SharedTimedLockable interface, on a synchronizer's shared mode.
#pragma once

#include <aqs/detail/deadline.hpp>
#include <aqs/detail/lockable.hpp>
#include <aqs/detail/misuse.hpp>
#include <aqs/fairness.hpp>
#include <concepts>
#include <system_error>

namespace aqs::detail {

template <class T>
concept shared_lock_synchronizer = lock_synchronizer<T> && requires(const T& sync) {
  { sync.readers() } -> std::same_as<int>;
  { sync.blocks_own_read() } -> std::same_as<bool>;
};

[[noreturn]] inline void unmatched_shared_unlock(const char* type) {
  misuse(std::errc::operation_not_permitted, type, "unlock_shared", "the calling thread holds no shared lock");
}

template <shared_lock_synchronizer Sync>
class shared_lockable : public lockable<Sync> {
 public:
  using typename lockable<Sync>::stop_token;

  void lock_shared() {
    if (!try_lock_shared()) [[unlikely]]
      lock_shared_contended();
  }

  [[nodiscard]] bool lock_shared(const stop_token& stop) {
    if (sync_.blocks_own_read() && !stop.stop_requested()) this->refuse_deadlock("lock_shared");
    return sync_.acquire_shared(stop, 1);
  }

  [[nodiscard]] bool try_lock_shared() { return sync_.acquire_shared_now(1); }
  [[nodiscard]] bool try_lock_shared_for(const duration auto& time) { return sync_.acquire_shared_for(time, 1); }
  [[nodiscard]] bool try_lock_shared_for(const stop_token& stop, const duration auto& time) {
    return sync_.acquire_shared_for(stop, time, 1);
  }
  [[nodiscard]] bool try_lock_shared_until(const time_point auto& time) { return sync_.acquire_shared_until(time, 1); }
  [[nodiscard]] bool try_lock_shared_until(const stop_token& stop, const time_point auto& time) {
    return sync_.acquire_shared_until(stop, time, 1);
  }

  void unlock_shared() { sync_.release_shared(1); }

  /// How many threads hold the lock shared.
  [[nodiscard]] int reader_count() const noexcept { return sync_.readers(); }

 protected:
  using lockable<Sync>::sync_;

 private:
  [[gnu::noinline]] void lock_shared_contended() {
    if (sync_.blocks_own_read()) this->refuse_deadlock("lock_shared");
    sync_.acquire_shared(1);
  }
};

/// Whether a new reader must queue. Even on an unfair lock it does not overtake a writer that is
/// first in line, or a stream of readers would keep that writer out for ever.
template <fairness Fairness>
[[nodiscard]] bool reader_must_queue(state auto& handle) {
  if constexpr (std::same_as<Fairness, fair>) {
    return handle.has_queued_predecessors();
  } else {
    return handle.first_queued_is_exclusive();
  }
}

}  // namespace aqs::detail
