// How a wait on a condition variable gives its lock away, and comes back with it.
#pragma once

#include <aqs/detail/facade/access.hpp>
#include <aqs/detail/facade/annotations.hpp>
#include <aqs/detail/facade/lock_types.hpp>
#include <aqs/detail/facade/misuse.hpp>
#include <aqs/detail/on_exit.hpp>
#include <aqs/detail/queue/patience.hpp>
#include <aqs/detail/waiting_room.hpp>
#include <aqs/wait_status.hpp>
#include <concepts>
#include <mutex>
#include <new>
#include <shared_mutex>

namespace aqs::detail {

template <class T>
concept basic_lockable = requires(T& lock) {
  lock.lock();
  lock.unlock();
};

/// A std::unique_lock, or a class derived from one. std::condition_variable sees only the base.
template <class T>
concept unique_guard = std::derived_from<T, std::unique_lock<typename T::mutex_type>>;

template <class T>
concept lendable = basic_lockable<T> || unique_guard<T>;

template <class T, class Platform>
concept library_lock_on = library_lock<T> && std::same_as<typename T::platform_type, Platform>;

/// Gives what a wait is to release: the library's own lock if `given` is one or holds one, and otherwise `given`.
template <platform Platform, basic_lockable Lock>
Lock& lock_to_lend(Lock& given, const char* call) {
  if constexpr (library_lock_on<Lock, Platform>) {
    if (!given.held_by_current_thread()) not_the_holder("condition_variable", call);
  } else if constexpr (requires { requires std::same_as<Lock, std::shared_lock<typename Lock::mutex_type>>; }) {
    if (!given.owns_lock()) not_the_holder("condition_variable", call);
  }
  return given;
}

template <platform Platform, basic_lockable Lock>
auto& lock_to_lend(std::unique_lock<Lock>& given, const char* call) {
  if (!given.owns_lock()) not_the_holder("condition_variable", call);
  if constexpr (library_lock_on<Lock, Platform>) {
    return lock_to_lend<Platform>(*given.mutex(), call);
  } else {
    return given;
  }
}

/// A wait cannot return without the lock. One that stands on a synchronizer may lack the memory to queue, and is then
/// tried until it is free. Any other exception ends the program, as in the standard.
template <platform Platform, basic_lockable Lock>
AQS_DETAIL_UNANALYSED void take_back(Lock& lock) noexcept {
#ifdef __cpp_exceptions
  for (typename Platform::backoff backoff;;) {
    try {
      return lock.lock();
    } catch (const std::bad_alloc&) {
      backoff.pause();
    }
  }
#else
  lock.lock();
#endif
}

/// Any lock.
template <platform Platform, basic_lockable Lock, std::same_as<typename Platform::stop_token>... Stop>
wait_status lend_by_unlocking(waiting_room<Platform>& room, Lock& lock, patience<Platform>& limits,
                              const Stop&... stop) {
  parker<Platform> own;
  typename waiting_room<Platform>::entry self(own);
  bool is_lent = false;
  const on_exit come_back([&] {
    if (is_lent) take_back<Platform>(lock);
  });
  const auto release = [&]() AQS_DETAIL_UNANALYSED {
    lock.unlock();
    is_lent = true;
  };
  return room.wait(self, release, limits.limit, stop...);
}

/// One of ours. All the caller's holds are released, and the way back cannot fail.
template <platform Platform, library_lock Lock, std::same_as<typename Platform::stop_token>... Stop>
wait_status lend_whole(waiting_room<Platform>& room, Lock& lock, patience<Platform>& limits, const Stop&... stop) {
  auto& sync = lock.native_synchronizer();
  waiters<Platform>& queue = access::waiters_of(sync);
  if (const wait_status status = queue.wait_for_room(limits); status != wait_status::ready) return status;
  reservation<Platform> nodes;
  typename waiting_room<Platform>::entry self(queue, nodes);
  self.holder = &access::owner_of(sync);
  self.is_fair = std::same_as<typename fairness_of<Lock>::type, fair>;

  const int whole = sync.current_state();
  const tsan::lending annotated(&sync);
  const on_exit come_back([&] { self.reacquire(access::exclusive_hook(sync, whole), nodes); });
  return room.wait(self, [&sync, whole] { sync.release(whole); }, limits.limit, stop...);
}

enum class holds_lent : bool { all, one };

template <holds_lent Lent, platform Platform, basic_lockable Lock, std::same_as<typename Platform::stop_token>... Stop>
wait_status lend(waiting_room<Platform>& room, Lock& lock, patience<Platform>& limits, const Stop&... stop) {
  if constexpr (!library_lock_on<Lock, Platform>) {
    return lend_by_unlocking(room, lock, limits, stop...);
  } else {
    if constexpr (Lent == holds_lent::one && requires { lock.hold_count(); }) {
      if (lock.native_synchronizer().current_state() != 1) return lend_by_unlocking(room, lock, limits, stop...);
    }
    return lend_whole(room, lock, limits, stop...);
  }
}

}  // namespace aqs::detail
