#pragma once

#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/parker.hpp>
#include <aqs/relacy/atomic.hpp>
#include <aqs/relacy/control.hpp>
#include <aqs/relacy/futex.hpp>
#include <aqs/relacy/heap.hpp>
#include <aqs/relacy/stop_token.hpp>
#include <aqs/relacy/var.hpp>
#include <atomic>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <new>
#include <type_traits>
#include <utility>

namespace aqs::relacy {

/// The platform on which aqs::basic_mutex and its kind run under unmodified Relacy.
struct platform {
  template <detail::fits_a_word T, field Field = field::other>
  using atomic = relacy::atomic<T, Field>;
  template <detail::fits_a_word T>
  using var = relacy::var<T>;

  using thread_id = unsigned;
  using stop_token = relacy::stop_token;
  template <std::invocable Callback>
  using stop_callback = relacy::stop_callback<Callback>;

  struct backoff {
    static void pause(const site& where = here()) noexcept { yield(where); }
  };

  // The smallest values, so that a few threads reach the paths behind them.
  static constexpr unsigned backlog_limit = 1;
  static constexpr std::size_t read_holds_per_chunk = 1;
  static bool spin(aqs::detail::spin_for /*what*/, unsigned round, aqs::detail::instant /*until*/ = {}) noexcept {
    return round == 0;
  }

  /// A load and a compare-and-swap loop, between whose steps other threads may run, as real ones do.
  template <std::regular T, field Field, std::regular_invocable<T> Change>
  static T update(atomic<T, Field>& target, Change change, const site& where = here()) noexcept {
    return update_from(target.load(std::memory_order_seq_cst, where), target, change, where);
  }

  template <std::regular T, field Field, std::regular_invocable<T> Change>
  static T update(atomic<T, Field>& target, Change change, std::type_identity_t<T> guess,
                  const site& where = here()) noexcept {
    return change(guess).wanted ? update_from(guess, target, change, where) : update(target, change, where);
  }

  template <std::regular T, field Field, std::regular_invocable<T> Change>
  static bool try_update(atomic<T, Field>& target, Change change, std::type_identity_t<T> guess,
                         const site& where = here()) noexcept {
    const aqs::detail::proposal<T> next = change(guess);
    return next.wanted && target.compare_exchange_strong(guess, next.value, std::memory_order_seq_cst, where);
  }

  template <std::regular T, field Field>
  static T last_value(const atomic<T, Field>& doomed) noexcept {
    return doomed.peek();
  }

  static bool wait(const atomic<std::uint32_t, field::parker>& word, std::uint32_t expected, aqs::detail::instant until,
                   const site& where = here()) noexcept {
    return detail::futex_wait(word.bits(), expected, until, where);
  }

  static void wake(const void* address, const site& where = here()) noexcept { detail::futex_wake(address, where); }

  /// Every clock stands at zero. It is read only to set a deadline.
  template <class Clock>
    requires requires { Clock::now(); }
  static typename Clock::time_point now() {
    detail::set_new_deadline();
    return {};
  }

  static bool has_passed(aqs::detail::instant /*when*/) noexcept { return detail::deadline_has_passed(); }

  /// A mark may be old each time that the library asks, or never.
  static std::int64_t mark_time() noexcept { return 0; }
  static bool is_older_than(std::int64_t /*mark*/, std::int64_t /*span*/) noexcept;
  static bool spins_outlast(std::int64_t mark) noexcept { return !is_older_than(mark, 0); }

  static thread_id this_thread_id() { return this_thread(); }
  static std::uintptr_t this_thread_token() noexcept { return this_thread() + 1; }
  static std::uint32_t this_process() noexcept { return 1; }
  static const void*& innermost_hook() noexcept;

  // Only the read-write locks' holds need these two, and no search here runs those.
  static std::uint32_t next_serial() noexcept { fail("plain Relacy's platform has no serial numbers"); }
  template <std::default_initializable T>
  static T& thread_local_object() noexcept {
    fail("plain Relacy's platform has no thread-local objects");
  }

  template <std::destructible T, std::movable... Args>
  static T* create(Args... args) {
    return new (detail::allocate(sizeof(T), here())) T(std::move(args)...);
  }

  template <std::destructible T, std::movable... Args>
  static T* create(aqs::detail::by_operator_new /*source*/, Args... args) {
    return create<T>(std::move(args)...);
  }

  template <std::destructible T>
  static void destroy(T* object, const site& where = here()) noexcept {
    object->~T();
    detail::deallocate(object, where);
  }

 private:
  template <std::regular T, field Field, std::regular_invocable<T> Change>
  static T update_from(T seen, atomic<T, Field>& target, Change change, const site& where) noexcept {
    for (;;) {
      const aqs::detail::proposal<T> next = change(seen);
      if (!next.wanted || target.compare_exchange_strong(seen, next.value, std::memory_order_seq_cst, where))
        return seen;
    }
  }
};

static_assert(aqs::detail::platform<platform>);

/// The production parker, on the futex above.
using parker = aqs::detail::parker<platform>;

}  // namespace aqs::relacy
