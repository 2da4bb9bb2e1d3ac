// What a user of the locks would check first. No scenario is staged, and all keep to the interface of the first
// release, so that they build against any commit.
#include <aqs/aqs.hpp>
#include <aqs/check.hpp>
#include <chrono>
#include <mutex>
#include <shared_mutex>

#include "plans.hpp"

namespace bench {
namespace {

template <aqs::fairness Fairness>
using mutex = aqs::basic_mutex<platform, Fairness>;

template <aqs::fairness Fairness>
struct counter {
  mutex<Fairness> lock;
  var<int> count{0};

  void thread(unsigned /*index*/) {
    const std::lock_guard hold(lock);
    count.store(count.load() + 1);
  }
};

struct timed_lock {
  mutex<aqs::unfair> lock;
  var<int> count{0};

  void thread(unsigned index) {
    if (index == 0 ? !lock.try_lock_for(std::chrono::seconds(1)) : (lock.lock(), false)) return;
    count.store(count.load() + 1);
    lock.unlock();
  }
};

struct readers_and_writer {
  aqs::basic_shared_mutex<platform> lock;
  var<int> data{0};

  void thread(unsigned index) {
    if (index == 0) {
      const std::lock_guard hold(lock);
      return data.store(1);
    }
    const std::shared_lock hold(lock);
    AQS_CHECK(data.load() <= 1);
  }
};

struct one_permit {
  aqs::basic_semaphore<platform> permits{1};
  var<int> count{0};

  void thread(unsigned /*index*/) {
    permits.acquire();
    count.store(count.load() + 1);
    permits.release();
  }
};

struct two_await_one {
  aqs::basic_latch<platform> gate{1};
  var<int> data{0};

  void thread(unsigned index) {
    if (index == 0) return data.store(1), gate.count_down();
    gate.wait();
    AQS_CHECK(data.load() == 1);
  }
};

struct mailbox {
  mutex<aqs::unfair> lock;
  aqs::condition<mutex<aqs::unfair>> changed{lock};
  var<int> letter{0};

  void thread(unsigned index) {
    for (int round = 1; round <= 2; ++round) {
      const std::lock_guard hold(lock);
      while ((letter.load() == 0) != (index == 0)) changed.wait();
      AQS_CHECK(index == 0 || letter.load() == round);
      letter.store(index == 0 ? round : 0);
      changed.notify_one();
    }
  }
};

struct two_rounds {
  aqs::basic_barrier<platform> meeting{2};

  void thread(unsigned /*index*/) {
    for (int round = 0; round < 2; ++round) meeting.arrive_and_wait();
  }
};

/// The relaxed counter passes a message that the seq_cst order knows nothing of.
struct counted_visits {
  mutex<aqs::unfair> lock;
  atomic<int> visits{0};
  var<int> count{0};

  void thread(unsigned /*index*/) {
    for (int round = 0; round < 2; ++round) {
      visits.fetch_add(1, std::memory_order_relaxed);
      const std::lock_guard hold(lock);
      count.store(count.load() + 1);
    }
  }
  void finally() const { AQS_CHECK(visits.load() == 4 && count.load() == 4); }
};

[[maybe_unused]] const bool registered =
    add_scenario<counter<aqs::unfair>, 3>("locks/mutex_3", {weak, sequential}) &&
    add_scenario<counter<aqs::fair>, 3>("locks/fair_mutex_3", {weak}) &&
    add_scenario<timed_lock, 3>("locks/timed_lock_3", {sequential}) &&
    add_scenario<readers_and_writer, 3>("locks/shared_mutex_3", {weak, sequential}) &&
    add_scenario<one_permit, 3>("locks/semaphore_3", {weak}) &&
    add_scenario<two_await_one, 3>("locks/latch_3", {weak}) && add_scenario<mailbox, 2>("locks/condition_2", {weak}) &&
    add_scenario<two_rounds, 2>("locks/barrier_2", {weak}) &&
    add_scenario<counted_visits, 2>("locks/mutex_and_relaxed_counter_2", {weak});

}  // namespace
}  // namespace bench
