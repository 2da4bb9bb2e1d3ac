// std::shared_lock over our locks, annotated as the guards of guards.hpp are.
#pragma once

#include <aqs/detail/facade/annotations.hpp>
#include <aqs/detail/facade/lock_types.hpp>
#include <aqs/detail/facade/movable_guard.hpp>
#include <shared_mutex>

namespace aqs {

using std::shared_lock;

}  // namespace aqs

#ifdef AQS_DETAIL_GUARDS

template <aqs::detail::library_lock Lock>
  requires requires(Lock& lock) { lock.lock_shared(); }
class AQS_DETAIL_GUARD std::shared_lock<Lock> {
  AQS_DETAIL_MOVABLE_GUARD(shared_lock, shared_lockable, shared_capability)
};

#endif
