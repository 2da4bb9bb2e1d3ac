// Shared mode: a wake-up has to travel down the queue for as long as there are permits.
#include <array>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

template <fairness Fairness>
using semaphore = aqs::basic_semaphore<platform, Fairness>;

/// An empty semaphore, and the check that no permit is lost or made up.
template <fairness Fairness>
struct with_semaphore {
  semaphore<Fairness> permits{0};
  int balance = 0;

  with_semaphore() { give_a_head(permits); }

  void give(int count = 1) {
    balance += count;
    permits.release(count);
  }

  void took(int count = 1) { AQS_CHECK((balance -= count) >= 0); }

  void take(int count = 1) {
    permits.acquire(count);
    took(count);
  }

  void finally() {
    check_nobody_waits(permits);
    AQS_CHECK(permits.drain() == balance);
  }
};

/// A new head that learns from the old one's status of a release that it would have missed.
bool learns_of_a_release(const moment& now) {
  return now.last().in("become_head_and_propagate") && is_status(now.last().read, node_status::propagate) &&
         anyone_sleeps(now);
}

// A permit is passed back and forth, each time with data.
// Each acquire sees what was written before the release.
template <fairness Fairness>
struct ping_pong {
  std::array<semaphore<Fairness>, 2> turn{semaphore<Fairness>(0), semaphore<Fairness>(0)};
  critical_section section;

  void thread(unsigned index) {
    if (index == 1) turn[1].acquire();
    section.write();
    turn.at(1 - index).release();
    if (index == 1) return;
    turn[0].acquire();
    section.write();
  }

  static bool witness(const moment& now) {
    return now.last().what == operation::futex_wake && now.last().succeeded && now.last().thread == 1;
  }
};

// Two threads wait, and one releases twice; the second release comes during a change of head (llvm-project 46357).
// Both wake.
template <fairness Fairness>
struct release_twice : with_semaphore<Fairness> {
  void thread(unsigned index) {
    if (index > 0) return this->take();
    this->give();
    this->give();
  }

  static bool witness(const moment& now) { return learns_of_a_release(now); }
};

// A waiter finds the head marked PROPAGATE already, so a release between its acquire and its move to the head
// leaves no new mark. The waiter behind it is woken all the same.
template <fairness Fairness>
struct release_leaves_no_mark : with_semaphore<Fairness> {
  bool first_is_served = false;

  void thread(unsigned index) {
    if (index == 0) {
      await_parked(1);
      this->give();
      await_parked(2);
      this->give();
      return this->give();
    }
    while (index == 2 && !first_is_served) yield();
    this->take();
    if (!std::exchange(first_is_served, true)) this->take();
  }

  static bool witness(const moment& now) {
    return now.last().in("signal_head") && now.last().on == field::status && now.last().thread == 0 &&
           is_status(now.last().read, node_status::propagate) && now.another_is_about_to(sets_head) &&
           anyone_sleeps(now);
  }
};

// A release finds a SIGNAL that a quitter has left, and looks for the first waiter only after that one has moved on.
// It then wakes the second waiter twice, and the first of those, which alone finds it asleep, is not lost.
template <fairness Fairness>
struct release_wakes_twice : with_semaphore<Fairness> {
  int permits_given = 0;
  bool has_quit = false;
  bool first_is_served = false;

  void thread(unsigned index) {
    if (index == 0) {
      AQS_CHECK(!this->permits.try_acquire_for(a_while));
      has_quit = true;
      return this->give();
    }
    while (!has_quit) yield();
    this->take();
    if (std::exchange(first_is_served, true)) return;
    await_parked(3 - index);
    this->give();
  }

  void observe(const moment& now) { permits_given += gives_permit(now.last()) && now.last().thread == 0 ? 1 : 0; }
  [[nodiscard]] bool witness(const moment& now) const {
    return permits_given == 2 && gives_permit(now.last()) && now.last().read == 1 && anyone_sleeps(now);
  }
};

/// A count that only rises. Its acquire hook writes nothing, and promises nothing to those behind.
struct milestones : aqs::synchronizer<milestones, platform> {
  static int try_acquire_shared(aqs::detail::state auto& state, int wanted) { return state.load() >= wanted ? 0 : -1; }
  static bool try_release_shared(aqs::detail::state auto& state, int reached) {
    state.store(reached);
    return true;
  }
};

// A waiter becomes the head by a hook that only reads, and so has not set the flag for the one asleep behind it.
// The next release still serves that one.
struct hook_only_reads {
  milestones progress;

  hook_only_reads() { give_a_head(progress); }

  void thread(unsigned index) {
    take_turn(index);
    if (index > 0) return progress.acquire_shared(static_cast<int>(index));
    progress.release_shared(1);
    progress.release_shared(2);
  }

  static bool witness(const moment& now) {
    return sets_head(now.last()) && now.is_asleep(2) && !now.queues().front().flag;
  }
};

// Two releases race two acquires (JDK-6801020). Staged, the acquirers are parked before it starts.
// All four finish.
template <fairness Fairness>
struct two_against_two : with_semaphore<Fairness> {
  bool staged;

  explicit two_against_two(bool parked_first) : staged(parked_first) {}

  void thread(unsigned index) {
    if (staged && index > 0) await_parked(index == 1 ? 0 : 1);
    index < 2 ? this->take() : this->give();
  }

  static bool witness(const moment& now) { return learns_of_a_release(now); }
};

// Two permits arrive at once, and one waiter times out while the wake-up is on its way down the queue.
// The wake-up goes on past it.
template <fairness Fairness>
struct cancel_during_propagation : with_semaphore<Fairness> {
  unsigned waiters;
  unsigned quitter;

  cancel_during_propagation(unsigned count, unsigned who) : waiters(count), quitter(who) {}

  void thread(unsigned index) {
    if (index == 0) {
      await_parked(waiters);
      return this->give(static_cast<int>(waiters));
    }
    take_turn(index);
    if (index != quitter) return this->take();
    if (this->permits.try_acquire_for(a_while)) this->took();
  }

  [[nodiscard]] bool witness(const moment& now) const {
    return wakes_a_cancelled_waiter(now) && now.last().thread == quitter - 1;
  }
};

// The first waiter wants more than there is, and is stopped; the second wants less.
// The second is served, with no further release.
template <fairness Fairness>
struct greedy_waiter_leaves : with_semaphore<Fairness> {
  stop_source source;

  void thread(unsigned index) {
    if (index == 1) return AQS_CHECK(!this->permits.acquire(source.get_token(), 2));
    if (index == 2) return this->take();
    this->give();
    source.request_stop();
  }

  static bool witness(const moment& now) {
    return cancels(now.last()) && now.is_asleep(2) && now.queues().front().state == 1;
  }
};

// Waits with no time, and with some, run on an empty semaphore while a release would overflow another (JDK-6241823,
// JDK-6941130). The waits fail, the release is refused, and no count changes.
template <fairness Fairness>
struct refusals : with_semaphore<Fairness> {
  void thread(unsigned index) {
    AQS_CHECK(!this->permits.try_acquire_for(std::chrono::seconds(0), 2));
    if (index == 1) return AQS_CHECK(!this->permits.try_acquire_for(a_while, 2));
    this->give();
    AQS_CHECK(is_refused(std::errc::value_too_large, [this] { this->permits.release(this->permits.max()); }));
  }

  static bool witness(const moment& now) {
    return now.last().in("write") && now.last().thread == 0 && !now.last().succeeded &&
           now.another_is_about_to(cancels);
  }
};

// The thread that gets the permits frees the semaphore while a release is returning (glibc 12674).
// Nothing touches the freed memory.
template <fairness Fairness>
struct destroyed_by_woken {
  semaphore<Fairness>* permits = new semaphore<Fairness>(0);
  int releasers;

  explicit destroyed_by_woken(int count) : releasers(count) {}

  void thread(unsigned index) {
    if (index > 0) return permits->release();
    permits->acquire(releasers);
    delete permits;
  }

  static bool witness(const moment& now) { return destructor_finds_a_pin(now.last()); }
};

// One thread drains while another takes one of the permits, or waits for it.
// No permit is taken twice, and a fair drain leaves a waiter's alone.
template <fairness Fairness>
struct drain : with_semaphore<Fairness> {
  void thread(unsigned index) {
    if (index == 1) return this->take();
    this->give(2);
    this->took(this->permits.drain());
    this->give();
  }

  static bool witness(const moment& now) {
    const step& done = now.last();
    const bool drains_two = writes_state(done) && aqs::detail::word::state(done.read) == 2 && done.thread == 0;
    return drains_two && aqs::detail::word::state(done.written) == 0 && now.next(1).in("write");
  }
};

[[maybe_unused]] const std::array registered{
    add_both<drain, 2>("semaphore/drain"),
    add_both<ping_pong, 2>("semaphore/ping_pong"),
    add_both<release_twice, 3>("semaphore/release_twice"),
    add_both<release_leaves_no_mark, 3>("semaphore/release_leaves_no_mark"),
    add<release_wakes_twice<aqs::unfair>, 3>("semaphore/release_wakes_twice_unfair"),
    add<hook_only_reads, 3>("semaphore/hook_only_reads"),
    add_both<two_against_two, 4>("semaphore/two_against_two_staged", {}, true),
    add<two_against_two<aqs::unfair>, 4>("semaphore/two_against_two_unfair", {.deep = true}, false),
    add_both<cancel_during_propagation, 2>("semaphore/only_waiter_cancels", {}, 1U, 1U),
    add_both<cancel_during_propagation, 3>("semaphore/first_cancels", {}, 2U, 1U),
    add_both<cancel_during_propagation, 3>("semaphore/last_cancels", {}, 2U, 2U),
    add<cancel_during_propagation<aqs::unfair>, 4>("semaphore/middle_cancels_unfair", {}, 3U, 2U),
    add_both<greedy_waiter_leaves, 3>("semaphore/greedy_waiter_leaves"),
    add_both<refusals, 2>("semaphore/refusals"),
    add_both<destroyed_by_woken, 2>("semaphore/destroyed_by_woken", {}, 1),
    add_both<destroyed_by_woken, 3>("semaphore/destroyed_by_woken", {}, 2),
};

}  // namespace
}  // namespace scenarios
