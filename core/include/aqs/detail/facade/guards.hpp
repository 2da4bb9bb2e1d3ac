// The standard's exclusive guards over our locks, as Clang's thread-safety analysis needs to see them.
//
// libstdc++'s guards have no annotations, and libc++ has them on two at most. Each specialization here only adds them:
// it wraps the library's own guard over the lock's base class, and so has the same layout and behaviour.
//
// Where the analysis cannot know, the annotations take the lock for held, so that correct code gets no warning: after a
// constructor that only tries, and under adopt_lock, which usually follows a std::lock that it does not see.
#pragma once

#include <aqs/detail/facade/annotations.hpp>
#include <aqs/detail/facade/lock_types.hpp>
#include <aqs/detail/facade/movable_guard.hpp>
#include <concepts>
#include <mutex>
#include <tuple>
#include <type_traits>

namespace aqs {

using std::adopt_lock;
using std::adopt_lock_t;
using std::defer_lock;
using std::defer_lock_t;
using std::lock_guard;
using std::scoped_lock;
using std::try_to_lock;
using std::try_to_lock_t;
using std::unique_lock;

}  // namespace aqs

#ifdef AQS_DETAIL_GUARDS

namespace aqs::detail {

template <class Lock, bool IsOurs = library_lock<Lock>>
struct beneath : std::type_identity<Lock> {};
template <library_lock Lock>
struct beneath<Lock, true> : std::type_identity<typename Lock::lockable> {};

}  // namespace aqs::detail

#define AQS_DETAIL_ADOPTS(...) AQS_DETAIL_ANALYSIS(assert_capability(__VA_ARGS__), requires_capability(__VA_ARGS__))

template <aqs::detail::library_lock Lock>
class AQS_DETAIL_GUARD std::lock_guard<Lock> {
 public:
  using mutex_type = Lock;

  AQS_DETAIL_ANALYSIS(acquire_capability(lock)) explicit lock_guard(Lock& lock) : own_(lock) {}
  AQS_DETAIL_ADOPTS(lock) lock_guard(Lock& lock, adopt_lock_t how) noexcept : own_(lock, how) {}
  AQS_DETAIL_ANALYSIS(release_capability()) ~lock_guard() = default;

 private:
  lock_guard<typename Lock::lockable> own_;
};

template <aqs::detail::library_lock Lock>
class AQS_DETAIL_GUARD std::scoped_lock<Lock> {
 public:
  using mutex_type = Lock;

  AQS_DETAIL_ANALYSIS(acquire_capability(lock)) explicit scoped_lock(Lock& lock) : own_(lock) {}
  AQS_DETAIL_ADOPTS(lock) explicit scoped_lock(adopt_lock_t how, Lock& lock) noexcept : own_(how, lock) {}
  AQS_DETAIL_ANALYSIS(release_capability()) ~scoped_lock() = default;

 private:
  scoped_lock<typename Lock::lockable> own_;
};

/// An attribute cannot name a pack, so the analysis learns of the first four locks.
template <class A, class B, class... Rest>
  requires((aqs::detail::library_lock<A> || aqs::detail::library_lock<B>) || ... || aqs::detail::library_lock<Rest>)
class AQS_DETAIL_GUARD std::scoped_lock<A, B, Rest...> {
  using plain = scoped_lock<typename aqs::detail::beneath<A>::type, typename aqs::detail::beneath<B>::type,
                            typename aqs::detail::beneath<Rest>::type...>;
  using C = tuple_element_t<0, tuple<Rest..., A>>;
  using D = tuple_element_t<1, tuple<Rest..., A, A>>;

 public:
  AQS_DETAIL_ANALYSIS(acquire_capability(a, b))
  explicit scoped_lock(A& a, B& b)
    requires(sizeof...(Rest) == 0)
      : own_(a, b) {}
  AQS_DETAIL_ADOPTS(a, b)
  explicit scoped_lock(adopt_lock_t how, A& a, B& b) noexcept
    requires(sizeof...(Rest) == 0)
      : own_(how, a, b) {}

  AQS_DETAIL_ANALYSIS(acquire_capability(a, b, c))
  explicit scoped_lock(A& a, B& b, C& c)
    requires(sizeof...(Rest) == 1)
      : own_(a, b, c) {}
  AQS_DETAIL_ADOPTS(a, b, c)
  explicit scoped_lock(adopt_lock_t how, A& a, B& b, C& c) noexcept
    requires(sizeof...(Rest) == 1)
      : own_(how, a, b, c) {}

  template <class... More>
    requires std::constructible_from<plain, A&, B&, C&, D&, More...>
  AQS_DETAIL_ANALYSIS(acquire_capability(a, b, c, d))
  explicit scoped_lock(A& a, B& b, C& c, D& d, More&&... more) : own_(a, b, c, d, more...) {}
  template <class... More>
    requires std::constructible_from<plain, A&, B&, C&, D&, More...>
  AQS_DETAIL_ADOPTS(a, b, c, d)
  explicit scoped_lock(adopt_lock_t how, A& a, B& b, C& c, D& d, More&&... more) noexcept
      : own_(how, a, b, c, d, more...) {}

  AQS_DETAIL_ANALYSIS(release_capability()) ~scoped_lock() = default;

 private:
  plain own_;
};

template <aqs::detail::library_lock Lock>
class AQS_DETAIL_GUARD std::unique_lock<Lock> {
  AQS_DETAIL_MOVABLE_GUARD(unique_lock, lockable, capability)
};

#endif
