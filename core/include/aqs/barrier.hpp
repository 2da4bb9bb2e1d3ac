#pragma once

#include <aqs/condition.hpp>
#include <aqs/detail/count.hpp>
#include <aqs/detail/deadline.hpp>
#include <aqs/detail/misuse.hpp>
#include <aqs/detail/on_exit.hpp>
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

  /// The parties of a finished round no longer wait, but each needs the lock to leave. Let them.
  ~basic_barrier() {
    for (typename Platform::backoff backoff; has_leavers();) backoff.pause();
  }

  wait_status arrive_and_wait() {
    return arrive(nullptr, [this] { return round_over_.wait(); });
  }
  wait_status arrive_and_wait(const stop_token& stop) {
    return arrive(&stop, [&] { return round_over_.wait(stop); });
  }
  wait_status arrive_and_wait_for(const detail::duration auto& time) {
    return arrive(nullptr, [&] { return round_over_.wait_for(time); });
  }
  wait_status arrive_and_wait_for(const stop_token& stop, const detail::duration auto& time) {
    return arrive(&stop, [&] { return round_over_.wait_for(stop, time); });
  }
  wait_status arrive_and_wait_until(const detail::time_point auto& time) {
    return arrive(nullptr, [&] { return round_over_.wait_until(time); });
  }
  wait_status arrive_and_wait_until(const stop_token& stop, const detail::time_point auto& time) {
    return arrive(&stop, [&] { return round_over_.wait_until(stop, time); });
  }

  /// Breaks the round for those who wait in it, and starts a fresh one.
  void reset() {
    refuse_from_completion("reset");
    const std::lock_guard hold(lock_);
    end_round(wait_status::broken);
    broken_.store(false);
  }

  [[nodiscard]] bool is_broken() const noexcept { return broken_.load(); }
  /// How many parties wait in the current round.
  [[nodiscard]] int waiting() const noexcept { return waiting_.load(); }
  [[nodiscard]] int parties() const noexcept { return parties_; }

 private:
  /// A waiting party, on its own stack. It is told how its round ended, since the barrier may be
  /// rounds ahead by the time it runs.
  struct party {
    party* const earlier;
    detail::var<Platform, bool> released{false};
    detail::var<Platform, wait_status> outcome{wait_status::ready};
  };

  template <std::invocable Wait>
  wait_status arrive(const stop_token* stop, Wait wait) {
    refuse_from_completion("arrive_and_wait");
    const std::lock_guard hold(lock_);
    if (broken_.load()) return wait_status::broken;
    if (stop != nullptr && stop->stop_requested()) return break_round(wait_status::stopped);
    const int others = waiting_.load();
    if (others + 1 == parties_) return complete_round();

    party self{latest_.load()};
    latest_.store(&self);
    waiting_.store(others + 1);
    detail::on_exit on_throw([&] { withdraw(self); });
    const wait_status status = wait();
    on_throw.dismiss();
    const wait_status outcome = self.released.load() ? self.outcome.load() : break_round(status);
    leavers_.store(leavers_.load() - 1);
    return outcome;
  }

  /// For a wait that threw: from allocation, with nothing changed since the arrival, or from a clock.
  void withdraw(party& self) noexcept {
    if (latest_.load() == &self) {
      latest_.store(self.earlier);
      waiting_.fetch_sub(1);
      return;
    }
    if (!self.released.load()) break_round(wait_status::broken);
    leavers_.store(leavers_.load() - 1);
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
    for (party* waiter = latest_.load(); waiter != nullptr; waiter = waiter->earlier) {
      waiter->outcome.store(outcome);
      waiter->released.store(true);
    }
    latest_.store(nullptr);
    leavers_.store(leavers_.load() + waiting_.exchange(0));
    round_over_.notify_all();
  }

  void refuse_from_completion(const char* call) const {
    if (lock_.held_by_current_thread())
      detail::misuse(std::errc::resource_deadlock_would_occur, "barrier", call, "called from the completion");
  }

  bool has_leavers() noexcept {
    // Not lock(), which may allocate.
    const std::unique_lock hold(lock_, std::try_to_lock);
    return !hold.owns_lock() || leavers_.load() != 0;
  }

  const int parties_;
  const std::function<void()> completion_;
  basic_mutex<Platform> lock_;
  condition<basic_mutex<Platform>> round_over_{lock_};
  // The lock guards all that follows. Two are atomic, so that queries need not take it.
  detail::var<Platform, party*> latest_{nullptr};
  detail::var<Platform, int> leavers_{0};
  detail::atomic<Platform, int> waiting_{0};
  detail::atomic<Platform, bool> broken_{false};
};

using barrier = basic_barrier<native_platform>;

}  // namespace aqs
