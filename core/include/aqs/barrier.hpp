#pragma once

#include <aqs/detail/completion_watch.hpp>
#include <aqs/detail/facade/access.hpp>
#include <aqs/detail/facade/completion.hpp>
#include <aqs/detail/facade/count.hpp>
#include <aqs/detail/facade/misuse.hpp>
#include <aqs/detail/on_exit.hpp>
#include <aqs/detail/party_list.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <aqs/detail/queue/gate.hpp>
#include <aqs/detail/tally.hpp>
#include <aqs/detail/was_granted.hpp>
#include <aqs/latch.hpp>  // Programs may count on it.
#include <aqs/mutex.hpp>
#include <aqs/wait_status.hpp>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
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

  /// Stands for the round in which arrive() was called.
  class arrival_token {
    friend basic_barrier;
    arrival_token(basic_barrier* from, std::optional<std::uint32_t> round) noexcept : from_(from), round_(round) {}

    basic_barrier* from_;
    /// Nothing if the barrier was broken.
    std::optional<std::uint32_t> round_;
  };

  constexpr explicit basic_barrier(std::ptrdiff_t parties) : tally_(checked(parties, "barrier")) {}

  /// The last party of each round runs `completion` before any party goes on.
  explicit basic_barrier(std::ptrdiff_t parties, std::function<void()> completion)
      : tally_(checked(parties, "barrier")),
        completion_(completion ? detail::completion(std::move(completion)) : detail::completion()) {}

  template <std::move_constructible Completion>
    requires std::invocable<Completion&> && (!detail::may_be_empty<Completion>)
  explicit basic_barrier(std::ptrdiff_t parties, Completion completion)
      : tally_(checked(parties, "barrier")), completion_(std::move(completion)) {}

  basic_barrier(const basic_barrier&) = delete;
  basic_barrier& operator=(const basic_barrier&) = delete;

  /// Lets a completion finish, and the parties of a finished round leave.
  /// Those that still wait, when a global barrier is destroyed at exit, are left to it.
  ~basic_barrier() {
    // A completion has called exit(), and others may wait for it.
    if (lock_.held_by_current_thread()) return;
    await_unlock();
    waiters().see_guests_off();
  }

  static constexpr std::ptrdiff_t max() noexcept { return detail::max_count; }

  /// Counts `n` arrivals, and does not wait for the others.
  [[nodiscard]] arrival_token arrive(std::ptrdiff_t n = 1) {
    const int arrivals = checked(n, "arrive");
    refuse_from_completion("arrive");
    departure leaving(*this);
    const std::lock_guard hold(lock_);
    settle();
    if (is_broken()) return {this, std::nullopt};
    const bool is_last = tally_.is_completed_by(arrivals, "arrive");
    const arrival_token made(this, tally_.number_round());
    is_last ? static_cast<void>(complete_round(leaving)) : tally_.add_gone_on(arrivals);
    return made;
  }

  /// Waits for the end of the token's round. To be stopped breaks it, as in arrive_and_wait.
  wait_status wait(arrival_token&& arrival) const {
    return giver_of(arrival).rejoin(arrival, nullptr, stay::endless, [](gate& own) { return own.wait({}); });
  }
  wait_status wait(const stop_token& stop, arrival_token&& arrival) const {
    return giver_of(arrival).rejoin(arrival, &stop, stay::limited, [&](gate& own) { return own.wait(stop, {}); });
  }

  /// Arrives, and is no party to later rounds. A broken barrier loses the party too.
  void arrive_and_drop() {
    refuse_from_completion("arrive_and_drop");
    departure leaving(*this);
    const std::lock_guard hold(lock_);
    settle();
    const bool is_last = tally_.is_completed_by(1, "arrive_and_drop") && !is_broken();
    tally_.drop_a_party();
    if (is_last) complete_round(leaving);
  }

  wait_status arrive_and_wait() {
    return attend(nullptr, stay::endless, [](gate& own) { return own.wait({}); });
  }
  wait_status arrive_and_wait(const stop_token& stop) {
    return attend(&stop, stay::limited, [&](gate& own) { return own.wait(stop, {}); });
  }
  wait_status arrive_and_wait_for(const detail::duration auto& time) {
    return attend(nullptr, stay::limited, [&](gate& own) { return own.wait(deadline(time)); });
  }
  wait_status arrive_and_wait_for(const stop_token& stop, const detail::duration auto& time) {
    return attend(&stop, stay::limited, [&](gate& own) { return own.wait(stop, deadline(time)); });
  }
  wait_status arrive_and_wait_until(const detail::time_point auto& time) {
    return attend(nullptr, stay::limited, [&](gate& own) { return own.wait(deadline(time)); });
  }
  wait_status arrive_and_wait_until(const stop_token& stop, const detail::time_point auto& time) {
    return attend(&stop, stay::limited, [&](gate& own) { return own.wait(stop, deadline(time)); });
  }

  /// Breaks the round for those who wait in it, and starts a fresh one.
  void reset() {
    refuse_from_completion("reset");
    departure leaving(*this);
    const std::lock_guard hold(lock_);
    end_round(wait_status::broken, 0, leaving);
  }

  [[nodiscard]] bool is_broken() const noexcept { return sleepers_.is_broken(); }
  /// How many parties wait in the current round.
  [[nodiscard]] int waiting() const noexcept { return sleepers_.waiting(); }
  /// Less those that have dropped out.
  [[nodiscard]] int parties() const noexcept { return tally_.parties(); }

  /// For the child of a fork, before any thread of its own uses the barrier: takes back the arrivals
  /// of threads that were still in arrive_and_wait. A broken barrier stays broken.
  void after_fork() noexcept {
    lock_.after_fork();
    completing_.forget_latecomers();
    if (!lock_.is_locked()) completing_.forget_the_run();
    forget_parties();
    settle();
    if (!lock_.is_locked()) tally_.finish_for_the_lost();
  }

 private:
  using gate = detail::gate<Platform>;
  using deadline = detail::deadline<Platform>;
  using party = detail::party<Platform>;
  using stay = detail::stay;
  static constexpr int broken_round = detail::party_list<Platform>::broken;

  /// The end of a call, which comes after the lock is released: the parties of a round that it has ended would
  /// only wake to find it held.
  ///
  /// Whoever ends a round counts the parties that may come back as guests of the lock, for the destructor to wait
  /// for. Each takes itself off the count when it is done with the barrier.
  struct departure {
    explicit departure(basic_barrier& from) noexcept : count(from.waiters().guest_count()) {}
    departure(const departure&) = delete;
    departure& operator=(const departure&) = delete;
    ~departure() {
      if (is_a_guest) count.remove(1);
      party::let_go(let_go);
    }

    detail::guests<Platform>& count;
    bool is_a_guest = false;
    party* let_go = nullptr;
  };

  static constexpr int checked(std::ptrdiff_t parties, const char* call) {
    if (parties == 0) detail::misuse(std::errc::invalid_argument, "barrier", call, "there must be at least one party");
    return detail::checked_count(parties, "barrier", call);
  }

  /// A wait is const, as on std::barrier. The token has the way to change the barrier.
  [[nodiscard]] basic_barrier& giver_of(const arrival_token& arrival) const {
    if (arrival.from_ != this)
      detail::misuse(std::errc::invalid_argument, "barrier", "wait", "the token is another barrier's");
    return *arrival.from_;
  }

  [[nodiscard]] detail::waiters<Platform>& waiters() noexcept {
    return detail::access::waiters_of(lock_.native_synchronizer());
  }

  static bool is_stopped(const stop_token* stop) noexcept { return stop != nullptr && stop->stop_requested(); }

  template <std::predicate<gate&> Wait>
  wait_status attend(const stop_token* stop, stay stays, Wait wait) {
    refuse_from_completion("arrive_and_wait");
    departure leaving(*this);
    std::unique_lock hold(lock_);
    settle();
    const int before = sleepers_.round();
    if (before == broken_round) return wait_status::broken;
    const bool is_last = tally_.is_completed_by(1, "arrive_and_wait");
    if (is_stopped(stop)) return end_round(wait_status::broken, broken_round, leaving), wait_status::stopped;
    if (is_last) return complete_round(leaving);
    tally_.add_staying(1);
    return await_round(hold, before, leaving, stop, stays, wait);
  }

  template <std::predicate<gate&> Wait>
  AQS_DETAIL_UNANALYSED wait_status rejoin(const arrival_token& arrival, const stop_token* stop, stay stays,
                                           Wait wait) {
    if (!arrival.round_) return wait_status::broken;
    // The round may end, and the barrier go, before this thread is listed.
    departure leaving(*this);
    waiters().add_guests(1);
    leaving.is_a_guest = true;
    // As in withdraw(), to queue for the lock would be to wait for later rounds.
    for (typename Platform::backoff backoff;;) {
      if (const std::optional<wait_status> outcome = tally_.outcome_of(*arrival.round_)) return *outcome;
      refuse_from_completion("wait");
      if (lock_.try_lock()) break;
      const auto is_open = [&] { return tally_.is_open(*arrival.round_); };
      completing_.is_running() ? completing_.sleep_as_a_latecomer(is_open) : backoff.pause();
    }
    std::unique_lock hold(lock_, std::adopt_lock);
    settle();
    if (const std::optional<wait_status> outcome = tally_.outcome_of(*arrival.round_)) return *outcome;
    if (is_stopped(stop)) return end_round(wait_status::broken, broken_round, leaving), wait_status::stopped;
    leaving.is_a_guest = false;
    leaving.count.remove(1);
    return await_round(hold, sleepers_.round(), leaving, stop, stays, wait);
  }

  /// Joins the `before` parties that wait, and unlocks.
  template <std::predicate<gate&> Wait>
  AQS_DETAIL_UNANALYSED wait_status await_round(std::unique_lock<basic_mutex<Platform>>& hold, int before,
                                                departure& leaving, const stop_token* stop, stay stays, Wait wait) {
    party self{detail::var<Platform, party*>(sleepers_.latest()), detail::var<Platform, stay>(stays)};
    sleepers_.add(self, before);
    hold.unlock();

    // The token is read first: a request that answers the broken round is not its cause.
    wait_status waited = wait_status::ready;
    const auto sleep = [&] {
      if (!wait(self.released)) waited = is_stopped(stop) ? wait_status::stopped : wait_status::timeout;
      return waited == wait_status::ready;
    };
    const auto is_too_late = [&] {
      if (withdraw(self, waited != wait_status::ready, leaving)) return false;
      self.released.wait_after_all();
      return true;
    };
    leaving.is_a_guest = stays == stay::limited;
    return detail::was_granted(sleep, is_too_late) ? self.outcome.load() : waited;
  }

  /// A party that gives up breaks its round. One whose wait threw only takes its arrival back.
  /// Gives false if the round has ended, or is being completed.
  AQS_DETAIL_ANALYSIS(warn_unused_result)
  bool withdraw(party& self, bool gave_up, departure& leaving) noexcept {
    // To queue for the lock would be to wait for the completions of later rounds too. But for a completion it is held
    // for a few steps only.
    for (typename Platform::backoff backoff; !lock_.try_lock(); backoff.pause()) {
      if (completing_.is_running()) return false;
    }
    const std::lock_guard hold(lock_, std::adopt_lock);
    if (!sleepers_.unlink(self)) return false;
    leaving.is_a_guest = false;
    if (gave_up) return end_round(wait_status::broken, broken_round, leaving), true;
    sleepers_.count_one_fewer();
    tally_.add_staying(-1);
    return true;
  }

  /// What a thread does under the lock, in a completion or not, may tell another that the barrier can go.
  /// To take the lock could need memory, and would give ThreadSanitizer an order of locks that is not there.
  void await_unlock() noexcept {
    // The holder may have been lost in a fork.
    if (!sleepers_.is_of_this_process()) return;
    for (typename Platform::backoff backoff; lock_.is_locked(); backoff.pause()) completing_.sleep_while_running();
  }

  wait_status complete_round(departure& leaving) {
    detail::on_exit on_throw([&] { end_round(wait_status::broken, broken_round, leaving); });
    completing_.run(completion_);
    on_throw.dismiss();
    end_round(wait_status::ready, 0, leaving);
    return wait_status::ready;
  }

  void end_round(wait_status outcome, int next_round, departure& leaving) noexcept {
    settle();
    if (const std::uint32_t guests = sleepers_.tell(outcome); guests > 0) waiters().add_guests(guests);
    leaving.let_go = sleepers_.end_round(next_round);
    if (tally_.end_round(outcome)) completing_.wake_latecomers();
  }

  void settle() noexcept {
    sleepers_.settle([this] { forget_parties(); });
  }

  void forget_parties() noexcept {
    sleepers_.forget();
    tally_.forget_staying();
  }

  void refuse_from_completion(const char* call) const {
    if (lock_.held_by_current_thread())
      detail::misuse(std::errc::resource_deadlock_would_occur, "barrier", call, "called from the completion");
  }

  detail::tally<Platform> tally_;
  const detail::completion completion_;
  detail::completion_watch<Platform> completing_;
  basic_mutex<Platform> lock_;
  detail::party_list<Platform> sleepers_;
};

using barrier = basic_barrier<native_platform>;

}  // namespace aqs
