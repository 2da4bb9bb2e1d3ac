// The standard's SharedTimedLockable interface, on a synchronizer's shared mode.
#pragma once

#include <aqs/detail/facade/lockable.hpp>
#include <aqs/detail/facade/misuse.hpp>
#include <aqs/detail/facade/shared_guard.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <aqs/fairness.hpp>
#include <concepts>
#include <system_error>

namespace aqs::detail {

template <class T>
concept shared_lock_synchronizer = lock_synchronizer<T> && requires(const T& sync) {
  { sync.readers() } -> std::same_as<int>;
  { sync.blocks_own_read() } -> std::same_as<bool>;
  { sync.may_be_a_reader() } -> std::same_as<bool>;
};

[[noreturn]] inline void unmatched_shared_unlock(const char* type) {
  misuse(std::errc::operation_not_permitted, type, "unlock_shared", "the calling thread holds no shared lock");
}

template <shared_lock_synchronizer Sync>
class shared_lockable : public lockable<Sync> {
 public:
  using typename lockable<Sync>::stop_token;

  AQS_DETAIL_ANALYSIS(acquire_shared_capability()) void lock_shared() {
    if (!sync_.acquire_shared_now(1)) [[unlikely]]
      lock_shared_contended();
    noted(true, tsan::taken::by_waiting);
  }

  [[nodiscard]] AQS_DETAIL_ANALYSIS(try_acquire_shared_capability(true)) bool lock_shared(const stop_token& stop) {
    if (sync_.blocks_own_read() && !stop.stop_requested()) this->refuse_deadlock("lock_shared");
    return noted(sync_.acquire_shared(stop, 1), tsan::taken::by_waiting);
  }

  [[nodiscard]] AQS_DETAIL_ANALYSIS(try_acquire_shared_capability(true)) bool try_lock_shared() {
    return noted(sync_.acquire_shared_now(1));
  }
  [[nodiscard]] AQS_DETAIL_ANALYSIS(try_acquire_shared_capability(true)) bool try_lock_shared_for(
      const duration auto& time) {
    return !sync_.blocks_own_read() && noted(sync_.acquire_shared_for(time, 1));
  }
  [[nodiscard]] AQS_DETAIL_ANALYSIS(try_acquire_shared_capability(true)) bool try_lock_shared_for(
      const stop_token& stop, const duration auto& time) {
    return !sync_.blocks_own_read() && noted(sync_.acquire_shared_for(stop, time, 1));
  }
  [[nodiscard]] AQS_DETAIL_ANALYSIS(try_acquire_shared_capability(true)) bool try_lock_shared_until(
      const time_point auto& time) {
    return !sync_.blocks_own_read() && noted(sync_.acquire_shared_until(time, 1));
  }
  [[nodiscard]] AQS_DETAIL_ANALYSIS(try_acquire_shared_capability(true)) bool try_lock_shared_until(
      const stop_token& stop, const time_point auto& time) {
    return !sync_.blocks_own_read() && noted(sync_.acquire_shared_until(stop, time, 1));
  }

  // The same, with the standard's template parameters.
  template <class Rep, class Period>
  [[nodiscard]] AQS_DETAIL_ANALYSIS(try_acquire_shared_capability(true)) bool try_lock_shared_for(
      const std::chrono::duration<Rep, Period>& time) {
    return try_lock_shared_for<std::chrono::duration<Rep, Period>>(time);
  }
  template <class Clock, class Duration>
  [[nodiscard]] AQS_DETAIL_ANALYSIS(try_acquire_shared_capability(true)) bool try_lock_shared_until(
      const std::chrono::time_point<Clock, Duration>& time) {
    return try_lock_shared_until<std::chrono::time_point<Clock, Duration>>(time);
  }

  AQS_DETAIL_ANALYSIS(release_shared_capability()) void unlock_shared() {
    if (is_seen_as_a_read() && sync_.may_be_a_reader()) tsan::releasing(&sync_, tsan::side::shared);
    sync_.release_shared(1);
  }

  /// How many threads hold the lock shared.
  [[nodiscard]] int reader_count() const noexcept { return sync_.readers(); }

 protected:
  using lockable<Sync>::sync_;

 private:
  /// The sanitizer would take a read by the writer for a fault.
  [[nodiscard]] bool is_seen_as_a_read() const noexcept { return tsan::enabled && !this->held_by_current_thread(); }

  bool noted(bool acquired, tsan::taken how = tsan::taken::by_trying) noexcept {
    if (acquired && is_seen_as_a_read()) tsan::acquired(&sync_, tsan::side::shared, how);
    return acquired;
  }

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
