#pragma once

#include <aqs/detail/facade/count.hpp>
#include <aqs/detail/facade/misuse.hpp>
#include <aqs/detail/on_exit.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <aqs/latch.hpp>
#include <aqs/mutex.hpp>
#include <aqs/wait_status.hpp>
#include <concepts>
#include <cstddef>
#include <functional>
#include <mutex>
#include <system_error>
#include <utility>

namespace aqs {

/// A meeting point for a fixed number of parties, round after round. A party that gives up, or a
/// completion that throws, breaks the round: every other party gets wait_status::broken, as does
/// every later arrival until reset().
template <detail::platform Platform>
class basic_barrier {
 public:
  using stop_token = typename Platform::stop_token;

  /// The last party of each round runs `completion` before any party goes on.
  explicit basic_barrier(std::ptrdiff_t parties, std::function<void()> completion = {})
      : parties_(detail::checked_count(parties, "barrier", "barrier")), completion_(std::move(completion)) {
    if (parties == 0)
      detail::misuse(std::errc::invalid_argument, "barrier", "barrier", "there must be at least one party");
  }
  basic_barrier(const basic_barrier&) = delete;
  basic_barrier& operator=(const basic_barrier&) = delete;

  /// The parties of a finished round no longer wait, but may not have left yet. Let them.
  /// Those that do wait, when a global barrier is destroyed at exit, are left to it.
  ~basic_barrier() {
    for (typename Platform::backoff backoff; inside_.load() > waiting_.load() || is_locked_by_another();)
      backoff.pause();
  }

  wait_status arrive_and_wait() {
    return arrive(nullptr, [](gate& own) { return own.wait(), true; });
  }
  wait_status arrive_and_wait(const stop_token& stop) {
    return arrive(&stop, [&](gate& own) { return own.wait(stop); });
  }
  wait_status arrive_and_wait_for(const detail::duration auto& time) {
    return arrive(nullptr, [&](gate& own) { return own.wait_for(time); });
  }
  wait_status arrive_and_wait_for(const stop_token& stop, const detail::duration auto& time) {
    return arrive(&stop, [&](gate& own) { return own.wait_for(stop, time); });
  }
  wait_status arrive_and_wait_until(const detail::time_point auto& time) {
    return arrive(nullptr, [&](gate& own) { return own.wait_until(time); });
  }
  wait_status arrive_and_wait_until(const stop_token& stop, const detail::time_point auto& time) {
    return arrive(&stop, [&](gate& own) { return own.wait_until(stop, time); });
  }

  /// Breaks the round for those who wait in it, and starts a fresh one.
  void reset() {
    refuse_from_completion("reset");
    const std::lock_guard hold(lock_);
    broken_.store(false);
    end_round(wait_status::broken);
  }

  [[nodiscard]] bool is_broken() const noexcept { return broken_.load(); }
  /// How many parties wait in the current round.
  [[nodiscard]] int waiting() const noexcept { return waiting_.load(); }
  [[nodiscard]] int parties() const noexcept { return parties_; }

 private:
  using gate = basic_latch<Platform>;

  /// A waiting party, on its own stack. It is told how its round ended, since the barrier may be
  /// rounds ahead by the time it runs.
  struct party {
    detail::var<Platform, party*> earlier;
    detail::var<Platform, wait_status> outcome{wait_status::ready};
    gate released{1};
  };

  template <std::predicate<gate&> Wait>
  wait_status arrive(const stop_token* stop, Wait wait) {
    const auto is_stopped = [stop] { return stop != nullptr && stop->stop_requested(); };
    refuse_from_completion("arrive_and_wait");
    std::unique_lock hold(lock_);
    if (broken_.load()) return wait_status::broken;
    if (is_stopped()) return break_round(wait_status::stopped);
    if (waiting_.load() + 1 == parties_) return complete_round();

    party self{detail::var<Platform, party*>(latest_.load())};
    latest_.store(&self);
    waiting_.fetch_add(1);
    inside_.fetch_add(1);
    const detail::on_exit leave([this] { inside_.fetch_sub(1); });
    hold.unlock();
    detail::on_exit on_throw([&] { withdraw(self); });
    const bool was_released = wait(self.released);
    on_throw.dismiss();
    if (was_released) return self.outcome.load();

    const std::unique_lock again = lock_without_allocating();
    if (self.released.try_wait()) return self.outcome.load();
    return break_round(is_stopped() ? wait_status::stopped : wait_status::timeout);
  }

  /// Takes back the arrival of a party whose wait threw, unless its round has ended meanwhile.
  void withdraw(party& self) noexcept {
    const std::unique_lock hold = lock_without_allocating();
    if (self.released.try_wait()) return;
    detail::var<Platform, party*>* link = &latest_;
    while (link->load() != &self) link = &link->load()->earlier;
    link->store(self.earlier.load());
    waiting_.fetch_sub(1);
  }

  /// A party that is on the list must get the lock, and lock() may fail to allocate.
  AQS_DETAIL_ANALYSIS(warn_unused_result) std::unique_lock<basic_mutex<Platform>> lock_without_allocating() noexcept {
    for (typename Platform::backoff backoff; !lock_.try_lock();) backoff.pause();
    return {lock_, std::adopt_lock};
  }

  wait_status complete_round() {
    detail::on_exit on_throw([this] { break_round(wait_status::broken); });
    if (completion_) completion_();
    on_throw.dismiss();
    end_round(wait_status::ready);
    return wait_status::ready;
  }

  wait_status break_round(wait_status why) noexcept {
    broken_.store(true);
    end_round(wait_status::broken);
    return why;
  }

  void end_round(wait_status outcome) noexcept {
    waiting_.store(0);
    while (party* const waiter = latest_.load()) {
      latest_.store(waiter->earlier.load());
      waiter->outcome.store(outcome);
      waiter->released.count_down();
    }
  }

  [[nodiscard]] bool is_locked_by_another() const noexcept {
    return lock_.is_locked() && !lock_.held_by_current_thread();
  }

  void refuse_from_completion(const char* call) const {
    if (lock_.held_by_current_thread())
      detail::misuse(std::errc::resource_deadlock_would_occur, "barrier", call, "called from the completion");
  }

  const int parties_;
  const std::function<void()> completion_;
  basic_mutex<Platform> lock_;
  /// Parties that may still touch the barrier without holding the lock.
  detail::atomic<Platform, int> inside_{0};
  // The lock guards all that follows. Two are atomic, so that queries need not take it.
  detail::var<Platform, party*> latest_{nullptr};
  detail::atomic<Platform, int> waiting_{0};
  detail::atomic<Platform, bool> broken_{false};
};

using barrier = basic_barrier<native_platform>;

}  // namespace aqs
