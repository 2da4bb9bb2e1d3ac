// The parts of a synchronizer that only the library's own primitives use.
#pragma once

#include <aqs/synchronizer.hpp>
#include <utility>

namespace aqs::detail {

struct access {
  template <class_type Derived, platform Platform>
  static waiters<Platform>& waiters_of(synchronizer<Derived, Platform>& sync) noexcept {
    return sync.waiters_;
  }

  template <class_type Sync>
  static auto& owner_of(Sync& sync) noexcept {
    return sync.built_in_owner_;
  }

  template <class_type Derived, platform Platform>
  static bool is_held(synchronizer<Derived, Platform>& sync) {
    return sync.call_held_hook();
  }

  template <class_type Derived, platform Platform>
  static auto exclusive_hook(synchronizer<Derived, Platform>& sync, int arg) noexcept {
    using type = synchronizer<Derived, Platform>;
    return typename type::template bound_hook<type::exclusive>{&sync, arg};
  }

  template <class_type Derived, platform Platform>
  static bool try_quickly(synchronizer<Derived, Platform>& sync, int arg) {
    return sync.try_quickly(arg);
  }

  /// The state as a newcomer's hook would see it, for a call that never waits.
  template <class_type Derived, platform Platform>
  static hook_call<Platform, caller::newcomer> one_try(synchronizer<Derived, Platform>& sync, mode wants) noexcept {
    return {sync.waiters_, wants};
  }

  /// Waits for a latch, with memory that was reserved for it.
  template <class_type Derived, platform Platform>
  static bool acquire_shared(synchronizer<Derived, Platform>& sync, reservation<Platform>& reserved,
                             optional_stop<Platform> stop) {
    if (sync.acquire_shared_now(0)) return true;
    const typename synchronizer<Derived, Platform>::template bound_hook<mode::shared> hook{&sync, 0};
    patience<Platform> limits{stop};
    const spin_policy<Platform> spins(contention::watch);
    return acquire_contended(sync.waiters_, hook, limits, spins, std::move(reserved)) == wait_status::ready;
  }
};

}  // namespace aqs::detail
