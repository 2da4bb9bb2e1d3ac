// One wait on a condition variable, whose notifier need not hold the lock.
//
//              +--> quitting            by its own thread, or by its stop callback
//     listed --+--> woken               by a notifier, who then unparks it
//              +--> moving --> queued   by a notifier who holds the lock, and puts its node in the lock's queue
//
// CLAIM  One compare-and-swap from `listed` decides how the wait ends, and nobody but its winner gives the first
//        permit. So a woken thread that has the permit knows that its notifier is done with it.
#pragma once

#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/acquire.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <aqs/detail/queue/node.hpp>
#include <aqs/detail/queue/parker.hpp>
#include <aqs/detail/queue/patience.hpp>
#include <aqs/detail/queue/reservation.hpp>
#include <aqs/detail/queue/waiters.hpp>
#include <aqs/detail/queue/word.hpp>
#include <aqs/detail/spin_policy.hpp>
#include <aqs/wait_status.hpp>
#include <cstdint>
#include <utility>

namespace aqs::detail {

template <platform Platform>
class sleeper {
 public:
  /// For a lock that has no queue of ours.
  explicit sleeper(parker<Platform>& own) noexcept : parker_(own) {}

  /// Allocates all that the way back to the lock needs, which the caller still holds.
  sleeper(waiters<Platform>& lock, reservation<Platform>& nodes)
      : lock_(&lock), node_((lock.line().ensure_tail(), &nodes.fill_own(mode::exclusive))), parker_(node_->parker) {}

  // For a notifier.

  /// Gives false if the thread is quitting. Otherwise it stays until deliver().
  [[nodiscard]] bool claim(bool for_the_queue) noexcept {
    return leave_listed(for_the_queue ? stage::moving : stage::woken);
  }

  /// The sleeper may be gone afterwards.
  void deliver(bool is_promised_a_turn) noexcept {
    if (stage_.load() == stage::woken) return parker_.unpark();
    lock_->transfer(node_, is_promised_a_turn, [this] { stage_.store(stage::queued); });
  }

  /// For the lock's holder: whether others are queued, and its release will wake none of them.
  [[nodiscard]] bool would_join_a_stalled_queue() const noexcept {
    return !lock_->line().empty() && !word::flagged(lock_->shared_word().load());
  }

  [[nodiscard]] bool is_quitting() const noexcept { return stage_.load() == stage::quitting; }

  // For its own thread. Unless sleep() gives `ready`, quit() must follow.

  [[nodiscard]] wait_status sleep(last_notice guess, deadline<Platform>& limit) {
    if (guess != last_notice::moved_many)
      parker_.watch(limit.at(), guess == last_notice::woke_many ? spin_for::broadcast : spin_for::permit);
    while (!limit.expired()) {
      if (parker_.park(limit.at())) return wait_status::ready;
    }
    return wait_status::timeout;
  }

  [[nodiscard]] wait_status sleep(last_notice guess, deadline<Platform>& limit,
                                  const typename Platform::stop_token& stop) {
    const auto interrupt = [this]() noexcept {
      if (leave_listed(stage::quitting)) parker_.unpark();
    };
    const typename Platform::template stop_callback<decltype(interrupt)> on_stop(stop, interrupt);
    const wait_status status = sleep(guess, limit);
    return is_quitting() ? wait_status::stopped : status;
  }

  /// Gives false if a notifier came first.
  [[nodiscard]] bool quit() noexcept {
    stage seen = stage::listed;
    if (stage_.compare_exchange_strong(seen, stage::quitting) || seen == stage::quitting) return true;
    if (seen == stage::woken) parker_.park();
    return false;
  }

  /// Takes the lock back. The hook must not throw.
  template <acquire_hook<Platform> Hook>
  void reacquire(Hook hook, reservation<Platform>& nodes) noexcept {
    patience<Platform> endless;
    if (is_queued_by_notifier()) {
      acquire_queued(*lock_, nodes.take_own(mode::exclusive), node_->prev.load(), hook, endless,
                     spin_policy<Platform>(contention::queue), /*has_slept=*/true);
    } else if (hook_call<Platform, caller::newcomer> call(*lock_, mode::exclusive); hook(call.handle()) < 0) {
      acquire_contended(*lock_, hook, endless, spin_policy<Platform>(call.on_failure()), std::move(nodes));
    }
  }

 private:
  enum class stage : std::uint8_t { listed, quitting, woken, moving, queued };

  bool leave_listed(stage next) noexcept {
    stage expected = stage::listed;
    return stage_.compare_exchange_strong(expected, next);
  }

  /// The notifier does the handshake after it has said `queued`, so an unpark is bound to follow.
  bool is_queued_by_notifier() noexcept {
    stage seen = stage_.load();
    for (; seen == stage::moving; seen = stage_.load()) parker_.park();
    return seen == stage::queued;
  }

  waiters<Platform>* const lock_ = nullptr;
  node<Platform>* const node_ = nullptr;
  parker<Platform>& parker_;
  atomic<Platform, stage> stage_{stage::listed};
};

}  // namespace aqs::detail
