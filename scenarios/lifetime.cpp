// Life without a garbage collector. Every scenario of every family also ends with a leak check.
#include <array>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

// The reference-count idiom: the last thread to unlock frees the lock, while earlier unlocks may not have returned.
// Nothing touches the freed memory.
template <fairness Fairness>
struct destroy_after_unlock {
  struct counted {
    mutex<Fairness> lock;
    var<unsigned> references{0, "references"};
  };
  counted* shared = new counted;
  bool one_is_timed;

  destroy_after_unlock(unsigned threads, bool timed) : one_is_timed(timed) {
    give_a_head(shared->lock);
    shared->references.store(threads);
    shared->lock.lock();
  }

  void thread(unsigned index) {
    const bool holds = index == 0 || (index == 1 && one_is_timed && shared->lock.try_lock_for(a_while));
    if (!holds) shared->lock.lock();
    const unsigned left = shared->references.load() - 1;
    shared->references.store(left);
    shared->lock.unlock();
    if (left == 0) delete shared;
  }

  static bool witness(const moment& now) { return destructor_finds_a_pin(now.last()); }
};

// A release hook updates the state by a function that reads a member, and the thread it lets through frees the object.
// The function is not called again after the write.
struct update_reads_a_member {
  struct bounded : aqs::synchronizer<bounded, platform> {
    var<int> capacity{1, "capacity"};

    static int try_acquire_shared(aqs::detail::state auto& permits, int /*unused*/) {
      return permits.compare_and_set(1, 0) ? 0 : -1;
    }
    bool try_release_shared(aqs::detail::state auto& permits, int given) {
      permits.update([this, given](int free) { return std::min(free + given, capacity.load()); });
      return true;
    }
  };
  bounded* shared = new bounded;

  /// The destructor would wait for a hook's first release whatever it did.
  update_reads_a_member() {
    shared->release_shared(1);
    shared->acquire_shared(1);
  }

  void thread(unsigned index) const {
    if (index == 0) return static_cast<void>(shared->release_shared(1));
    shared->acquire_shared(1);
    delete shared;
  }

  static bool witness(const moment& now) { return destructor_finds_a_pin(now.last()); }
};

// A release hook writes an atomic of its own and not the state, and the thread it lets through frees the object.
// Nothing touches the freed memory.
struct state_elsewhere {
  struct event : aqs::synchronizer<event, platform> {
    atomic<bool> is_set{false, "is_set"};

    int try_acquire_shared(aqs::detail::state auto& /*state*/, int /*unused*/) const { return is_set.load() ? 1 : -1; }
    bool try_release_shared(aqs::detail::state auto& /*state*/, int /*unused*/) { return is_set.store(true), true; }
  };
  event* shared = new event;

  void thread(unsigned index) const {
    if (index == 0) return static_cast<void>(shared->release_shared(1));
    shared->acquire_shared(1);
    delete shared;
  }

  static bool witness(const moment& now) { return destructor_finds_a_guest(now.last()); }
};

// A release hook calls exit(), which runs the destructor, while another thread is in a release of its own.
// The destructor waits for that thread alone. (Only its body runs here.)
struct hook_exits : aqs::synchronizer<hook_exits, platform> {
  bool try_release_shared(aqs::detail::state auto& /*state*/, int exits) {
    if (exits != 0) insides(*this).see_guests_off();
    return false;
  }

  void thread(unsigned index) {
    release_shared(static_cast<int>(index));
    AQS_CHECK(platform::innermost_hook() == nullptr);
  }

  static bool witness(const moment& now) { return destructor_finds_a_guest(now.last()); }
};

// The holder asks who waits, while another thread queues.
// It allocates nothing under its pin: operator new may wait for a lock, and a pinned thread must not.
struct query_allocates : with_held_lock<mutex<aqs::unfair>> {
  bool is_pinned = false;
  bool has_allocated_under_it = false;

  void thread(unsigned index) {
    if (index == 1) return lock_and_visit();
    AQS_CHECK(lock.queued_threads().size() <= 1 && !has_allocated_under_it);
    visit_and_unlock();
  }

  void observe(const moment& now) {
    if (now.last().thread != 0) return;
    if (now.last().on == field::word) is_pinned = now.last().in("pin");
    has_allocated_under_it = has_allocated_under_it || (is_pinned && now.last().what == operation::allocate);
  }

  static bool witness(const moment& now) { return now.last().thread == 0 && now.last().what == operation::allocate; }
};

/// Fails if too many nodes ever exist at once, or are in the queue at once.
template <fairness Fairness>
struct with_node_limit : with_lock_held_throughout<mutex<Fairness>> {
  std::size_t most_alive;
  std::size_t most_queued;
  bool too_many = false;

  with_node_limit(std::size_t alive, std::size_t queued) : most_alive(alive), most_queued(queued) {}

  void observe(const moment& now) {
    if (swaps_tail(now.last()) && (now.nodes().size() > most_alive || now.queues().front().chain.size() > most_queued))
      too_many = true;
  }

  void finally() {
    AQS_CHECK(!too_many);
    with_lock_held_throughout<mutex<Fairness>>::finally();
  }

  static bool witness(const moment& now) {
    return now.last().what == operation::yield && now.last().in("wait_for_room");
  }
};

// One thread times out four times while another, which may stall anywhere, walks the queue (JDK-6460501).
// Beside the head, there is never more than one node.
template <fairness Fairness>
struct stalled_query : with_node_limit<Fairness> {
  stalled_query() : with_node_limit<Fairness>(2, 2) {}

  void thread(unsigned index) {
    if (index == 0) return AQS_CHECK(this->lock.queue_length() <= 1);
    for (int round = 0; round < 4; ++round) time_out_on(this->lock);
  }
};

// Two threads keep timing out, each queueing behind the other just before that one gives up (JDK-6460501).
// Cancelled nodes do not pile up in the queue: of the seven nodes made, at most five are in it at once.
template <fairness Fairness>
struct leapfrog : with_node_limit<Fairness> {
  leapfrog() : with_node_limit<Fairness>(7, 5) {}

  void thread(unsigned /*index*/) {
    // The game ends for a thread that finds nobody to queue behind.
    for (int round = 0; round < 3 && (round == 0 || this->lock.has_queued_threads()); ++round) time_out_on(this->lock);
  }
};

// One query has to wait for a backlog that a release, stalled with its pin, keeps from being freed.
// The query ends, and nothing is freed under the release.
template <fairness Fairness>
struct query_under_backlog : with_held_lock<mutex<Fairness>> {
  void thread(unsigned index) {
    if (index > 0) this->lock.lock();
    if (index == 1) AQS_CHECK(this->lock.queue_length() < 2);
    this->visit_and_unlock();
  }

  static bool witness(const moment& now) { return now.last().what == operation::yield && now.last().in("for_each"); }
};

// A global lock's destructor runs at exit while other threads still use the lock.
// It goes on working. (Its atomics outlive their destructors in production; here only the body runs.)
template <fairness Fairness>
struct destroyed_at_exit : with_held_lock<mutex<Fairness>> {
  unsigned exiting;

  explicit destroyed_at_exit(unsigned who) : exiting(who) {}

  void thread(unsigned index) {
    if (index == exiting) insides(this->lock).shut_down();
    if (index == 0) this->visit_and_unlock();
    if (index == 1) this->lock_and_visit();
  }

  static bool witness(const moment& now) {
    return now.last().in("dismantle") && now.last().succeeded && now.another_is_about_to(swaps_tail);
  }
};

// That destructor runs while two neighbours give up, and takes the queue from under the slower one.
// Both return.
template <fairness Fairness>
struct destroyed_among_quitters : with_lock_held_throughout<mutex<Fairness>> {
  void thread(unsigned index) {
    take_turn(index);
    if (index > 0) return time_out_on(this->lock);
    await_parked(2);
    insides(this->lock).shut_down();
  }

  static bool witness(const moment& now) {
    return now.last().in("trim") && now.last().on == field::tail && now.last().read == 0;
  }
};

// The node or the dummy head cannot be allocated.
// The call throws with nothing changed, and the other threads are served.
template <fairness Fairness>
struct allocation_fails : with_lock<aqs::basic_mutex<scarce_platform, Fairness>> {
  bool failed = false;

  allocation_fails() { this->lock.lock(); }

  void thread(unsigned index) {
    if (index == 0) return this->visit_and_unlock();
    try {
      this->lock_and_visit();
    } catch (const std::bad_alloc&) {
      AQS_CHECK(!this->lock.held_by_current_thread());
      failed = true;
    }
  }

  [[nodiscard]] bool witness() const { return failed; }
};

// A waiter times out, and the one in front of it gives up before it has begun to cancel.
// It clears that node away first, or waiters that give up one after another could pile up dead nodes without end.
template <fairness Fairness>
struct dead_run : with_lock_held_throughout<mutex<Fairness>> {
  /// For each thread, as of the last pin that it took.
  std::array<bool, 2> found_a_dead_node{};
  bool has_left_one = false;

  void thread(unsigned /*index*/) { time_out_on(this->lock); }

  void observe(const moment& now) {
    const step& done = now.last();
    const bool pins = takes_a_pin(done);
    if (!pins && !cancels(done)) return;
    const bool is_behind_one = is_behind_a_dead_node(now);
    if (pins) found_a_dead_node.at(done.thread) = is_behind_one;
    has_left_one |= !pins && is_behind_one && found_a_dead_node.at(done.thread);
  }

  void finally() {
    AQS_CHECK(!has_left_one);
    with_lock_held_throughout<mutex<Fairness>>::finally();
  }

  [[nodiscard]] bool witness(const moment& now) const {
    return cancels(now.last()) && found_a_dead_node.at(now.last().thread);
  }
};

[[maybe_unused]] const std::array registered{
    add_both<dead_run, 2>("lifetime/dead_run"),
    add_both<destroy_after_unlock, 2>("lifetime/destroy_after_unlock", {}, 2U, false),
    add_both<destroy_after_unlock, 3>("lifetime/destroy_after_unlock", {}, 3U, false),
    add_both<destroy_after_unlock, 2>("lifetime/destroy_after_timeout", {.reuse_addresses = true}, 2U, true),
    add_both<destroy_after_unlock, 3>("lifetime/destroy_after_timeout", {}, 3U, true),
    add<update_reads_a_member, 2>("lifetime/update_reads_a_member"),
    add<state_elsewhere, 2>("lifetime/state_elsewhere"),
    add<hook_exits, 2>("lifetime/hook_exits"),
    add<query_allocates, 2>("lifetime/query_allocates"),
    add_both<stalled_query, 2>("lifetime/stalled_query", {.reuse_addresses = true}),
    add_scenario<leapfrog<aqs::fair>, 2>("lifetime/leapfrog_fair_2",
                                         {{{.memory_limit = std::size_t{14} << 30U}, true}}),
    add_both<query_under_backlog, 3>("lifetime/query_under_backlog"),
    add_both<destroyed_at_exit, 2>("lifetime/destroyed_at_exit", {}, 0U),
    add_both<destroyed_at_exit, 3>("lifetime/destroyed_at_exit", {}, 2U),
    add<destroyed_among_quitters<aqs::fair>, 3>("lifetime/destroyed_among_quitters"),
    add_both<allocation_fails, 2>("lifetime/allocation_fails"),
    add_both<allocation_fails, 3>("lifetime/allocation_fails"),
};

}  // namespace
}  // namespace scenarios
