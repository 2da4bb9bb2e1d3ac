// Lock-free code and spin locks as their authors would write them, with the weakest orders that are right.
#include <aqs/check.hpp>
#include <array>
#include <atomic>
#include <concepts>

#include "plans.hpp"

namespace bench {
namespace {

constexpr std::memory_order relaxed = std::memory_order_relaxed;
constexpr std::memory_order acquire = std::memory_order_acquire;
constexpr std::memory_order release = std::memory_order_release;
constexpr std::memory_order acq_rel = std::memory_order_acq_rel;

struct ticket_lock {
  atomic<unsigned> next{0};
  atomic<unsigned> serving{0};

  void lock(unsigned /*thread*/) {
    const unsigned ticket = next.fetch_add(1, relaxed);
    while (serving.load(acquire) != ticket) yield();
  }
  void unlock(unsigned /*thread*/) { serving.store(serving.load(relaxed) + 1, release); }
};

struct test_and_test_and_set_lock {
  atomic<bool> is_held{false};

  void lock(unsigned /*thread*/) {
    do {
      while (is_held.load(relaxed)) yield();
    } while (is_held.exchange(true, acquire));
  }
  void unlock(unsigned /*thread*/) { is_held.store(false, release); }
};

struct test_and_set_lock {
  atomic<bool> is_held{false};

  void lock(unsigned /*thread*/) {
    while (is_held.exchange(true, acquire)) yield();
  }
  void unlock(unsigned /*thread*/) { is_held.store(false, release); }
};

struct sleeping_lock {
  static constexpr int held = 1;
  static constexpr int awaited = 2;
  atomic<int> word{0};

  void lock(unsigned /*thread*/) {
    if (int free = 0; word.compare_exchange_strong(free, held, acquire, relaxed)) return;
    while (word.exchange(awaited, acquire) != 0) word.wait(awaited, relaxed);
  }
  void unlock(unsigned /*thread*/) {
    if (word.exchange(0, release) == awaited) word.notify_one();
  }
};

struct mcs_lock {
  struct node {
    atomic<node*> next{nullptr};
    atomic<bool> must_wait{false};
  };
  std::array<node, max_threads> nodes;
  atomic<node*> tail{nullptr};

  void lock(unsigned thread) {
    node& own = nodes.at(thread);
    own.next.store(nullptr, relaxed);
    own.must_wait.store(true, relaxed);
    node* const before = tail.exchange(&own, acq_rel);
    if (before == nullptr) return;
    before->next.store(&own, release);
    while (own.must_wait.load(acquire)) yield();
  }
  void unlock(unsigned thread) {
    node& own = nodes.at(thread);
    node* after = own.next.load(acquire);
    if (node* last = &own; after == nullptr && tail.compare_exchange_strong(last, nullptr, release, relaxed)) return;
    while (after == nullptr && (after = own.next.load(acquire)) == nullptr) yield();
    after->must_wait.store(false, release);
  }
};

template <std::default_initializable Lock, int Threads>
struct each_locks_once {
  Lock guard;
  var<int> count{0};

  void thread(unsigned index) {
    guard.lock(index);
    count.store(count.load() + 1);
    guard.unlock(index);
  }
  void finally() { AQS_CHECK(count.load() == Threads); }
};

/// Treiber's. Threads of even index push, and the others pop. No node is freed before the end.
struct stack {
  struct node {
    var<unsigned> value{0};
    var<node*> below{nullptr};
  };
  std::array<node, max_threads> nodes;
  atomic<node*> top{nullptr};
  std::array<var<unsigned>, max_threads> popped;

  void thread(unsigned index) {
    node* seen = top.load(acquire);
    if (index % 2 == 0) {
      node& own = nodes.at(index);
      own.value.store(1U << index);
      do {
        own.below.store(seen);
      } while (!top.compare_exchange_weak(seen, &own, release, relaxed));
      return;
    }
    while (seen != nullptr && !top.compare_exchange_weak(seen, seen->below.load(), acquire)) {
    }
    if (seen != nullptr) popped.at(index).store(seen->value.load());
  }

  void finally() {
    unsigned all = 0;
    unsigned pushed = 0;
    for (const var<unsigned>& each : popped) all += each.load();
    for (const node* each = top.load(); each != nullptr; each = each->below.load()) all += each->value.load();
    for (const node& each : nodes) pushed += each.value.load();
    AQS_CHECK(all == pushed);
  }
};

/// Thread 0 writes twice, and each of the others reads once.
struct sequence_lock {
  atomic<unsigned> version{0};
  atomic<unsigned> left{0};
  atomic<unsigned> right{0};

  void thread(unsigned index) { index == 0 ? (write(1), write(2)) : read(); }

  void write(unsigned value) {
    const unsigned before = version.load(relaxed);
    version.store(before + 1, relaxed);
    fence(release);
    left.store(value, relaxed);
    right.store(value, relaxed);
    version.store(before + 2, release);
  }

  void read() const {
    for (;; yield()) {
      const unsigned before = version.load(acquire);
      if (before % 2 == 1) continue;
      const unsigned one = left.load(relaxed);
      const unsigned other = right.load(relaxed);
      fence(acquire);
      if (version.load(relaxed) == before) return AQS_CHECK(one == other);
    }
  }
};

struct relaxed_counter {
  atomic<int> count{0};

  void thread(unsigned /*index*/) {
    for (int round = 0; round < 3; ++round) count.fetch_add(1, relaxed);
  }
  void finally() const { AQS_CHECK(count.load() == 12); }
};

[[maybe_unused]] const bool registered =
    add_scenario<each_locks_once<ticket_lock, 6>, 6>("lock_free/ticket_lock_6", {weak, sequential}) &&
    add_scenario<each_locks_once<test_and_test_and_set_lock, 6>, 6>("lock_free/ttas_lock_6") &&
    add_scenario<each_locks_once<test_and_set_lock, 6>, 6>("lock_free/tas_lock_6") &&
    add_scenario<each_locks_once<sleeping_lock, 4>, 4>("lock_free/sleeping_lock_4") &&
    add_scenario<each_locks_once<mcs_lock, 6>, 6>("lock_free/mcs_lock_6") &&
    add_scenario<stack, 6>("lock_free/stack_6") && add_scenario<sequence_lock, 4>("lock_free/sequence_lock_4") &&
    add_scenario<relaxed_counter, 4>("lock_free/relaxed_counter_4");

}  // namespace
}  // namespace bench
