// A latch's waiters write nothing, and most of its releases free nobody.
#include <array>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

using latch = aqs::basic_latch<platform>;

// One thread opens the latch while the others arrive at it.
// All get through, and see what was written before it opened.
struct opens_for_all {
  latch gate{1};
  critical_section section;

  void thread(unsigned index) {
    if (index == 0) {
      section.write();
      return gate.count_down();
    }
    gate.wait();
    section.read();
  }

  void finally() const { check_nobody_waits(gate); }
  static bool witness(const moment& now) { return gives_permit(now.last()) && now.last().thread == now.threads() - 2; }
};

// A count-down that leaves the latch shut has taken the flag, when the one that opens it goes by.
// The first of them wakes the waiter after all.
struct racing_count_downs {
  latch gate{2};
  bool waiter_counts;

  explicit racing_count_downs(bool too) : waiter_counts(too) {}

  void thread(unsigned index) {
    if (index > 0) return gate.count_down();
    if (!waiter_counts) return gate.wait();
    static_cast<void>(gate.wait_for(a_while));
    gate.arrive_and_wait();
  }

  void finally() const { AQS_CHECK(gate.count() == 0); }
  static bool witness(const moment& now) { return now.last().in("put_flag_back") && !now.last().succeeded; }
};

// A waiter gives up, in front of another, as the latch opens.
// The other gets through.
struct waiter_gives_up {
  latch gate{1};

  waiter_gives_up() { give_a_head(gate); }

  void thread(unsigned index) {
    if (index == 0) return gate.count_down();
    take_turn(index);
    if (index == 2) return gate.wait();
    if (gate.wait_for(a_while)) AQS_CHECK(gate.try_wait());
  }

  void finally() const { check_nobody_waits(gate); }
  static bool witness(const moment& now) { return wakes_a_cancelled_waiter(now); }
};

// The first waiter through frees the latch, while the count-down is returning and the second waiter is still leaving.
// Nothing touches the freed memory.
struct destroyed_by_woken {
  latch* gate = new latch(1);
  unsigned waiters;

  explicit destroyed_by_woken(unsigned count) : waiters(count) {}

  void thread(unsigned index) const {
    if (index == 0) {
      if (waiters == 2) {
        while (gate->queue_length() < 2) yield();
      }
      return gate->count_down();
    }
    take_turn(index);
    gate->wait();
    if (index == 1) delete gate;
  }

  static bool witness(const moment& now) {
    return now.threads() == 2 ? destructor_finds_a_pin(now.last()) : destructor_finds_a_guest(now.last());
  }
};

// One arrival frees the latch while another, which has counted down, has yet to look at it again.
// Nothing touches the freed memory.
struct destroyed_by_an_arrival {
  latch* gate = new latch(2);

  void thread(unsigned index) const {
    gate->arrive_and_wait();
    if (index == 0) delete gate;
  }

  static bool witness(const moment& now) {
    return now.last().what == operation::yield && now.next(1).is(operation::load, field::word);
  }
};

// A wait has found the latch shut, and has not queued yet, when another thread opens and frees it.
// Nothing touches the freed memory.
struct destroyed_under_a_spinner {
  latch* gate = new latch(1);
  bool was_turned_away = false;

  void observe(const moment& now) {
    was_turned_away = was_turned_away || (now.last().thread == 1 && now.last().on == field::word);
  }

  void thread(unsigned index) const {
    if (index == 1) return choose(2) == 0 ? gate->wait() : static_cast<void>(gate->wait_for(a_while));
    while (!was_turned_away) yield();
    gate->count_down();
    delete gate;
  }

  static bool witness(const moment& now) { return destructor_finds_a_guest(now.last()) && now.nodes().empty(); }
};

// Stop is requested just after the latch has opened, under a wait or an arrival that had begun.
// The call gives true.
struct stopped_after_opening {
  latch gate{2};
  stop_source source;
  bool has_begun = false;

  void observe(const moment& now) { has_begun = has_begun || (now.last().thread == 1 && now.last().on == field::word); }

  void thread(unsigned index) {
    if (index == 1)
      return AQS_CHECK(choose(2) == 0 ? gate.wait(source.get_token()) : gate.arrive_and_wait(source.get_token()));
    while (!has_begun) yield();
    gate.count_down(2);
    source.request_stop();
  }

  static bool witness(const moment& now) { return cancels(now.last()); }
};

// An allocation fails in arrive_and_wait, while another thread counts down, or first races it for the dummy head.
// A call that throws has not counted.
struct allocation_fails {
  aqs::basic_latch<scarce_platform> gate{2};
  bool failed = false;

  void thread(unsigned index) {
    if (index == 0 && choose(2) == 1) AQS_CHECK(!gate.wait_for(a_while));
    if (index == 0) return gate.count_down();
    try {
      gate.arrive_and_wait();
    } catch (const std::bad_alloc&) {
      failed = true;
    }
  }

  void finally() const { AQS_CHECK(gate.count() == (failed ? 1 : 0)); }
  [[nodiscard]] bool witness() const { return failed; }
};

/// A clock that the futex cannot sleep on. Each reading may find that it has reached 1 s.
struct foreign_clock {
  using duration = std::chrono::seconds;
  using rep = duration::rep;
  using period = duration::period;
  using time_point = std::chrono::time_point<foreign_clock>;
  [[maybe_unused]] static constexpr bool is_steady = false;

  static time_point now() { return time_point(duration(choose(2))); }
};

// A wait until a time on the steady clock, and one on a foreign clock, race the opening.
// Neither says that the latch is open before it is.
struct other_clocks {
  latch gate{1};

  void thread(unsigned index) {
    if (index == 0) return gate.count_down();
    const bool is_open = choose(2) == 0 ? gate.wait_until(foreign_clock::time_point(a_while))
                                        : gate.wait_until(std::chrono::steady_clock::time_point(a_while));
    AQS_CHECK(!is_open || gate.try_wait());
  }

  static bool witness(const moment& now) { return wakes_a_cancelled_waiter(now); }
};

[[maybe_unused]] const std::array registered{
    add<destroyed_by_an_arrival, 2>("latch/destroyed_by_an_arrival"),
    add<destroyed_under_a_spinner, 2>("latch/destroyed_under_a_spinner"),
    add<stopped_after_opening, 2>("latch/stopped_after_opening"),
    add<allocation_fails, 2>("latch/allocation_fails"),
    add<other_clocks, 2>("latch/other_clocks"),
    add<opens_for_all, 2>("latch/opens_for_all"),
    add<opens_for_all, 3>("latch/opens_for_all"),
    add<racing_count_downs, 2>("latch/racing_count_downs", {}, true),
    add<racing_count_downs, 3>("latch/racing_count_downs", {}, false),
    add<waiter_gives_up, 2>("latch/waiter_gives_up"),
    add<waiter_gives_up, 3>("latch/waiter_gives_up"),
    add<destroyed_by_woken, 2>("latch/destroyed_by_woken", {}, 1U),
    add<destroyed_by_woken, 3>("latch/destroyed_by_woken", {}, 2U),
};

}  // namespace
}  // namespace scenarios
