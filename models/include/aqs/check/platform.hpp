#pragma once

#include <aqs/check/atomic.hpp>
#include <aqs/check/control.hpp>
#include <aqs/check/detail/request.hpp>
#include <aqs/check/stop_token.hpp>
#include <aqs/check/var.hpp>
#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/node.hpp>
#include <aqs/detail/queue/parker.hpp>
#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <new>
#include <type_traits>
#include <utility>

namespace aqs::check {

/// The platform on which aqs::basic_mutex and the rest run under the checker.
struct platform {
  template <detail::fits_a_word T, field Field = field::other>
  using atomic = check::atomic<T, Field>;
  template <std::copyable T>
  using var = check::var<T>;

  /// The index that the scenario's thread() was given.
  using thread_id = unsigned;
  using stop_token = check::stop_token;
  template <std::invocable Callback>
  using stop_callback = check::stop_callback<Callback>;

  struct backoff {
    static void pause(site where = site::here()) noexcept { yield(where); }
  };

  // The smallest values, so that a few threads reach the paths behind them.
  static constexpr unsigned backlog_limit = 1;
  static constexpr std::size_t read_holds_per_chunk = 1;
  static bool spin(aqs::detail::spin_for /*what*/, unsigned round, aqs::detail::instant /*until*/ = {}) noexcept {
    return round == 0;
  }

  template <std::regular T, field Field, std::regular_invocable<T> Change>
  [[gnu::always_inline]] static T update(atomic<T, Field>& target, Change change,
                                         std::type_identity_t<T> /*guess*/ = {}, site where = site::here()) noexcept {
    return target.update(change, where);
  }

  /// A wrong guess has no effect, and its caller goes on to a whole update. So that update stands for both.
  template <std::regular T, field Field, std::regular_invocable<T> Change>
  [[gnu::always_inline]] static bool try_update(atomic<T, Field>& target, Change change,
                                                std::type_identity_t<T> /*guess*/, site where = site::here()) noexcept {
    return change(target.update(change, where)).wanted;
  }

  /// No step: the destruction that follows is checked to come after every other use.
  template <std::regular T, field Field>
  static T last_value(const atomic<T, Field>& doomed) noexcept {
    return doomed.peek();
  }

  /// The futex. It orders no memory, may return for no reason, and may time out at any point.
  static bool wait(const atomic<std::uint32_t, field::parker>& word, std::uint32_t expected, aqs::detail::instant until,
                   site where = site::here()) noexcept {
    return detail::perform({.what = operation::futex_wait, .role = field::parker}, where, &word, expected,
                           detail::to_bits(until.nanoseconds))
               .succeeded != 0;
  }

  static void wake(const void* address, site where = site::here()) noexcept {
    detail::perform({.what = operation::futex_wake, .role = field::parker}, where, address);
  }

  /// The two system clocks stand at zero, so that a retry loop comes back to the same state. Any
  /// other clock is the scenario's own.
  template <class Clock>
    requires requires { Clock::now(); }
  static typename Clock::time_point now() {
    if constexpr (std::same_as<Clock, std::chrono::steady_clock> || std::same_as<Clock, std::chrono::system_clock>) {
      detail::perform({.what = operation::restart_clock}, site{});
      return {};
    } else {
      return Clock::now();
    }
  }

  /// A deadline may pass at any call, and then stays passed until the thread sets a new one.
  static bool has_passed(aqs::detail::instant when, site where = site::here()) noexcept {
    return detail::perform({.what = operation::deadline}, where, nullptr, 0, detail::to_bits(when.nanoseconds))
               .succeeded != 0;
  }

  /// A mark may be old each time that the library asks, or never.
  static std::int64_t mark_time() noexcept { return 0; }
  static bool is_older_than(std::int64_t /*mark*/, std::int64_t /*span*/, site where = site::here()) noexcept {
    return choose(2, where) == 1;
  }
  static bool spins_outlast(std::int64_t /*mark*/, site where = site::here()) noexcept { return choose(2, where) == 1; }

  static thread_id this_thread_id() { return this_thread(); }
  static std::uintptr_t this_thread_token() noexcept { return detail::to_bits(detail::thread_storage()); }
  static std::uint32_t this_process() noexcept { return detail::current_process(); }
  static const void*& innermost_hook() noexcept { return detail::innermost_hook(); }
  static std::uint32_t next_serial() noexcept { return detail::next_serial(); }

  /// Each thread has room for one small object, which starts as zero bytes.
  template <class T>
    requires std::is_trivially_destructible_v<T> && (sizeof(T) <= detail::thread_storage_size)
  static T& thread_local_object() noexcept {
    return *static_cast<T*>(detail::thread_storage());
  }

  template <std::destructible T, std::movable... Args>
  static T* create(Args... args) {
    if constexpr (std::same_as<T, aqs::detail::node<platform>>) {
      const detail::answer block = detail::perform({.what = operation::allocate, .role = detail::whole_node}, site{},
                                                   nullptr, sizeof(T), alignof(T));
      return new (detail::from_bits<void*>(block.value)) T(std::move(args)...);
    } else {
      return new T(std::move(args)...);
    }
  }

  template <std::destructible T, std::movable... Args>
  static T* create(aqs::detail::by_operator_new /*source*/, Args... args) {
    return create<T>(std::move(args)...);
  }

  template <std::destructible T>
  static void destroy(T* object) noexcept {
    delete object;
  }
};

static_assert(aqs::detail::platform<platform>);

/// The production parker, on the modelled futex.
using parker = aqs::detail::parker<platform>;

}  // namespace aqs::check
