#pragma once

#include <aqs/detail/facade/lend.hpp>
#include <aqs/detail/facade/misuse.hpp>
#include <aqs/detail/facade/wait_predicate.hpp>
#include <aqs/detail/native/thread_exit.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <aqs/detail/queue/patience.hpp>
#include <aqs/detail/waiting_room.hpp>
#include <aqs/mutex.hpp>
#include <aqs/wait_status.hpp>
#include <concepts>
#include <condition_variable>
#include <mutex>
#include <system_error>
#include <utility>

namespace aqs {

using std::cv_status;

/// The standard's condition variable, for any lock. Waiters are notified in the order in which they began to wait,
/// and no wait returns spuriously.
template <detail::platform Platform, detail::holds_lent Lent = detail::holds_lent::all>
class basic_condition_variable {
 public:
  using stop_token = typename Platform::stop_token;
  // The standard's classes have their own names as members, for `~condition_variable()` and for derived classes.
  using condition_variable = basic_condition_variable<Platform, detail::holds_lent::all>;
  using condition_variable_any = basic_condition_variable<Platform, detail::holds_lent::one>;

  constexpr basic_condition_variable() noexcept = default;
  basic_condition_variable(const basic_condition_variable&) = delete;
  basic_condition_variable& operator=(const basic_condition_variable&) = delete;
  ~basic_condition_variable() = default;

  void notify_one() noexcept { room_.notify(room::whom::longest_waiter); }
  void notify_all() noexcept { room_.notify(room::whom::everyone); }

  // As on std::condition_variable.

  void wait(detail::lendable auto& lock) { once("wait", lock, {}); }
  template <class Rep, class Period>
  cv_status wait_for(detail::lendable auto& lock, const std::chrono::duration<Rep, Period>& time) {
    return as_standard(once("wait_for", lock, deadline(time)));
  }
  template <class Clock, class Duration>
  cv_status wait_until(detail::lendable auto& lock, const std::chrono::time_point<Clock, Duration>& time) {
    return as_standard(once("wait_until", lock, deadline(time)));
  }

  void wait(detail::lendable auto& lock, detail::wait_predicate auto done) { until("wait", lock, done, {}); }
  bool wait_for(detail::lendable auto& lock, const detail::duration auto& time, detail::wait_predicate auto done) {
    return until("wait_for", lock, done, deadline(time));
  }
  bool wait_until(detail::lendable auto& lock, const detail::time_point auto& time, detail::wait_predicate auto done) {
    return until("wait_until", lock, done, deadline(time));
  }

  // As on std::condition_variable_any. The token is a copy, since the caller's may change while the lock is away.
  // NOLINTBEGIN(performance-unnecessary-value-param)

  bool wait(detail::lendable auto& lock, stop_token stop, detail::wait_predicate auto done) {
    return until("wait", lock, done, {}, stop);
  }
  bool wait_for(detail::lendable auto& lock, stop_token stop, const detail::duration auto& time,
                detail::wait_predicate auto done) {
    return until("wait_for", lock, done, deadline(time), stop);
  }
  bool wait_until(detail::lendable auto& lock, stop_token stop, const detail::time_point auto& time,
                  detail::wait_predicate auto done) {
    return until("wait_until", lock, done, deadline(time), stop);
  }

  // NOLINTEND(performance-unnecessary-value-param)

  // With the token first, as on every other type here.

  wait_status wait(const stop_token& stop, detail::lendable auto& lock) { return once("wait", lock, {}, stop); }
  wait_status wait_for(const stop_token& stop, detail::lendable auto& lock, const detail::duration auto& time) {
    return once("wait_for", lock, deadline(time), stop);
  }
  wait_status wait_until(const stop_token& stop, detail::lendable auto& lock, const detail::time_point auto& time) {
    return once("wait_until", lock, deadline(time), stop);
  }

  bool wait(const stop_token& stop, detail::lendable auto& lock, detail::wait_predicate auto done) {
    return until("wait", lock, done, {}, stop);
  }
  bool wait_for(const stop_token& stop, detail::lendable auto& lock, const detail::duration auto& time,
                detail::wait_predicate auto done) {
    return until("wait_for", lock, done, deadline(time), stop);
  }
  bool wait_until(const stop_token& stop, detail::lendable auto& lock, const detail::time_point auto& time,
                  detail::wait_predicate auto done) {
    return until("wait_until", lock, done, deadline(time), stop);
  }

  /// For the child of a fork: forgets the other threads' waits and half-finished calls. It leaves the lock alone.
  void after_fork() noexcept { room_.forget(); }

 private:
  using room = detail::waiting_room<Platform>;
  using deadline = detail::deadline<Platform>;

  static cv_status as_standard(wait_status status) noexcept {
    return status == wait_status::ready ? cv_status::no_timeout : cv_status::timeout;
  }

  /// condition_variable_any calls a derived guard's own members, and the plain one does not.
  template <detail::lendable Lock>
  static auto& as_seen(Lock& lock) noexcept {
    if constexpr (Lent == detail::holds_lent::all && detail::unique_guard<Lock>) {
      return static_cast<std::unique_lock<typename Lock::mutex_type>&>(lock);
    } else {
      return lock;
    }
  }

  /// A wait whose time is up still releases the lock, which a loop that polls may count on.
  template <std::same_as<stop_token>... Stop>
  wait_status once(const char* call, detail::lendable auto& lock, const deadline& limit, const Stop&... stop) {
    auto& lent = detail::lock_to_lend<Platform>(as_seen(lock), call);
    detail::patience<Platform> limits{{stop...}, limit};
    if (limits.stop.requested()) return wait_status::stopped;
    return detail::lend<Lent>(room_, lent, limits, stop...);
  }

  template <std::same_as<stop_token>... Stop>
  bool until(const char* call, detail::lendable auto& lock, detail::wait_predicate auto& done, const deadline& limit,
             const Stop&... stop) {
    while (!done()) {
      if (once(call, lock, limit, stop...) != wait_status::ready) return static_cast<bool>(done());
    }
    return true;
  }

  room room_;
};

using condition_variable = basic_condition_variable<native_platform>;

/// The same, but a wait releases only one hold on a recursive lock.
template <detail::platform Platform>
using basic_condition_variable_any = basic_condition_variable<Platform, detail::holds_lent::one>;
using condition_variable_any = basic_condition_variable_any<native_platform>;

/// Keeps the lock until the calling thread has destroyed its thread-locals; then notifies, and unlocks.
template <detail::basic_lockable Lock = mutex>
void notify_all_at_thread_exit(condition_variable& changed, std::unique_lock<Lock> lock) {
  constexpr const char* call = "notify_all_at_thread_exit";
  struct notice : detail::errand {
    condition_variable* target = nullptr;
    std::unique_lock<Lock> hold;
  };
  static_cast<void>(detail::lock_to_lend<native_platform>(lock, call));
  auto* const made = native_platform::create<notice>();
  made->run_and_delete = [](detail::errand* own) noexcept {
    static_cast<notice*>(own)->target->notify_all();
    native_platform::destroy(static_cast<notice*>(own));
  };
  made->target = &changed;
  made->hold = std::move(lock);
  if (detail::thread_exit::add(*made)) return;
  native_platform::destroy(made);
  detail::misuse(std::errc::resource_unavailable_try_again, "condition_variable", call,
                 "the system has no room for a thread-specific value");
}

}  // namespace aqs
