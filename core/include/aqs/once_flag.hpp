#pragma once

#include <aqs/detail/facade/access.hpp>
#include <aqs/detail/facade/facade.hpp>
#include <aqs/detail/facade/misuse.hpp>
#include <aqs/detail/on_exit.hpp>
#include <aqs/detail/was_granted.hpp>
#include <aqs/exclusive_owner.hpp>
#include <aqs/synchronizer.hpp>
#include <concepts>
#include <system_error>
#include <tuple>
#include <utility>

namespace aqs {

namespace detail {

template <platform Platform>
class once_sync;
template <platform Platform>
inline constexpr bool has_owner<once_sync<Platform>> = true;

/// A lock until one holder has seen its function return, and from then on an open latch.
template <platform Platform>
class once_sync : public synchronizer<once_sync<Platform>, Platform>, built_in {
 public:
  static constexpr int not_run = 0;
  static constexpr int running = 1;
  static constexpr int done = 2;

  int try_acquire_shared(state auto& progress, int /*unused*/) noexcept {
    const int before = progress.update([](int seen) { return seen == not_run ? running : seen; });
    if (before != not_run) return before == done ? 1 : -1;
    access::owner_of(*this).claim();
    return 0;
  }

  bool try_release_shared(state auto& progress, int outcome) noexcept {
    access::owner_of(*this).clear();
    progress.store(outcome);
    return true;
  }

  [[nodiscard]] bool is_done() const noexcept { return this->current_state() == done; }
  [[nodiscard]] bool is_run_by_caller() const noexcept { return access::owner_of(*this).is_current_thread(); }

  void after_fork() noexcept {
    const bool is_kept = is_run_by_caller() || is_done();
    if (!is_kept) access::owner_of(*this).clear();
    once_sync::synchronizer::after_fork(is_kept ? this->current_state() : not_run);
  }
};

struct once_caller;

}  // namespace detail

/// Says whether a function given to call_once has returned.
template <detail::platform Platform>
class basic_once_flag : public detail::facade<detail::once_sync<Platform>> {
  using sync = detail::once_sync<Platform>;

 public:
  /// As the standard's class has its own name.
  using once_flag = basic_once_flag;

  constexpr basic_once_flag() noexcept = default;
  basic_once_flag(const basic_once_flag&) = delete;
  basic_once_flag& operator=(const basic_once_flag&) = delete;

  /// Once the function has returned the other callers no longer wait, but may not have left. Let them.
  ~basic_once_flag() {
    if (sync_.is_done()) waiters().see_guests_off();
  }

 protected:
  using detail::facade<sync>::sync_;

 private:
  friend detail::once_caller;

  [[nodiscard]] detail::waiters<Platform>& waiters() noexcept { return detail::access::waiters_of(sync_); }

  template <std::invocable Function, std::same_as<typename Platform::stop_token>... Stop>
  bool call(Function function, const Stop&... stop) {
    return sync_.is_done() || call_first(function, stop...);
  }

  template <std::invocable Function, std::same_as<typename Platform::stop_token>... Stop>
  [[gnu::noinline]] bool call_first(Function function, const Stop&... stop) {
    {
      // Whoever finishes after this may destroy the flag. The one that runs the function is no guest, as it may fork.
      const auto guest = waiters().stay_as_guest();
      if (sync_.is_run_by_caller())
        detail::misuse(std::errc::resource_deadlock_would_occur, "once_flag", "call_once",
                       "called from its own function");
      if (!detail::was_granted([&] { return await_turn(stop...); }, [this] { return sync_.is_done(); })) return false;
      if (sync_.is_done()) return true;
    }
    int outcome = sync::not_run;
    const detail::on_exit finish([&] { sync_.release_shared(outcome); });
    function();
    outcome = sync::done;
    return true;
  }

  bool await_turn() { return sync_.acquire_shared(0), true; }
  bool await_turn(const typename Platform::stop_token& stop) { return sync_.acquire_shared(stop, 0); }
};

using once_flag = basic_once_flag<native_platform>;

struct detail::once_caller {
  template <platform Platform, std::invocable Function, std::same_as<typename Platform::stop_token>... Stop>
  static bool call(basic_once_flag<Platform>& flag, Function function, const Stop&... stop) {
    return flag.call(function, stop...);
  }

  /// std::apply invokes as std::invoke does, and its header is the lighter one.
  template <class... Args, std::invocable<Args...> Callable>
  static auto bound(Callable&& callable, Args&&... args) noexcept {
    return [&] {
      static_cast<void>(
          std::apply(std::forward<Callable>(callable), std::forward_as_tuple(std::forward<Args>(args)...)));
    };
  }
};

/// Runs the function unless one has returned for this flag, one caller at a time. If it throws, the next caller tries.
template <detail::platform Platform, class... Args, std::invocable<Args...> Callable>
void call_once(basic_once_flag<Platform>& flag, Callable&& callable, Args&&... args) {
  detail::once_caller::call(flag,
                            detail::once_caller::bound(std::forward<Callable>(callable), std::forward<Args>(args)...));
}

/// The same, with the standard's template parameters, and for whatever converts to a flag.
template <class Callable, class... Args>
  requires std::invocable<Callable, Args...>
void call_once(once_flag& flag, Callable&& callable, Args&&... args) {
  detail::once_caller::call(flag,
                            detail::once_caller::bound(std::forward<Callable>(callable), std::forward<Args>(args)...));
}

/// Gives false if stop was requested before the call, or while another thread's function ran.
template <detail::platform Platform, class... Args, std::invocable<Args...> Callable>
[[nodiscard]] bool call_once(const typename Platform::stop_token& stop, basic_once_flag<Platform>& flag,
                             Callable&& callable, Args&&... args) {
  return !stop.stop_requested() &&
         detail::once_caller::call(
             flag, detail::once_caller::bound(std::forward<Callable>(callable), std::forward<Args>(args)...), stop);
}

}  // namespace aqs
