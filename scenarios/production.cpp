// The four families' races on aqs::mutex as it ships: std::atomic, the futex parker, the spinner and the standard's
// stop tokens. This file is built with aqs::instrument.
#include <sys/single_threaded.h>

#include <aqs/check.hpp>
#include <aqs/mutex.hpp>
#include <bit>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <stop_token>
#include <string>
#include <system_error>
#include <thread>

namespace scenarios::production {
namespace {

using aqs::check::moment;
using aqs::check::node_status;
using aqs::check::operation;
using aqs::check::step;

constexpr std::chrono::seconds a_while{1};

template <aqs::fairness Fairness>
struct with_lock {
  aqs::basic_mutex<aqs::native_platform, Fairness> lock;
  int visits = 0;  ///< Plain, so that two holders are a data race.

  void visit_and_unlock() {
    ++visits;
    lock.unlock();
  }

  void lock_and_visit() {
    lock.lock();
    visit_and_unlock();
  }

  bool visit_unless_timed_out() { return lock.try_lock_for(a_while) && (visit_and_unlock(), true); }

  void finally() {
    AQS_CHECK(!lock.has_queued_threads());
    AQS_CHECK(lock.try_lock());
    lock.unlock();
  }

  // A std::atomic does not say which field it is, but a node is in the same heap as the scenario, and not inside it.
  [[nodiscard]] bool is_in_a_node(std::uint64_t address) const {
    constexpr std::uint64_t heap_size = std::uint64_t{16} << 20U;
    const std::uint64_t offset = address - std::bit_cast<std::uintptr_t>(this);
    return offset >= sizeof(*this) + 64 && offset < heap_size;
  }

  [[nodiscard]] bool fails_to_link(const step& last) const {
    return last.what == operation::compare_exchange && !last.succeeded && is_in_a_node(last.written);
  }

  [[nodiscard]] bool clears_signal(const step& last) const {
    return last.what == operation::compare_exchange && last.succeeded &&
           is_in_a_node(std::bit_cast<std::uintptr_t>(last.address)) &&
           last.read == static_cast<std::uint64_t>(node_status::signal) &&
           last.written == static_cast<std::uint64_t>(node_status::initial);
  }
};

template <aqs::fairness Fairness>
struct with_held_lock : with_lock<Fairness> {
  with_held_lock() { this->lock.lock(); }
};

// The release comes at every point between a waiter's failed try and its sleep on the futex.
// The waiter is served.
template <aqs::fairness Fairness>
struct release_before_park : with_held_lock<Fairness> {
  void thread(unsigned index) { index == 0 ? this->visit_and_unlock() : this->lock_and_visit(); }
  [[nodiscard]] bool witness(const moment& now) const { return now.is_asleep(1); }
};

// The holder releases and locks again, just as the waiter relies on SIGNAL.
// Whoever clears SIGNAL wakes the waiter, and one that loses the lock is woken again.
template <aqs::fairness Fairness>
struct set_against_clear : with_held_lock<Fairness> {
  void thread(unsigned index) {
    if (index == 0) this->visit_and_unlock();
    this->lock_and_visit();
  }

  [[nodiscard]] bool witness(const moment& now) const {
    return now.last().thread == 0 && this->clears_signal(now.last()) && !now.is_asleep(1);
  }
};

// The holder is back before the waiter that it has woken, which finds by the clock that it is overdue.
// The holder's next try leaves the lock to it.
struct overtaken_waiter : with_held_lock<aqs::unfair> {
  void thread(unsigned index) {
    if (index == 1) return lock_and_visit();
    visit_and_unlock();
    lock_and_visit();
    if (lock.try_lock()) visit_and_unlock();
  }

  static bool witness(const moment& now) {
    const step& last = now.last();
    return last.thread == 0 && last.what == operation::compare_exchange && !last.succeeded &&
           last.read == aqs::detail::word::overdue;
  }
};

// A process that has had one thread locks with plain stores, and starts its first thread while it holds the lock.
// That thread waits, and is woken. The scenario plays glibc's part, since the checker's own process has threads.
template <aqs::fairness Fairness>
struct first_thread_finds_it_held : with_lock<Fairness> {
  bool was_stored = false;

  void thread(unsigned /*index*/) {
    ::__libc_single_threaded = 1;
    this->lock_and_visit();
    this->lock.lock();
    const bool refuses = refuses_its_holder();
    ::__libc_single_threaded = 0;
    AQS_CHECK(refuses);
    const std::jthread first([this] { this->lock_and_visit(); });
    this->visit_and_unlock();
  }

  bool refuses_its_holder() {
    try {
      this->lock.lock();
    } catch (const std::system_error&) {
      return true;
    }
    return false;
  }

  void observe(const moment& now) {
    const step& last = now.last();
    was_stored |= last.what == operation::store && last.address == &this->lock && last.written == 1;
  }
  [[nodiscard]] bool witness(const moment& now) const { return was_stored && now.is_asleep(1); }
};

// Two threads queue at once, and one loses the swap of the head or the tail.
// No node is lost.
template <aqs::fairness Fairness>
struct racing_enqueuers : with_held_lock<Fairness> {
  void thread(unsigned index) { index == 0 ? this->visit_and_unlock() : this->lock_and_visit(); }
  [[nodiscard]] bool witness(const moment& now) const { return this->fails_to_link(now.last()); }
};

// An earlier waiter has left SIGNAL on the head, and the release comes between a swap of the tail and its link.
// The walk back from the tail is safe, and the waiter is served.
template <aqs::fairness Fairness>
struct release_in_window : with_held_lock<Fairness> {
  release_in_window() {
    std::jthread([this] { AQS_CHECK(!this->lock.try_lock_for(a_while)); }).join();
  }

  void thread(unsigned index) { index == 0 ? this->visit_and_unlock() : this->lock_and_visit(); }

  [[nodiscard]] bool witness(const moment& now) const {
    const step link = now.next(1);
    const auto address = std::bit_cast<std::uintptr_t>(link.address);
    // prev is a node's first member.
    const bool is_about_to_link = link.what == operation::store && this->is_in_a_node(link.written) &&
                                  this->is_in_a_node(address) && address % alignof(std::max_align_t) != 0;
    return now.last().thread == 0 && this->clears_signal(now.last()) && is_about_to_link;
  }
};

// The release picks a waiter that is just timing out.
// It has the lock or has left the queue, and its node is freed once.
template <aqs::fairness Fairness>
struct timeout_against_release : with_held_lock<Fairness> {
  bool has_timed_out = false;

  void thread(unsigned index) {
    if (index == 0) return this->visit_and_unlock();
    has_timed_out = !this->visit_unless_timed_out();
  }

  [[nodiscard]] bool witness() const { return has_timed_out; }
};

// Stop is requested at any point of a wait, and then the lock is released.
// A request that came first is honoured, and the standard's callback never meets a freed node.
template <aqs::fairness Fairness>
struct stop_against_release : with_held_lock<Fairness> {
  std::stop_source source;
  bool was_stopped_while_waiting = false;

  void thread(unsigned index) {
    if (index == 0) {
      source.request_stop();
      return this->visit_and_unlock();
    }
    const bool was_stopped = source.stop_requested();
    if (this->lock.lock(source.get_token())) {
      AQS_CHECK(!was_stopped);
      return this->visit_and_unlock();
    }
    AQS_CHECK(source.stop_requested());
    was_stopped_while_waiting = !was_stopped;
  }

  [[nodiscard]] bool witness() const { return was_stopped_while_waiting; }
};

// In a line of two parked waiters, the first is stopped as the holder releases.
// The second is served.
template <aqs::fairness Fairness>
struct first_of_a_line_stops : with_held_lock<Fairness> {
  std::stop_source source;
  bool was_stopped = false;

  void thread(unsigned index) {
    if (index == 1) {
      was_stopped = !this->lock.lock(source.get_token());
      return was_stopped ? void() : this->visit_and_unlock();
    }
    aqs::check::await_parked(index == 0 ? 2 : 1);
    if (index == 2) return this->lock_and_visit();
    source.request_stop();
    this->visit_and_unlock();
  }

  [[nodiscard]] bool witness() const { return was_stopped; }
};

// Only the stop can end the wait, since the holder joins the waiter before it releases.
// The request wakes the waiter from the futex.
template <aqs::fairness Fairness>
struct stop_wakes_the_waiter : with_held_lock<Fairness> {
  void thread(unsigned /*index*/) {
    {
      const std::jthread waiter([this](const std::stop_token& stop) { AQS_CHECK(!this->lock.lock(stop)); });
    }
    this->visit_and_unlock();
  }

  [[nodiscard]] bool witness(const moment& now) const { return now.is_asleep(1); }
};

template <template <aqs::fairness> class Scenario, unsigned Threads>
void add(const std::string& name, unsigned in_all = Threads, bool deep = false) {
  const std::string count = std::to_string(in_all);
  aqs::check::add_scenario<Scenario<aqs::unfair>, Threads>("production/" + name + "_unfair_" + count, {{.deep = deep}});
  aqs::check::add_scenario<Scenario<aqs::fair>, Threads>("production/" + name + "_fair_" + count, {{.deep = deep}});
}

[[maybe_unused]] const bool added = [] {
  add<release_before_park, 2>("release_before_park");
  add<set_against_clear, 2>("set_against_clear");
  aqs::check::add_scenario<overtaken_waiter, 2>("production/overtaken_waiter_2");
  add<release_in_window, 2>("release_in_window");
  add<racing_enqueuers, 3>("racing_enqueuers", 3, true);
  add<timeout_against_release, 2>("timeout_against_release");
  add<first_of_a_line_stops, 3>("first_of_a_line_stops");
  add<stop_against_release, 2>("stop_against_release");
  add<stop_wakes_the_waiter, 1>("stop_wakes_the_waiter", 2);
  add<first_thread_finds_it_held, 1>("first_thread_finds_it_held", 2);
  return true;
}();

}  // namespace
}  // namespace scenarios::production
