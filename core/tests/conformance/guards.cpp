// [thread.lock] and [thread.lock.algorithm], over the lock types. Under clang aqs specializes these guards.
#include "suite.hpp"

namespace conformance {
namespace {

bool fails_with(std::errc expected, work call) {
  try {
    call();
  } catch (const std::system_error& error) {
    return error.code() == expected;
  }
  return false;
}

template <class Guard>
concept names_a_mutex_type = requires { typename Guard::mutex_type; };

struct unlockable {
  static void lock() { throw planted_error{}; }
  static bool try_lock() { throw planted_error{}; }
  static void unlock() { CHECK(false); }
};

CASE_FOR(MUTEXES, real, lock_guard, has_the_standard_interface) {
  using guard = std::lock_guard<T>;
  CHECK(std::is_same_v<typename guard::mutex_type, T>);
  CHECK(immovable<guard>);
  CHECK(!std::is_default_constructible_v<guard>);
  CHECK(only_explicit_from<guard, T&>);
  CHECK(!only_explicit_from<guard, T&, std::adopt_lock_t>);
  T mutex;
  CHECK_TYPE(std::lock_guard(mutex), guard);
  CHECK_TYPE(std::lock_guard(mutex, std::adopt_lock), guard);
}

CASE_FOR(MUTEXES, small, lock_guard, holds_for_its_scope) {
  T mutex;
  {
    const std::lock_guard hold(mutex);
    CHECK(!is_free(mutex));
  }
  CHECK(mutex.try_lock());
  {
    const std::lock_guard hold(mutex, std::adopt_lock);
    CHECK(!is_free(mutex));
  }
  CHECK(is_free(mutex));
  CHECK(throws_planted_error([&] {
    const std::lock_guard hold(mutex);
    throw planted_error{};
  }));
  CHECK(is_free(mutex));
}

CASE_FOR(MUTEXES, small, lock_guard, each_guard_calls_the_members_of_a_derived_mutex) {
  counting_calls<T> mutex;
  static_cast<void>(std::lock_guard(mutex));
  static_cast<void>(std::scoped_lock(mutex));
  static_cast<void>(std::unique_lock(mutex));
  CHECK(mutex.locks == 3 && mutex.unlocks == 3);
}

CASE_FOR(MUTEXES, real, scoped_lock, has_the_standard_interface) {
  using one = std::scoped_lock<T>;
  using two = std::scoped_lock<T, lib::mutex>;
  CHECK(std::is_same_v<typename one::mutex_type, T>);
  CHECK(!names_a_mutex_type<two>);
  CHECK(immovable<one> && immovable<two>);
  CHECK(only_explicit_from<one, T&>);
  CHECK(only_explicit_from<one, std::adopt_lock_t, T&>);
  CHECK(only_explicit_from<two, T&, lib::mutex&>);
#ifndef _LIBCPP_VERSION
  // libc++ leaves the explicit out.
  CHECK(only_explicit_from<two, std::adopt_lock_t, T&, lib::mutex&>);
#endif
  T mutex;
  lib::mutex other;
  CHECK_TYPE(std::scoped_lock(mutex), one);
  CHECK_TYPE(std::scoped_lock(std::adopt_lock, mutex), one);
  CHECK_TYPE(std::scoped_lock(mutex, other), two);
  CHECK_TYPE(std::scoped_lock(std::adopt_lock, mutex, other), two);
}

template <class... Mutexes>
void check_scoped_lock(Mutexes&... mutexes) {
  {
    [[maybe_unused]] const std::scoped_lock hold{mutexes...};
    CHECK_TYPE(hold, const std::scoped_lock<Mutexes...>);
    CHECK((!is_free(mutexes) && ...));
  }
  CHECK((mutexes.try_lock() && ...));
  {
    [[maybe_unused]] const std::scoped_lock<Mutexes...> hold(std::adopt_lock, mutexes...);
    CHECK((!is_free(mutexes) && ...));
  }
  CHECK((is_free(mutexes) && ...));
}

CASE(small, scoped_lock, holds_none) { check_scoped_lock(); }

CASE_FOR(MUTEXES, small, scoped_lock, holds_one) {
  T mutex;
  check_scoped_lock(mutex);
}

CASE_FOR(MUTEXES, small, scoped_lock, holds_two) {
  T first;
  T second;
  check_scoped_lock(first, second);
}

CASE(small, scoped_lock, holds_three_and_four_of_mixed_types) {
  lib::mutex plain;
  lib::recursive_mutex recursive;
  lib::shared_mutex shared;
  lib::timed_mutex timed;
  check_scoped_lock(plain, recursive, shared);
  check_scoped_lock(shared, timed, recursive, plain);
}

CASE(small, scoped_lock, mixes_with_the_standard_mutex) {
  lib::mutex plain;
  std::mutex standard;
  lib::shared_mutex shared;
  check_scoped_lock(plain, standard);
  check_scoped_lock(standard, plain);
  check_scoped_lock(plain, standard, shared);
}

CASE(small, scoped_lock, takes_other_guards) {
  lib::mutex target;
  lib::shared_mutex source;
  std::unique_lock writing(target, std::defer_lock);
  std::shared_lock reading(source, std::defer_lock);
  {
    const std::scoped_lock hold(writing, reading);
    CHECK(writing.owns_lock() && reading.owns_lock());
    CHECK(!is_free(target) && !is_free(source) && admits_readers(source));
  }
  CHECK(is_free(target) && is_free(source));
}

CASE_FOR(MUTEXES, small, scoped_lock, holds_nothing_after_a_lock_throws) {
  T mutex;
  unlockable broken;
  CHECK(throws_planted_error([&] { const std::scoped_lock hold(mutex, broken); }));
  CHECK(throws_planted_error([&] { const std::scoped_lock hold(broken, mutex); }));
  CHECK(is_free(mutex));
}

CASE(small, scoped_lock, waits_for_one_lock_without_keeping_the_other) {
  lib::mutex first;
  lib::mutex second;
  int total = 0;
  second.lock();
  together(
      [&] {
        const std::scoped_lock hold(first, second);
        ++total;
      },
      [&] {
        first.lock();
        ++total;
        first.unlock();
        second.unlock();
      });
  CHECK(total == 2);
}

CASE_FOR(MUTEXES, real, scoped_lock, opposite_orders_do_not_deadlock) {
  T first;
  T second;
  int total = 0;
  const auto add = [&](T& one, T& other) {
    for (int turn = 0; turn < 500; ++turn) {
      const std::scoped_lock hold(one, other);
      ++total;
    }
  };
  together([&] { add(first, second); }, [&] { add(second, first); });
  CHECK(total == 1000);
}

CASE_FOR(MUTEXES, small, lock_algorithm, takes_all_or_names_the_one_that_is_held) {
  T first;
  lib::mutex second;
  std::lock(first, second);
  CHECK(!is_free(first) && !is_free(second));
  first.unlock();
  elsewhere([&] { CHECK(std::try_lock(first, second) == 1); });
  second.unlock();
  CHECK(std::try_lock(first, second) == -1);
  elsewhere([&] { CHECK(std::try_lock(first, second) == 0); });
  first.unlock();
  second.unlock();
}

// unique_lock and shared_lock have the same members, and differ in the side that they hold.

template <class Mutex>
struct unique_side {
  using guard = std::unique_lock<Mutex>;
  using mutex = Mutex;

  static void lock(Mutex& target) { target.lock(); }
  static void unlock(Mutex& target) { target.unlock(); }
  static bool is_held(Mutex& target) {
    if constexpr (requires { target.lock_shared(); }) return !admits_readers(target);
    return !is_free(target);
  }
  static auto deduce(auto&&... arguments) -> decltype(std::unique_lock(arguments...));
};

template <class Mutex>
struct shared_side {
  using guard = std::shared_lock<Mutex>;
  using mutex = Mutex;

  static void lock(Mutex& target) { target.lock_shared(); }
  static void unlock(Mutex& target) { target.unlock_shared(); }
  static bool is_held(Mutex& target) { return !is_free(target) && admits_readers(target); }
  static auto deduce(auto&&... arguments) -> decltype(std::shared_lock(arguments...));
};

#define TIMED_GUARDS(each, ...)                                                                 \
  each(unique_timed_mutex, unique_side<lib::timed_mutex>, __VA_ARGS__),                         \
      each(unique_recursive_timed_mutex, unique_side<lib::recursive_timed_mutex>, __VA_ARGS__), \
      each(unique_shared_timed_mutex, unique_side<lib::shared_timed_mutex>, __VA_ARGS__),       \
      each(shared_shared_timed_mutex, shared_side<lib::shared_timed_mutex>, __VA_ARGS__)
#define GUARDS(each, ...)                                                           \
  each(unique_mutex, unique_side<lib::mutex>, __VA_ARGS__),                         \
      each(unique_recursive_mutex, unique_side<lib::recursive_mutex>, __VA_ARGS__), \
      each(unique_shared_mutex, unique_side<lib::shared_mutex>, __VA_ARGS__),       \
      each(shared_shared_mutex, shared_side<lib::shared_mutex>, __VA_ARGS__), TIMED_GUARDS(each, __VA_ARGS__)

template <class Guard>
bool owns(const Guard& guard, typename Guard::mutex_type& mutex) {
  return guard.mutex() == &mutex && guard.owns_lock() && static_cast<bool>(guard);
}

template <class Guard>
bool only_knows(const Guard& guard, typename Guard::mutex_type& mutex) {
  return guard.mutex() == &mutex && !guard.owns_lock() && !guard;
}

template <class Guard>
bool is_empty(const Guard& guard) {
  return guard.mutex() == nullptr && !guard.owns_lock() && !guard;
}

CASE_FOR(GUARDS, real, movable_guard, has_the_standard_interface) {
  using guard = T::guard;
  using mutex = T::mutex;
  CHECK(std::is_same_v<typename guard::mutex_type, mutex>);
  CHECK(std::is_nothrow_default_constructible_v<guard>);
  CHECK(only_explicit_from<guard, mutex&>);
  CHECK(std::is_nothrow_constructible_v<guard, mutex&, std::defer_lock_t>);
  CHECK(!only_explicit_from<guard, mutex&, std::defer_lock_t>);
  CHECK(!only_explicit_from<guard, mutex&, std::try_to_lock_t>);
  CHECK(!only_explicit_from<guard, mutex&, std::adopt_lock_t>);
  CHECK(!std::is_copy_constructible_v<guard> && !std::is_copy_assignable_v<guard>);
  CHECK(std::is_nothrow_move_constructible_v<guard>);
  CHECK(std::is_nothrow_swappable_v<guard>);
  CHECK(std::is_nothrow_constructible_v<bool, const guard&> && !std::is_convertible_v<guard, bool>);

  mutex target;
  guard hold = {};
  const guard& viewed = hold;
  CHECK_TYPE(T::deduce(target), guard);
  CHECK_TYPE(T::deduce(target, std::defer_lock), guard);
  CHECK_TYPE(T::deduce(target, std::try_to_lock), guard);
  CHECK_TYPE(T::deduce(target, std::adopt_lock), guard);
  CHECK_TYPE(hold = guard(), guard&);
  CHECK_TYPE(hold.lock(), void);
  CHECK_TYPE(hold.try_lock(), bool);
  CHECK_TYPE(hold.unlock(), void);
  CHECK_TYPE(hold.swap(hold), void);
  CHECK_TYPE(hold.release(), mutex*);
  CHECK_TYPE(viewed.owns_lock(), bool);
  CHECK_TYPE(viewed.mutex(), mutex*);
  CHECK(noexcept(hold.swap(hold)) && noexcept(hold.release()));
  CHECK(noexcept(viewed.owns_lock()) && noexcept(viewed.mutex()));
}

CASE_FOR(SHARED_MUTEXES, real, movable_guard, shared_lock_assigns_without_throwing) {
  CHECK(std::is_nothrow_move_assignable_v<std::shared_lock<T>>);
}

CASE_FOR(TIMED_GUARDS, real, movable_guard, has_the_timed_interface) {
  typename T::mutex mutex;
  typename T::guard hold;
  CHECK_TYPE(T::deduce(mutex, 1s), typename T::guard);
  CHECK_TYPE(T::deduce(mutex, long_ago), typename T::guard);
  CHECK_TYPE(hold.try_lock_for(1s), bool);
  CHECK_TYPE(hold.try_lock_until(long_ago), bool);
}

CASE_FOR(TIMED_GUARDS, real, movable_guard, timed_tries_take_explicit_template_arguments) {
  using guard = T::guard;
  CHECK(requires(guard hold) { hold.template try_lock_for<int, std::milli>({}); });
  CHECK(requires(guard hold) { hold.template try_lock_until<std::chrono::system_clock, std::chrono::seconds>({}); });
}

CASE_FOR(GUARDS, small, movable_guard, constructors_lock_defer_try_and_adopt) {
  using guard = T::guard;
  typename T::mutex mutex;
  CHECK(is_empty(guard()));
  {
    const guard hold(mutex);
    CHECK(owns(hold, mutex) && T::is_held(mutex));
  }
  {
    const guard hold(mutex, std::defer_lock);
    CHECK(only_knows(hold, mutex) && is_free(mutex));
  }
  {
    const guard hold(mutex, std::try_to_lock);
    CHECK(owns(hold, mutex) && T::is_held(mutex));
  }
  T::lock(mutex);
  {
    const guard hold(mutex, std::adopt_lock);
    CHECK(owns(hold, mutex) && T::is_held(mutex));
  }
  CHECK(is_free(mutex));
}

CASE_FOR(GUARDS, small, movable_guard, locks_and_unlocks) {
  typename T::mutex mutex;
  {
    typename T::guard hold(mutex, std::defer_lock);
    hold.lock();
    CHECK(owns(hold, mutex) && T::is_held(mutex));
    hold.unlock();
    CHECK(only_knows(hold, mutex) && is_free(mutex));
    CHECK(hold.try_lock());
    CHECK(owns(hold, mutex) && T::is_held(mutex));
  }
  CHECK(is_free(mutex));
}

CASE_FOR(GUARDS, small, movable_guard, failed_try_owns_nothing) {
  typename T::mutex mutex;
  const std::lock_guard rival(mutex);
  elsewhere([&] {
    typename T::guard hold(mutex, std::try_to_lock);
    CHECK(only_knows(hold, mutex));
    CHECK(!hold.try_lock());
    CHECK(only_knows(hold, mutex));
  });
  CHECK(!is_free(mutex));
}

CASE_FOR(TIMED_GUARDS, patient, movable_guard, timed_forms_take_a_free_lock) {
  typename T::mutex mutex;
  {
    typename T::guard hold(mutex, 1h);
    CHECK(owns(hold, mutex) && T::is_held(mutex));
    hold.unlock();
    CHECK(hold.try_lock_until(long_ago));
    CHECK(owns(hold, mutex) && T::is_held(mutex));
  }
  {
    typename T::guard hold(mutex, long_ago);
    CHECK(owns(hold, mutex) && T::is_held(mutex));
    hold.unlock();
    CHECK(hold.try_lock_for(0s));
    CHECK(owns(hold, mutex) && T::is_held(mutex));
  }
  CHECK(is_free(mutex));
}

CASE_FOR(TIMED_GUARDS, small, movable_guard, expired_forms_own_nothing) {
  using guard = T::guard;
  typename T::mutex mutex;
  const std::lock_guard rival(mutex);
  elsewhere([&] {
    CHECK(only_knows(guard(mutex, long_ago), mutex));
    guard hold(mutex, 50us);
    CHECK(only_knows(hold, mutex));
    CHECK(!hold.try_lock_for(0s));
    CHECK(!hold.try_lock_until(long_ago));
    CHECK(only_knows(hold, mutex));
  });
  CHECK(!is_free(mutex));
}

// The standard says what a move leaves behind.
// NOLINTBEGIN(bugprone-use-after-move)
CASE_FOR(GUARDS, small, movable_guard, move_construction_hands_over) {
  using guard = T::guard;
  typename T::mutex mutex;
  guard source(mutex);
  {
    const guard target(std::move(source));
    CHECK(is_empty(source) && owns(target, mutex) && T::is_held(mutex));
  }
  CHECK(is_free(mutex));
  guard deferred(mutex, std::defer_lock);
  const guard target(std::move(deferred));
  CHECK(is_empty(deferred) && only_knows(target, mutex));
}

CASE_FOR(GUARDS, small, movable_guard, move_assignment_unlocks_what_it_replaces) {
  using guard = T::guard;
  typename T::mutex first;
  typename T::mutex second;
  guard target(first);
  guard source(second, std::try_to_lock);
  CHECK(&(target = std::move(source)) == &target);
  CHECK(is_empty(source) && owns(target, second));
  CHECK(is_free(first) && T::is_held(second));
  target = guard(first, std::defer_lock);
  CHECK(only_knows(target, first) && is_free(second));
  target = guard();
  CHECK(is_empty(target) && is_free(first));
}
// NOLINTEND(bugprone-use-after-move)

CASE_FOR(GUARDS, small, movable_guard, swap_exchanges_mutex_and_ownership) {
  typename T::mutex held;
  typename T::mutex deferred;
  typename T::guard one(held);
  typename T::guard other(deferred, std::defer_lock);
  one.swap(other);
  CHECK(only_knows(one, deferred) && owns(other, held));
  swap(one, other);
  CHECK(owns(one, held) && only_knows(other, deferred));
  std::swap(one, other);
  CHECK(only_knows(one, deferred) && owns(other, held));
  CHECK(T::is_held(held) && is_free(deferred));
}

CASE_FOR(GUARDS, small, movable_guard, release_leaves_the_lock_held) {
  typename T::mutex mutex;
  {
    typename T::guard hold(mutex);
    CHECK(hold.release() == &mutex);
    CHECK(is_empty(hold));
    CHECK(hold.release() == nullptr);
  }
  CHECK(T::is_held(mutex));
  T::unlock(mutex);
  CHECK(typename T::guard(mutex, std::defer_lock).release() == &mutex);
}

template <class Side>
bool unlock_is_refused(typename Side::guard& hold) {
  const auto unlock = [&] { hold.unlock(); };
#ifdef __GLIBCXX__
  // libstdc++ 12's shared_lock has the wrong code for this, over any mutex.
  if constexpr (std::is_same_v<Side, shared_side<typename Side::mutex>>) {
    if (fails_with(std::errc::resource_deadlock_would_occur, unlock)) return true;
  }
#endif
  return fails_with(std::errc::operation_not_permitted, unlock);
}

CASE_FOR(GUARDS, small, movable_guard, misuse_throws_and_changes_nothing) {
  typename T::mutex mutex;
  typename T::guard hold;
  const auto lock = [&] { hold.lock(); };
  const auto try_lock = [&] { static_cast<void>(hold.try_lock()); };
  CHECK(fails_with(std::errc::operation_not_permitted, lock));
  CHECK(fails_with(std::errc::operation_not_permitted, try_lock));
  CHECK(unlock_is_refused<T>(hold));
  CHECK(is_empty(hold));

  hold = typename T::guard(mutex);
  CHECK(fails_with(std::errc::resource_deadlock_would_occur, lock));
  CHECK(fails_with(std::errc::resource_deadlock_would_occur, try_lock));
  CHECK(owns(hold, mutex));
  hold.unlock();

  // The mutex itself would accept this unlock.
  const typename T::guard owner(mutex);
  CHECK(unlock_is_refused<T>(hold));
  CHECK(only_knows(hold, mutex) && T::is_held(mutex));
}

CASE_FOR(TIMED_GUARDS, small, movable_guard, timed_misuse_throws_and_changes_nothing) {
  typename T::mutex mutex;
  typename T::guard hold;
  const auto try_for = [&] { static_cast<void>(hold.try_lock_for(0s)); };
  const auto try_until = [&] { static_cast<void>(hold.try_lock_until(long_ago)); };
  CHECK(fails_with(std::errc::operation_not_permitted, try_for));
  CHECK(fails_with(std::errc::operation_not_permitted, try_until));
  hold = typename T::guard(mutex);
  CHECK(fails_with(std::errc::resource_deadlock_would_occur, try_for));
  CHECK(fails_with(std::errc::resource_deadlock_would_occur, try_until));
  hold.unlock();
  CHECK(is_free(mutex));
}

}  // namespace
}  // namespace conformance
