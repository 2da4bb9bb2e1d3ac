// Rounds of a barrier: completed, reused, broken and reset.
#include <array>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

using barrier = aqs::basic_barrier<platform>;

// A party arrives at the next round while another is still leaving the last.
// Each round's completion runs once, after every arrival and before any departure.
struct reused {
  unsigned parties;
  int rounds;
  std::array<var<int>, 3> arrivals{};
  var<int> completed{0, "completed"};
  barrier meeting;

  reused(unsigned count, int times) : parties(count), rounds(times), meeting(count, [this] { complete(); }) {}

  void complete() {
    completed.store(completed.load() + 1);
    for (unsigned party = 0; party < parties; ++party) AQS_CHECK(arrivals.at(party).load() == completed.load());
  }

  void thread(unsigned index) {
    for (int round = 1; round <= rounds; ++round) {
      arrivals.at(index).store(round);
      AQS_CHECK(meeting.arrive_and_wait() == wait_status::ready);
      AQS_CHECK(completed.load() == round);
    }
  }

  [[nodiscard]] bool witness(const moment& now) const {
    const bool is_ahead = rounds == 1 ? completed.peek() == 1 : arrivals.at(now.last().thread).peek() == 2;
    return is_ahead && anyone_sleeps(now);
  }
};

enum class trouble : std::uint8_t { timeout, stop, exception };

/// In turn, a party arrives once the one before it has parked.
enum class arrival : std::uint8_t { at_will, in_turn };

void await_turn(arrival order, unsigned index) {
  if (order == arrival::in_turn && index > 0) await_parked(index - 1);
}

// One party times out or is stopped as the last arrives, or the completion throws.
// Either every party is through, or the one at fault says why and all the others say broken.
struct broken {
  unsigned parties;
  trouble cause;
  arrival order;
  stop_source source;
  barrier meeting;
  unsigned through = 0;
  unsigned at_fault = 0;

  broken(unsigned count, trouble what, arrival how = arrival::at_will)
      : parties(count), cause(what), order(how), meeting(count, [what] {
          if (what == trouble::exception) throw what;
        }) {}

  void thread(unsigned index) {
    await_turn(order, index);
    if (index == parties - 1 && cause == trouble::stop) source.request_stop();
    try {
      const wait_status status = arrive(index);
      if (status == wait_status::ready) ++through;
      if (status == wait_status::timeout || status == wait_status::stopped) ++at_fault;
    } catch (trouble) {
      ++at_fault;
    }
  }

  wait_status arrive(unsigned index) {
    if (index > 0 || cause == trouble::exception) return meeting.arrive_and_wait();
    return cause == trouble::stop ? meeting.arrive_and_wait(source.get_token()) : meeting.arrive_and_wait_for(a_while);
  }

  void finally() const {
    AQS_CHECK(meeting.is_broken() ? through == 0 && at_fault == 1 : through == parties);
    AQS_CHECK(meeting.waiting() == 0);
  }

  [[nodiscard]] bool witness(const moment& now) const {
    const step& done = now.last();
    return cause == trouble::exception ? done.in("open") && anyone_sleeps(now) : done.in("wait_after_all");
  }
};

// The barrier is reset under a waiting party, and used again before that party has woken.
// That party is told broken, and the new round works.
struct reset {
  barrier meeting{2};
  unsigned threads;

  explicit reset(unsigned count) : threads(count) {}

  void thread(unsigned index) {
    if (index == 1) {
      AQS_CHECK(meeting.arrive_and_wait() == wait_status::broken);
      if (threads == 3) return;
    }
    if (index == 0) {
      await_parked(1);
      meeting.reset();
    }
    if (index == 2) await_parked(0);
    AQS_CHECK(meeting.arrive_and_wait() == wait_status::ready);
  }

  void finally() const { AQS_CHECK(!meeting.is_broken()); }
  static bool witness(const moment& now) {
    return now.last().in("add") && now.last().what == operation::store && now.last().thread == 0 &&
           now.next(1).on == field::parker;
  }
};

// A party is stopped, and nobody else arrives.
// It wakes, and breaks the round.
struct stopped_alone {
  stop_source source;
  barrier meeting{2};

  void thread(unsigned index) {
    if (index == 0) return static_cast<void>(source.request_stop());
    AQS_CHECK(meeting.arrive_and_wait(source.get_token()) == wait_status::stopped);
    AQS_CHECK(meeting.is_broken());
  }

  static bool witness(const moment& now) { return now.last().on == field::parker && now.is_asleep(1); }
};

// A party times out, and the other answers the broken round with a request to stop.
// The first still says that it timed out.
struct stopped_once_broken {
  stop_source source;
  barrier meeting{2};
  bool has_asked = false;

  void thread(unsigned index) {
    if (index == 1) {
      AQS_CHECK(meeting.arrive_and_wait_for(source.get_token(), a_while) != wait_status::stopped);
    } else if (meeting.arrive_and_wait() == wait_status::broken) {
      has_asked = source.request_stop();
    }
  }

  [[nodiscard]] bool witness(const moment& now) const { return has_asked && now.last().thread == 1; }
};

// A party finds the barrier's lock held, and its node cannot be allocated.
// It has not arrived, and the barrier is not broken.
struct allocation_fails {
  aqs::basic_barrier<scarce_platform> meeting{2};
  bool failed = false;

  void thread(unsigned /*index*/) {
    for (;;) {
      try {
        AQS_CHECK(meeting.arrive_and_wait() == wait_status::ready);
        return;
      } catch (const std::bad_alloc&) {
        failed = true;
      }
    }
  }

  void finally() const { AQS_CHECK(meeting.waiting() == 0 && !meeting.is_broken()); }
  [[nodiscard]] bool witness() const { return failed; }
};

// A party's clock throws while others arrive.
// Either its arrival is taken back, and it can arrive again, or it is through.
struct clock_throws {
  barrier meeting;
  arrival order;
  bool failed = false;

  clock_throws(unsigned parties, arrival how) : meeting(parties), order(how) {}

  void thread(unsigned index) {
    await_turn(order, index);
    try {
      if (index == 0) {
        AQS_CHECK(meeting.arrive_and_wait_until(failing_clock::time_point(a_while)) == wait_status::ready);
        return;
      }
    } catch (const failing_clock::failure&) {
      failed = true;
    }
    AQS_CHECK(meeting.arrive_and_wait() == wait_status::ready);
  }

  void finally() const { AQS_CHECK(meeting.waiting() == 0 && !meeting.is_broken()); }
  [[nodiscard]] bool witness() const { return failed; }
};

// A party's deadline passes, or its clock throws, while the completion waits for that party to fall asleep.
// It sleeps and does not poll, and is told that its round was completed.
struct gives_up_during_completion {
  trouble cause;
  barrier meeting{2, [this] { complete(); }};
  bool is_completing = false;
  bool has_slept = false;
  int pauses = 0;
  bool has_left = false;

  explicit gives_up_during_completion(trouble what) : cause(what) {}

  void complete() {
    is_completing = true;
    while (!has_slept && pauses < 2) yield();
    // One pause may have been decided on before the completion began.
    AQS_CHECK(pauses < 2);
  }

  void thread(unsigned index) {
    if (index == 0) {
      while (meeting.waiting() == 0 && !has_left) yield();
      if (!has_left) static_cast<void>(meeting.arrive_and_wait_for(std::chrono::seconds(0)));
      return;
    }
    try {
      const wait_status status = cause == trouble::timeout
                                     ? meeting.arrive_and_wait_for(a_while)
                                     : meeting.arrive_and_wait_until(failing_clock::time_point(a_while));
      AQS_CHECK(status == (is_completing ? wait_status::ready : wait_status::timeout));
    } catch (const failing_clock::failure&) {
      AQS_CHECK(!is_completing);
    }
    has_left = true;
  }

  void observe(const moment& now) {
    if (!is_completing) return;
    has_slept = has_slept || now.is_asleep(1);
    if (now.last().thread == 1 && now.last().what == operation::yield && pauses < 2) ++pauses;
  }

  [[nodiscard]] bool witness() const { return has_slept; }
};

// A party is stopped during its round's completion, and the next round's completion waits for it to be back.
// It is not held up by that later round.
struct late_party_leaves {
  stop_source source;
  parker is_back;
  int rounds = 0;
  barrier meeting{2, [this] { ++rounds == 1 ? void(source.request_stop()) : void(is_back.park()); }};

  void thread(unsigned index) {
    if (index == 1) {
      AQS_CHECK(meeting.arrive_and_wait(source.get_token()) == wait_status::ready);
      return is_back.unpark();
    }
    await_parked(1);
    if (index == 0) meeting.arrive_and_wait();
    while (rounds == 0) yield();
    if (index == 2) await_parked(0);
    meeting.arrive_and_wait();
  }

  [[nodiscard]] bool witness(const moment& now) const { return rounds == 2 && now.last().in("is_running"); }
};

bool destructor_finds_it_locked(const step& done) { return done.what == operation::yield && done.in("await_unlock"); }

// One party frees the barrier as soon as it is through, while the others are still leaving.
// Nothing touches the freed memory.
struct destroyed_by_woken {
  barrier* meeting;

  explicit destroyed_by_woken(unsigned parties) : meeting(new barrier(parties)) {}

  void thread(unsigned index) const {
    AQS_CHECK(meeting->arrive_and_wait() == wait_status::ready);
    if (index == 0) delete meeting;
  }

  static bool witness(const moment& now) { return destructor_finds_a_pin(now.last()); }
};

// The same, and the other party is stopped too late to break the round, so it comes back to the barrier.
struct destroyed_under_late_party {
  stop_source source;
  barrier* meeting = new barrier(2, [this] { source.request_stop(); });

  void thread(unsigned index) const {
    const wait_status status = index == 0 ? meeting->arrive_and_wait() : meeting->arrive_and_wait(source.get_token());
    AQS_CHECK(status == wait_status::ready);
    if (index == 0) delete meeting;
  }

  static bool witness(const moment& now) { return destructor_finds_a_guest(now.last()); }
};

// A thread frees the barrier as soon as it finds it broken, while the party that timed out is still leaving.
// Nothing touches the freed memory.
struct destroyed_once_broken {
  barrier* meeting = new barrier(2);

  void thread(unsigned index) const {
    if (index == 1) {
      AQS_CHECK(meeting->arrive_and_wait_for(a_while) == wait_status::timeout);
      return;
    }
    while (!meeting->is_broken()) yield();
    delete meeting;
  }

  static bool witness(const moment& now) { return destructor_finds_it_locked(now.last()); }
};

// The same, as soon as the party whose clock threw no longer counts as waiting.
struct destroyed_once_taken_back {
  barrier* meeting = new barrier(2);
  atomic<bool> has_left{false, "has_left"};
  bool has_thrown = false;
  bool has_waited = false;

  void thread(unsigned index) {
    if (index == 1) {
      try {
        meeting->arrive_and_wait_until(failing_clock::time_point(a_while));
      } catch (const failing_clock::failure&) {
        has_thrown = true;
      }
      return has_left.store(true);
    }
    while (meeting->waiting() == 0 && !has_left.load()) yield();
    while (meeting->waiting() != 0) yield();
    delete meeting;
  }

  void observe(const moment& now) { has_waited = has_waited || destructor_finds_it_locked(now.last()); }
  [[nodiscard]] bool witness() const { return has_thrown && has_waited; }
};

// The completion tells a thread that the work is done, and that thread frees the barrier.
// The destructor sleeps until the completion has returned.
struct destroyed_during_completion {
  atomic<bool> is_done{false, "is_done"};
  var<bool> has_returned{false, "has_returned"};
  barrier* meeting = new barrier(1, [this] { complete(); });

  void complete() {
    is_done.store(true);
    preempt();
    has_returned.store(true);
  }

  void thread(unsigned index) const {
    if (index == 0) return static_cast<void>(meeting->arrive_and_wait());
    while (!is_done.load()) yield();
    delete meeting;
    AQS_CHECK(has_returned.load());
  }

  static bool witness(const moment& now) { return now.is_asleep(1); }
};

// The completion calls reset(), which could only wait for itself, while a party waits.
// It is refused, as is a barrier of no parties, and the round completes.
struct misuse {
  barrier meeting{
      2, [this] { AQS_CHECK(is_refused(std::errc::resource_deadlock_would_occur, [this] { meeting.reset(); })); }};

  misuse() {
    AQS_CHECK(is_refused(std::errc::invalid_argument, [] { const barrier none(0); }));
  }
  void thread(unsigned /*index*/) { AQS_CHECK(meeting.arrive_and_wait() == wait_status::ready); }
  static bool witness(const moment& now) { return now.last().what == operation::allocate && anyone_sleeps(now); }
};

[[maybe_unused]] const std::array registered{
    add<misuse, 2>("barrier/misuse"),
    add<reused, 2>("barrier/reused", {}, 2U, 2),
    add<reused, 3>("barrier/one_round", {}, 3U, 1),
    add<reused, 3>("barrier/reused", {.deep = true}, 3U, 2),
    add<broken, 2>("barrier/broken_by_timeout", {}, 2U, trouble::timeout),
    add<broken, 3>("barrier/broken_by_timeout", {}, 3U, trouble::timeout, arrival::in_turn),
    add<broken, 3>("barrier/unstaged_timeout", {.deep = true}, 3U, trouble::timeout),
    add<broken, 2>("barrier/broken_by_stop", {}, 2U, trouble::stop),
    add<broken, 3>("barrier/broken_by_stop", {}, 3U, trouble::stop, arrival::in_turn),
    add<broken, 3>("barrier/unstaged_stop", {.deep = true}, 3U, trouble::stop),
    add<broken, 2>("barrier/broken_by_completion", {}, 2U, trouble::exception),
    add<broken, 3>("barrier/broken_by_completion", {}, 3U, trouble::exception),
    add<reset, 2>("barrier/reset", {}, 2U),
    add<reset, 3>("barrier/reset", {}, 3U),
    add<allocation_fails, 2>("barrier/allocation_fails"),
    add<stopped_alone, 2>("barrier/stopped_alone"),
    add<stopped_once_broken, 2>("barrier/stopped_once_broken"),
    add<clock_throws, 2>("barrier/clock_throws", {}, 2U, arrival::at_will),
    add<clock_throws, 3>("barrier/clock_throws", {}, 3U, arrival::in_turn),
    add<gives_up_during_completion, 2>("barrier/timeout_during_completion", {}, trouble::timeout),
    add<gives_up_during_completion, 2>("barrier/clock_throws_during_completion", {}, trouble::exception),
    add<late_party_leaves, 3>("barrier/late_party_leaves"),
    add<destroyed_by_woken, 2>("barrier/destroyed_by_woken", {}, 2U),
    add<destroyed_by_woken, 3>("barrier/destroyed_by_woken", {}, 3U),
    add<destroyed_under_late_party, 2>("barrier/destroyed_under_late_party"),
    add<destroyed_once_broken, 2>("barrier/destroyed_once_broken"),
    add<destroyed_once_taken_back, 2>("barrier/destroyed_once_taken_back"),
    add<destroyed_during_completion, 2>("barrier/destroyed_during_completion"),
};

}  // namespace
}  // namespace scenarios
