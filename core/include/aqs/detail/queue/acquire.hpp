// The one acquire loop: exclusive and shared, timed and cancellable, and a condition's way back.
#pragma once

#include <aqs/detail/on_exit.hpp>
#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/node.hpp>
#include <aqs/detail/queue/patience.hpp>
#include <aqs/detail/queue/reservation.hpp>
#include <aqs/detail/queue/state_handle.hpp>
#include <aqs/detail/queue/waiters.hpp>
#include <aqs/detail/spin_policy.hpp>
#include <aqs/wait_status.hpp>
#include <concepts>
#include <cstdint>
#include <utility>

namespace aqs::detail {

/// An acquire hook of either mode, bound to its argument. It answers as try_acquire_shared does.
template <class Hook, class Platform>
concept acquire_hook = requires(Hook hook, state_handle<Platform, caller::newcomer>& state) {
  { Hook::wants } -> std::convertible_to<mode>;
  { hook(state) } -> std::same_as<int>;
};

/// For a waiter whose hook gave `left`. `before` is its predecessor's status before that try.
template <mode Mode, platform Platform>
void take_head(waiters<Platform>& all, node<Platform>* self, node<Platform>* pred, node_status before, int left,
               const hook_call<Platform, caller::first_in_line>& call) noexcept {
  if (call.barged()) {
    self->head_since.store(Platform::mark_time());
    if (self->owes_a_turn.load()) all.mark_overdue();
  }
  if constexpr (Mode == mode::exclusive) {
    all.become_head(self, pred, call.found_idle());
  } else {
    // A hook that wrote nothing has not set the flag, so the successor must set its own.
    const pass_on if_flagged = left > 0 ? pass_on::to_shared : pass_on::no;
    all.become_head_and_propagate(self, pred, before, call.wrote() ? if_flagged : pass_on::to_anyone);
  }
}

/// Waits, with `self` queued behind `pred`, until the hook succeeds or patience runs out. Either
/// way, and if the hook throws, the node is no longer the caller's afterwards. A condition's waiter
/// `has_slept` already.
template <platform Platform, acquire_hook<Platform> Hook>
wait_status acquire_queued(waiters<Platform>& all, node<Platform>* self, node<Platform>* pred, Hook hook,
                           patience<Platform>& limits, spin_policy<Platform> spins, bool has_slept = false) {
  // A lock that is kept for a waiter stands idle for as long as waking it takes, which is a few hundredths of this.
  constexpr std::int64_t a_millisecond = 1'000'000;
  on_exit give_up([&] { all.cancel(self, pred); });
  for (;;) {
    const bool was_woken = std::exchange(has_slept, false);
    node_status seen = pred->status.load();
    if (seen == node_status::cancelled) {
      pred = all.step_over(self, pred);
      continue;
    }
    const bool first = pred == all.line().head();
    if (first) {
      if (seen == node_status::signal) all.set_flag();
      hook_call<Platform, caller::first_in_line> call(all, Hook::wants);
      if (const int left = hook(call.handle()); left >= 0) {
        give_up.dismiss();
        take_head<Hook::wants>(all, self, pred, seen, left, call);
        return wait_status::ready;
      }
      // A release has cleared SIGNAL to wake this thread, and another has got in before it.
      const bool was_overtaken = was_woken && seen != node_status::signal;
      if (was_overtaken && call.barged() && Platform::is_older_than(pred->head_since.load(), a_millisecond)) {
        all.mark_overdue();
        spins.hurry();
      }
      // A hook may write even though it fails.
      if (call.cleared_overdue()) all.mark_overdue();
    }
    if (seen != node_status::signal) {
      if (first && spins.tries_again(limits.limit.at())) continue;
      // Whatever happened before SIGNAL was set woke nobody, so look once more before parking.
      pred->status.compare_exchange_strong(seen, node_status::signal);
      continue;
    }
    if (spins.watches_its_parker()) self->parker.watch(limits.limit.at());
    if (const wait_status status = limits.park(self->parker); status != wait_status::ready) return status;
    has_slept = true;
  }
}

/// What follows a first try that failed.
template <platform Platform, acquire_hook<Platform> Hook>
wait_status acquire_contended(waiters<Platform>& all, Hook hook, patience<Platform>& limits,
                              spin_policy<Platform> spins, reservation<Platform>&& nodes = {}) {
  if (limits.limit.expired()) return wait_status::timeout;
  const auto attempt = [&all, hook] {
    hook_call<Platform, caller::newcomer> call(all, Hook::wants);
    return hook(call.handle()) >= 0;
  };
  if (spins.succeeds_outside([&all] { return !all.line().empty(); }, attempt, limits.limit.at()))
    return wait_status::ready;
  if (const wait_status status = all.wait_for_room(limits); status != wait_status::ready) return status;

  node<Platform>* const self = nodes.take_own(Hook::wants);
  on_exit discard([self] { Platform::destroy(self); });
  node<Platform>* const pred = all.line().enqueue(self, std::move(nodes));
  discard.dismiss();
  return acquire_queued(all, self, pred, hook, limits, spins);
}

}  // namespace aqs::detail
