#pragma once

#include <aqs/detail/facade/access.hpp>
#include <aqs/detail/facade/annotations.hpp>
#include <aqs/detail/facade/lock_types.hpp>
#include <aqs/detail/facade/lockable.hpp>
#include <aqs/detail/facade/misuse.hpp>
#include <aqs/detail/facade/wait_predicate.hpp>
#include <aqs/detail/queue/condition_queue.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <aqs/detail/queue/patience.hpp>
#include <aqs/synchronizer.hpp>
#include <aqs/wait_status.hpp>
#include <concepts>
#include <cstddef>
#include <system_error>
#include <utility>

namespace aqs {

namespace detail {

template <class_type Derived, platform Platform>
constexpr synchronizer<Derived, Platform>& synchronizer_of(synchronizer<Derived, Platform>& sync) noexcept {
  return sync;
}

template <class Lock>
  requires requires(Lock& lock) { lock.native_synchronizer(); }
constexpr auto& synchronizer_of(Lock& lock) noexcept {
  return synchronizer_of(lock.native_synchronizer());
}

/// A synchronizer, or a class that shows the one inside it through native_synchronizer().
template <class Lock>
concept condition_lock = requires(Lock& lock) { detail::synchronizer_of(lock); };

template <lock_synchronizer Sync>
void as_built_in_lock(const lockable<Sync>&);

template <class Lock>
concept is_built_in_lock = requires(Lock& lock) { detail::as_built_in_lock(lock); };

template <condition_lock Lock>
consteval barging barging_of() {
  if constexpr (library_lock<Lock>) {
    return std::same_as<typename fairness_of<Lock>::type, fair> ? barging::no : barging::yes;
  } else {
    return barging::unknown;
  }
}

}  // namespace detail

/// A place to wait, with the lock released, until another holder of the lock notifies. Every call
/// needs the lock held exclusively. A wait gives up all the caller's holds, always comes back with
/// them, and never returns spuriously.
template <detail::condition_lock Lock>
class condition {
  using sync_type = std::remove_reference_t<decltype(detail::synchronizer_of(std::declval<Lock&>()))>;
  using platform_type = typename sync_type::platform_type;

 public:
  using stop_token = typename platform_type::stop_token;

  constexpr explicit condition(Lock& lock) noexcept : lock_(lock) {}
  condition(const condition&) = delete;
  condition& operator=(const condition&) = delete;
  ~condition() = default;

  wait_status wait() { return once("wait", {}); }
  wait_status wait(const stop_token& stop) { return once("wait", stop); }
  wait_status wait_for(const detail::duration auto& time) { return once("wait_for", {}, time); }
  wait_status wait_for(const stop_token& stop, const detail::duration auto& time) {
    return once("wait_for", stop, time);
  }
  wait_status wait_until(const detail::time_point auto& time) { return once("wait_until", {}, time); }
  wait_status wait_until(const stop_token& stop, const detail::time_point auto& time) {
    return once("wait_until", stop, time);
  }

  // These wait until `done()` holds or they give up, and return its final value.

  bool wait(detail::wait_predicate auto done) { return until("wait", done, {}); }
  bool wait(const stop_token& stop, detail::wait_predicate auto done) { return until("wait", done, stop); }
  bool wait_for(const detail::duration auto& time, detail::wait_predicate auto done) {
    return until("wait_for", done, {}, time);
  }
  bool wait_for(const stop_token& stop, const detail::duration auto& time, detail::wait_predicate auto done) {
    return until("wait_for", done, stop, time);
  }
  bool wait_until(const detail::time_point auto& time, detail::wait_predicate auto done) {
    return until("wait_until", done, {}, time);
  }
  bool wait_until(const stop_token& stop, const detail::time_point auto& time, detail::wait_predicate auto done) {
    return until("wait_until", done, stop, time);
  }

  /// Moves the longest waiter to the lock's queue. It wakes when its turn at the lock comes.
  void notify_one() { waiting_.notify_one(detail::access::waiters_of(held("notify_one"))); }
  void notify_all() { waiting_.notify_all(detail::access::waiters_of(held("notify_all"))); }

  [[nodiscard]] std::size_t waiter_count() const {
    held("waiter_count");
    return waiting_.size();
  }

  /// For the child of a fork: forgets the other threads' waits. It needs no lock, and leaves the lock alone.
  void after_fork() noexcept { waiting_.forget(); }

 private:
  sync_type& held(const char* call) const {
    sync_type& sync = detail::synchronizer_of(lock_);
    if (!detail::access::is_held(sync)) detail::not_the_holder("condition", call);
    return sync;
  }

  wait_status wait_once(sync_type& sync, detail::patience<platform_type>& limits) {
    const detail::tsan::lending annotated(detail::is_built_in_lock<Lock> ? &sync : nullptr);
    const auto release = [&sync] {
      const int whole = sync.current_state();
      if (!sync.release(whole))
        detail::misuse(std::errc::operation_not_permitted, "condition", "wait", "try_release did not free the lock");
      return detail::access::exclusive_hook(sync, whole);
    };
    return waiting_.wait(detail::access::waiters_of(sync), release, limits);
  }

  /// `time` is nothing, a duration or a time point.
  template <std::copyable... Time>
  wait_status once(const char* call, detail::optional_stop<platform_type> stop, const Time&... time) {
    detail::patience<platform_type> limits{stop, detail::deadline<platform_type>(time...)};
    return wait_once(held(call), limits);
  }

  template <std::copyable... Time>
  bool until(const char* call, detail::wait_predicate auto& done, detail::optional_stop<platform_type> stop,
             const Time&... time) {
    sync_type& sync = held(call);
    detail::patience<platform_type> limits{stop, detail::deadline<platform_type>(time...)};
    while (!done()) {
      if (wait_once(sync, limits) != wait_status::ready) return static_cast<bool>(done());
    }
    return true;
  }

  Lock& lock_;
  mutable detail::condition_queue<platform_type, detail::barging_of<Lock>()> waiting_;
};

}  // namespace aqs
