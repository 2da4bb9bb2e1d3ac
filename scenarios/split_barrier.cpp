// Parties that arrive now and wait later, or drop out.
#include <array>
#include <memory>
#include <utility>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

using barrier = aqs::basic_barrier<platform>;

/// The second look at the token's round, under the lock, finds that it has ended since the first.
class second_look {
 public:
  void observe(const moment& now) {
    if (now.last().in("outcome_of") && now.last().read == 0) has_looked_.at(now.last().thread) = true;
  }

  [[nodiscard]] bool witness(const moment& now) const {
    return now.last().in("outcome_of") && now.last().read != 0 && has_looked_.at(now.last().thread);
  }

 private:
  std::array<bool, max_threads> has_looked_{};
};

// The round ends at any point between a party's arrival and its sleep. The completion can only be moved.
// It runs once a round, after every arrival and before any wait returns.
struct arrive_then_wait : second_look {
  unsigned parties;
  int rounds;
  std::array<var<int>, 3> arrivals{};
  var<int> completed{0, "completed"};
  barrier meeting;

  arrive_then_wait(unsigned count, int times)
      : parties(count), rounds(times), meeting(count, [this, step = std::make_unique<int>(1)] { complete(*step); }) {}

  void complete(int step) {
    completed.store(completed.load() + step);
    for (unsigned party = 0; party < parties; ++party) AQS_CHECK(arrivals.at(party).load() == completed.load());
  }

  void thread(unsigned index) {
    for (int round = 1; round <= rounds; ++round) {
      arrivals.at(index).store(round);
      AQS_CHECK((index == 2 ? meeting.arrive_and_wait() : meeting.wait(meeting.arrive())) == wait_status::ready);
      AQS_CHECK(completed.load() == round);
    }
  }
};

// One thread arrives for two and never waits, and one, if any, drops out, at any point of another's arrival.
// The round ends with the last of them, and the next one lacks a party fewer.
struct several_and_drop {
  int completed = 0;
  barrier meeting;
  unsigned threads;

  explicit several_and_drop(unsigned count) : meeting(count + 1, [this] { ++completed; }), threads(count) {}

  void thread(unsigned index) {
    if (index == 0) AQS_CHECK(meeting.arrive_and_wait() == wait_status::ready && completed == 1);
    if (index == 1) static_cast<void>(meeting.arrive(2));
    if (index == 2) meeting.arrive_and_drop();
  }

  void finally() {
    AQS_CHECK(meeting.parties() == 3 && completed == 1);
    AQS_CHECK(meeting.wait(meeting.arrive(3)) == wait_status::ready && completed == 2);
  }

  [[nodiscard]] bool witness(const moment& now) const {
    return now.last().in("open") && now.last().thread == threads - 1 && now.is_asleep(0);
  }
};

// Both parties drop out, one of them after a round in which the other's drop took its place.
// Each round is completed once, and there is no room for another arrival.
struct all_drop {
  int completed = 0;
  barrier meeting{2, [this] { ++completed; }};

  void thread(unsigned index) {
    if (index == 0) AQS_CHECK(meeting.arrive_and_wait() == wait_status::ready);
    meeting.arrive_and_drop();
  }

  void finally() {
    AQS_CHECK(completed == 2 && meeting.parties() == 0);
    AQS_CHECK(is_refused(std::errc::value_too_large, [this] { meeting.arrive_and_drop(); }));
  }

  static bool witness(const moment& now) { return now.last().in("open") && now.is_asleep(0); }
};

// A party that waits on its token is stopped as the others arrive.
// Either every party is through, or that one says stopped and all the others say broken.
struct stopped_with_a_token {
  stop_source source;
  barrier meeting;
  unsigned parties;
  unsigned through = 0;

  explicit stopped_with_a_token(unsigned count) : meeting(count), parties(count) {}

  void thread(unsigned index) {
    if (index == 2) await_parked(0);
    if (index == 1 && parties == 3) await_parked(2);
    if (index == 1) source.request_stop();
    const wait_status status =
        index == 0 ? meeting.wait(source.get_token(), meeting.arrive()) : meeting.wait(meeting.arrive());
    if (status == wait_status::ready) return static_cast<void>(++through);
    AQS_CHECK(status == (index == 0 ? wait_status::stopped : wait_status::broken));
  }

  void finally() const { AQS_CHECK(through == (meeting.is_broken() ? 0 : parties) && meeting.waiting() == 0); }
  static bool witness(const moment& now) { return now.last().in("wait_after_all"); }
};

// A token's round is reset, and a later round is completed, at any point of the wait on it.
// The wait says broken.
struct token_of_an_old_round : second_look {
  barrier meeting{2};
  barrier::arrival_token early = meeting.arrive();

  void thread(unsigned index) {
    if (index == 1)
      return AQS_CHECK(meeting.wait(std::move(early)) == wait_status::broken);  // NOLINT(performance-move-const-arg)
    meeting.reset();
    AQS_CHECK(meeting.wait(meeting.arrive(2)) == wait_status::ready);
  }
};

// A party begins its wait during the completion, and the last party frees the barrier as soon as that is over.
// The destructor waits for the party, which has yet to look at how its round ended.
struct destroyed_under_a_wait {
  atomic<bool> is_completing{false, "is_completing"};
  barrier* meeting = new barrier(2, [this] { is_completing.store(true), await_parked(1); });
  barrier::arrival_token early = meeting->arrive();

  void thread(unsigned index) {
    if (index == 0) return meeting->arrive_and_wait(), delete meeting;
    while (!is_completing.load()) yield();
    AQS_CHECK(meeting->wait(std::move(early)) == wait_status::ready);  // NOLINT(performance-move-const-arg)
  }

  static bool witness(const moment& now) { return destructor_finds_a_guest(now.last()); }
};

// A party waits on its token at any point, while another completes that round and the next, whose completion needs
// that party to be back. It is not held up by the later round.
struct later_round_holds_nobody_up {
  parker is_back;
  int rounds = 0;
  barrier meeting{2, [this] { ++rounds == 1 ? preempt() : void(is_back.park()); }};
  barrier::arrival_token early = meeting.arrive();

  void thread(unsigned index) {
    if (index == 0) return static_cast<void>(meeting.arrive()), static_cast<void>(meeting.arrive(2));
    AQS_CHECK(meeting.wait(barrier::arrival_token(early)) == wait_status::ready);
    is_back.unpark();
  }

  [[nodiscard]] bool witness(const moment& now) const {
    return rounds == 2 && now.last().in("quit") && now.last().succeeded;
  }
};

// Two tokens are 40 rounds old, one of a round that broke, and at any point of the waits on them another round breaks.
// Each wait tells the truth, or says that it cannot.
struct very_old_tokens {
  barrier meeting{2};
  barrier::arrival_token broken = meeting.arrive();
  barrier::arrival_token completed = (meeting.reset(), meeting.arrive(2));
  int refusals = 0;

  very_old_tokens() {
    for (int round = 0; round < 40; ++round) static_cast<void>(meeting.arrive(2));
  }

  void thread(unsigned index) {
    if (index == 0) return static_cast<void>(meeting.arrive()), meeting.reset();
    expect(broken, wait_status::broken);
    expect(completed, wait_status::ready);
  }

  void expect(const barrier::arrival_token& old, wait_status outcome) {
    if (is_refused(std::errc::invalid_argument,
                   [&] { AQS_CHECK(meeting.wait(barrier::arrival_token(old)) == outcome); }))
      ++refusals;
  }

  [[nodiscard]] bool witness() const { return refusals == 1; }
};

// A party arrives too often, not at all, and with another barrier's token, while the other party waits.
// Each is refused, and changes nothing.
struct misuse {
  barrier meeting{2};
  barrier other{1};

  void thread(unsigned index) {
    if (index == 0) {
      AQS_CHECK(is_refused(std::errc::value_too_large, [this] { static_cast<void>(meeting.arrive(3)); }));
      AQS_CHECK(is_refused(std::errc::invalid_argument, [this] { static_cast<void>(meeting.arrive(0)); }));
      AQS_CHECK(is_refused(std::errc::invalid_argument, [this] { meeting.wait(other.arrive()); }));
    }
    AQS_CHECK(meeting.wait(meeting.arrive()) == wait_status::ready);
  }

  static bool witness(const moment& now) { return now.last().what == operation::allocate && now.is_asleep(1); }
};

// A thread that has arrived forks while another is anywhere in an arrival that waits, or in dropping out.
// The child keeps its own arrival and a drop that has counted, and its round can end.
struct arrival_survives_a_fork {
  barrier meeting{2, [] { preempt(); }};
  barrier::arrival_token own = meeting.arrive();
  wait_status outcome = wait_status::ready;

  void thread(unsigned index) {
    if (index == 1) return choose(2) == 0 ? meeting.arrive_and_drop() : static_cast<void>(meeting.arrive_and_wait());
    fork_without({1});
    meeting.after_fork();
    static_cast<void>(meeting.arrive());
    outcome = meeting.wait(std::move(own));  // NOLINT(performance-move-const-arg)
    AQS_CHECK(outcome == wait_status::ready || meeting.parties() == 1);
  }

  [[nodiscard]] bool witness() const { return outcome == wait_status::broken; }
};

[[maybe_unused]] const std::array registered{
    add<arrive_then_wait, 2>("split_barrier/arrive_then_wait", {}, 2U, 2),
    add<arrive_then_wait, 3>("split_barrier/arrive_then_wait", {.deep = true}, 3U, 1),
    add<several_and_drop, 2>("split_barrier/several", {}, 2U),
    add<several_and_drop, 3>("split_barrier/several_and_drop", {}, 3U),
    add<all_drop, 2>("split_barrier/all_drop"),
    add<stopped_with_a_token, 2>("split_barrier/stopped_with_a_token", {}, 2U),
    add<stopped_with_a_token, 3>("split_barrier/stopped_with_a_token", {}, 3U),
    add<token_of_an_old_round, 2>("split_barrier/token_of_an_old_round"),
    add<destroyed_under_a_wait, 2>("split_barrier/destroyed_under_a_wait"),
    add<later_round_holds_nobody_up, 2>("split_barrier/later_round_holds_nobody_up"),
    add<very_old_tokens, 2>("split_barrier/very_old_tokens"),
    add<misuse, 2>("split_barrier/misuse"),
    add<arrival_survives_a_fork, 2>("split_barrier/arrival_survives_a_fork"),
};

}  // namespace
}  // namespace scenarios
