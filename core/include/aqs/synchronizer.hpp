// The base of every primitive: a 32-bit state whose meaning belongs to the derived class's hooks,
// and a queue of the threads that the hooks have turned away.
#pragma once

#include <aqs/detail/on_exit.hpp>
#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/acquire.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <aqs/detail/queue/guests.hpp>
#include <aqs/detail/queue/node.hpp>
#include <aqs/detail/queue/patience.hpp>
#include <aqs/detail/queue/quick_handle.hpp>
#include <aqs/detail/queue/state_handle.hpp>
#include <aqs/detail/queue/waiters.hpp>
#include <aqs/detail/queue/word.hpp>
#include <aqs/exclusive_owner.hpp>
#include <aqs/native_platform.hpp>
#include <aqs/wait_status.hpp>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <vector>

namespace aqs {

namespace detail {

/// All that can be asked of a class that is still being defined.
template <class T>
concept class_type = std::is_class_v<T>;

/// The `state` argument of a hook.
template <class T>
concept state = requires(T& handle) { handle.compare_and_set(handle.load(), 0); };

struct access;

/// A base of the library's own synchronizers, whose release hooks are known to write the state.
struct built_in {};

/// The same for a lock with no shared mode, each of whose hooks writes by one compare_and_set, and which is free
/// exactly at zero.
struct one_swap : built_in {};

/// Whether a built-in synchronizer keeps an exclusive_owner in its base. The standard's locks are standard-layout
/// classes, and such a class has all its data at one level.
template <class_type Derived>
inline constexpr bool has_owner = false;

struct no_owner {};

}  // namespace detail

/// Derived supplies the hooks for the modes it uses, public or with this class as a friend:
///
///   bool try_acquire(auto& state, int arg);
///   bool try_release(auto& state, int arg);         // true: a waiter may now succeed
///   int  try_acquire_shared(auto& state, int arg);  // < 0: failed; 0: the last; > 0: more may
///   bool try_release_shared(auto& state, int arg);  // true: a waiter may now succeed
///   bool is_held_exclusively();                     // by the calling thread; for conditions
///
/// A hook must not block. A release hook must not touch the object after the write that lets
/// another thread through, since that thread may destroy it. That write may go to an atomic of the
/// hook's own, if the hook never writes `state`.
template <detail::class_type Derived, detail::platform Platform = native_platform>
class synchronizer {
 public:
  using platform_type = Platform;
  using stop_token = typename Platform::stop_token;
  using thread_id = typename Platform::thread_id;

  constexpr synchronizer() noexcept : waiters_(0) {}
  constexpr explicit synchronizer(std::int32_t state) noexcept : waiters_(state) {}
  synchronizer(const synchronizer&) = delete;
  synchronizer& operator=(const synchronizer&) = delete;

  ~synchronizer() {
    if constexpr (!is_built_in()) waiters_.see_guests_off();
  }

  // Exclusive mode. The forms that give a bool give false if they did not acquire.

  void acquire(int arg) { enter<exclusive>(arg, {}); }
  [[nodiscard]] bool acquire(const stop_token& stop, int arg) { return enter<exclusive>(arg, stop); }
  [[nodiscard]] bool acquire_now(int arg) { return try_once<exclusive>(arg); }
  [[nodiscard]] bool acquire_for(const detail::duration auto& time, int arg) { return enter<exclusive>(arg, {}, time); }
  [[nodiscard]] bool acquire_for(const stop_token& stop, const detail::duration auto& time, int arg) {
    return enter<exclusive>(arg, stop, time);
  }
  [[nodiscard]] bool acquire_until(const detail::time_point auto& time, int arg) {
    return enter<exclusive>(arg, {}, time);
  }
  [[nodiscard]] bool acquire_until(const stop_token& stop, const detail::time_point auto& time, int arg) {
    return enter<exclusive>(arg, stop, time);
  }
  /// Gives the hook's answer.
  bool release(int arg) { return leave<exclusive>(arg); }

  // Shared mode.

  void acquire_shared(int arg) { enter<shared>(arg, {}); }
  [[nodiscard]] bool acquire_shared(const stop_token& stop, int arg) { return enter<shared>(arg, stop); }
  [[nodiscard]] bool acquire_shared_now(int arg) { return try_once<shared>(arg); }
  [[nodiscard]] bool acquire_shared_for(const detail::duration auto& time, int arg) {
    return enter<shared>(arg, {}, time);
  }
  [[nodiscard]] bool acquire_shared_for(const stop_token& stop, const detail::duration auto& time, int arg) {
    return enter<shared>(arg, stop, time);
  }
  [[nodiscard]] bool acquire_shared_until(const detail::time_point auto& time, int arg) {
    return enter<shared>(arg, {}, time);
  }
  [[nodiscard]] bool acquire_shared_until(const stop_token& stop, const detail::time_point auto& time, int arg) {
    return enter<shared>(arg, stop, time);
  }
  bool release_shared(int arg) { return leave<shared>(arg); }

  // Queries. An answer may be out of date by the time it is returned.

  [[nodiscard]] std::int32_t current_state() const noexcept {
    return detail::word::state(waiters_.shared_word().load());
  }

  [[nodiscard]] bool has_queued_threads() const noexcept { return waiters_.anyone_waits(); }

  [[nodiscard]] std::size_t queue_length() const noexcept {
    std::size_t length = 0;
    waiters_.for_each([&length](const node*) { ++length; });
    return length;
  }

  /// First in line first.
  [[nodiscard]] std::vector<thread_id> queued_threads() const {
    std::vector<thread_id> found;
    for (;;) {
      std::size_t length = 0;
      waiters_.for_each([&](const node* waiter) {
        if (length < found.size()) found[length] = waiter->waiter.load().thread;
        ++length;
      });
      const bool fitted = length <= found.size();
      found.resize(fitted ? length : 2 * length);
      if (fitted) return {found.rbegin(), found.rend()};
    }
  }

  // For the child of a fork, before any thread of its own uses the object.

  /// Forgets the other threads' waits and half-finished calls, and keeps the state.
  void after_fork() noexcept { waiters_.forget_other_threads(); }

  /// The same, with a state that leaves out what those threads held.
  void after_fork(std::int32_t state) noexcept {
    after_fork();
    waiters_.shared_word().store(detail::word::with_state(0, state));
  }

 private:
  friend detail::access;

  using node = detail::node<Platform>;
  static constexpr detail::mode exclusive = detail::mode::exclusive;
  static constexpr detail::mode shared = detail::mode::shared;

  template <detail::mode Mode>
  struct bound_hook {
    static constexpr detail::mode wants = Mode;
    synchronizer* owner;
    int arg;

    int operator()(detail::state auto& state) const { return owner->template call_acquire_hook<Mode>(state, arg); }
  };

  Derived& derived() noexcept { return static_cast<Derived&>(*this); }

  template <detail::mode Mode>
  int call_acquire_hook(detail::state auto& state, int arg) {
    if constexpr (Mode == exclusive) {
      constexpr bool has_hook = requires { derived().try_acquire(state, arg); };
      static_assert(has_hook, "exclusive mode needs the hook: bool try_acquire(auto& state, int)");
      if constexpr (has_hook) return derived().try_acquire(state, arg) ? 0 : -1;
    } else {
      constexpr bool has_hook = requires {
        { derived().try_acquire_shared(state, arg) } -> std::signed_integral;
      };
      static_assert(has_hook, "shared mode needs the hook: int try_acquire_shared(auto& state, int)");
      if constexpr (has_hook) return derived().try_acquire_shared(state, arg);
    }
  }

  template <detail::mode Mode>
  bool call_release_hook(detail::state auto& state, int arg) {
    if constexpr (Mode == exclusive) {
      constexpr bool has_hook = requires { derived().try_release(state, arg); };
      static_assert(has_hook, "exclusive mode needs the hook: bool try_release(auto& state, int)");
      if constexpr (has_hook) return derived().try_release(state, arg);
    } else {
      constexpr bool has_hook = requires { derived().try_release_shared(state, arg); };
      static_assert(has_hook, "shared mode needs the hook: bool try_release_shared(auto& state, int)");
      if constexpr (has_hook) return derived().try_release_shared(state, arg);
    }
  }

  static constexpr bool is_built_in() noexcept { return std::is_base_of_v<detail::built_in, Derived>; }

  static constexpr bool is_one_swap() noexcept { return std::is_base_of_v<detail::one_swap, Derived>; }

  static constexpr bool has_shared_mode() noexcept {
    return requires(Derived& self, detail::state_handle<Platform, detail::caller::newcomer>& state) {
      self.try_acquire_shared(state, 0);
    };
  }

  bool call_held_hook() {
    constexpr bool has_hook = requires { derived().is_held_exclusively(); };
    static_assert(has_hook, "a condition needs the hook: bool is_held_exclusively()");
    if constexpr (has_hook) return derived().is_held_exclusively();
  }

  // The fast paths are flattened: otherwise g++ keeps the hook's handle on the stack, and each
  // compare-and-swap waits for the stores to it.

  template <detail::mode Mode>
  [[gnu::flatten]] bool try_once(int arg) {
    detail::hook_call<Platform, detail::caller::newcomer> call(waiters_, Mode);
    return call_acquire_hook<Mode>(call.handle(), arg) >= 0;
  }

  /// A try that may fail for no reason.
  [[gnu::flatten]] bool try_quickly(int arg) {
    if constexpr (is_one_swap()) {
      detail::quick_handle<Platform, detail::caller::newcomer> state(waiters_);
      return call_acquire_hook<exclusive>(state, arg) >= 0;
    } else {
      return try_once<exclusive>(arg);
    }
  }

  /// `time` is nothing, a duration or a time point.
  template <detail::mode Mode, std::copyable... Time>
  [[gnu::flatten]] bool enter(int arg, detail::optional_stop<Platform> stop, const Time&... time) {
    if (stop.requested()) return false;
    detail::hook_call<Platform, detail::caller::newcomer> call(waiters_, Mode);
    if (call_acquire_hook<Mode>(call.handle(), arg) >= 0) [[likely]]
      return true;
    return enter_contended<Mode>(arg, call.on_failure(), stop, time...);
  }

  template <detail::mode Mode, std::copyable... Time>
  [[gnu::noinline]] bool enter_contended(int arg, detail::contention manner, detail::optional_stop<Platform> stop,
                                         const Time&... time) {
    detail::patience<Platform> limits{stop, detail::deadline<Platform>(time...)};
    return detail::acquire_contended(waiters_, bound_hook<Mode>{this, arg}, limits,
                                     detail::spin_policy<Platform>(manner)) == wait_status::ready;
  }

  template <detail::mode Mode>
  [[gnu::flatten]] bool leave(int arg) {
    if constexpr (!is_built_in()) {
      if (!waiters_.guest_count().has_lapsed(release_visit(Mode))) [[unlikely]]
        return leave_as_guest<Mode>(arg);
    }
    if constexpr (is_one_swap()) {
      detail::quick_handle<Platform, detail::caller::releaser> state(waiters_);
      return call_release_hook<Mode>(state, arg);
    } else {
      return call_and_wake<Mode>(arg, [] {});
    }
  }

  /// A hook that keeps its state elsewhere lets a thread through with no pin taken, and the flag has
  /// yet to be looked at. So until a hook has been seen to write the state, the destructor waits for it.
  template <detail::mode Mode>
  [[gnu::noinline]] bool leave_as_guest(int arg) {
    const auto guest = waiters_.stay_as_guest();
    const typename detail::guests<Platform>::in_hook marked(waiters_.guest_count());
    return call_and_wake<Mode>(arg, [this] { waiters_.guest_count().mark_lapsed(release_visit(Mode)); });
  }

  static constexpr detail::visit release_visit(detail::mode which) noexcept {
    return which == exclusive ? detail::visit::exclusive_release : detail::visit::shared_release;
  }

  template <detail::mode Mode, std::invocable OnWrite>
  bool call_and_wake(int arg, OnWrite on_write) {
    detail::hook_call<Platform, detail::caller::releaser> call(waiters_, Mode);
    // Should the hook throw after a write, the waiters find out for themselves what it did.
    bool freed = true;
    // Without a pin the object may already be gone.
    const detail::on_exit finish([&] {
      if (call.pinned()) [[unlikely]]
        waiters_.template finish_release<has_shared_mode()>(freed, call.written());
    });
    freed = call_release_hook<Mode>(call.handle(), arg);
    if (call.wrote()) {
      on_write();
    } else if (freed && !is_built_in()) {
      call.touch();
    }
    return freed;
  }

  // Mutable: a query pins, and may be the one to free nodes.
  mutable detail::waiters<Platform> waiters_;
  [[no_unique_address]] std::conditional_t<detail::has_owner<Derived>, exclusive_owner<Platform>, detail::no_owner>
      built_in_owner_;
};

}  // namespace aqs
