// Threads that wait under a lock for what another thread does. Both of our types meet the same peers.
#include <cstdint>
#include <mutex>
#include <string>

#include "harness.hpp"
#include "peers.hpp"
#include "rounds.hpp"
#include "settings.hpp"

namespace bench {
namespace {

template <class T>
concept condition = requires(T& any) { any.notify_one(); };

template <condition Condition>
struct alignas(cache_line) monitor {
  typename Condition::lock_type lock;
  Condition first{lock};
  Condition second{lock};
  std::uint64_t value = 0;
};

enum class notify : std::uint8_t { under_the_lock, after_unlocking, all_under_the_lock };

template <condition Condition, notify When>
struct ping_pong : monitor<Condition> {
  void round(unsigned index, std::uint64_t /*number*/) {
    std::unique_lock hold(this->lock);
    while (this->value != index) this->first.wait();
    this->value = 1 - index;
    if (When == notify::after_unlocking) hold.unlock();
    this->first.notify_one();
  }
};

struct queue_cell {
  unsigned threads;
  unsigned slots;
  unsigned outside = 0;

  [[nodiscard]] std::string label() const {
    return threads_label(threads) + ", " + std::to_string(slots) + " slots" +
           (outside == 0 ? "" : ", work 0/" + std::to_string(outside));
  }
};

/// Half of the threads produce, and half consume.
template <condition Condition, notify When>
struct bounded_queue : monitor<Condition> {
  bool closed = false;
  alignas(cache_line) queue_cell shape;

  explicit bounded_queue(queue_cell chosen) : shape(chosen) {}

  bool move_an_item(bool produces) {
    std::unique_lock hold(this->lock);
    while (!closed && this->value == (produces ? shape.slots : 0)) (produces ? this->first : this->second).wait();
    if (closed) return false;
    this->value = produces ? this->value + 1 : this->value - 1;
    if (When == notify::after_unlocking) hold.unlock();
    Condition& others = produces ? this->second : this->first;
    When == notify::all_under_the_lock ? others.notify_all() : others.notify_one();
    return true;
  }

  void run(worker& self) {
    self.repeat([&] {
      work(shape.outside, self.scratch);
      return move_an_item(self.index % 2 == 0) && !self.should_stop();
    });
    const std::lock_guard hold(this->lock);
    closed = true;
    this->first.notify_all();
    this->second.notify_all();
  }
};

/// Thread 0 notifies all the others, as soon as all of them wait.
template <condition Condition, notify When>
struct broadcast : monitor<Condition> {
  unsigned waiters;
  unsigned waiting = 0;

  explicit broadcast(unsigned count) : waiters(count) {}

  void round(unsigned index, std::uint64_t number) {
    std::unique_lock hold(this->lock);
    if (index == 0) {
      while (waiting < waiters) this->second.wait();
      waiting = 0;
      ++this->value;
      if (When == notify::after_unlocking) hold.unlock();
      return this->first.notify_all();
    }
    if (++waiting == waiters) this->second.notify_one();
    while (this->value == number) this->first.wait();
  }
};

template <condition Condition>
void add_under_the_lock(const std::string& name) {
  using turns = in_rounds<ping_pong<Condition, notify::under_the_lock>>;
  using crowd = in_rounds<broadcast<Condition, notify::under_the_lock>>;
  using queue = bounded_queue<Condition, notify::under_the_lock>;
  const std::string end = '|' + name;
  add<turns>("conditions|ping-pong" + end, 2);
  add<crowd>("conditions|notify_all to 24" + end, 25, 24U);
  add<crowd>("conditions|notify_all to 64" + end, 65, 64U);
  for (const queue_cell shape :
       {queue_cell{2, 4}, queue_cell{4, 4}, queue_cell{12, 4}, queue_cell{8, 16}, queue_cell{6, 16, 500},
        queue_cell{2, 1024}, queue_cell{4, 1024}, queue_cell{12, 1024}})
    add<queue>("bounded queue|" + shape.label().append(end), shape.threads, shape);
  const queue_cell crowded{8, 8};
  add<bounded_queue<Condition, notify::all_under_the_lock>>("bounded queue|" + crowded.label() + ", notify_all" + end,
                                                            crowded.threads, crowded);
  add_in<busy_neighbours, turns>("busy cores|ping-pong" + end, 2);
  add_in<busy_neighbours, crowd>("busy cores|notify_all to 24" + end, 25, 24U);
  for (const queue_cell shape : {queue_cell{4, 4}, queue_cell{8, 16}})
    add_in<busy_neighbours, queue>("busy cores|bounded queue, " + shape.label().append(end), shape.threads, shape);
}

template <condition Condition>
void add_both_ways(const std::string& name) {
  add_under_the_lock<Condition>(name);
  using queue = bounded_queue<Condition, notify::after_unlocking>;
  const queue_cell shape{8, 16};
  const std::string end = ", after unlocking|" + name;
  add<in_rounds<ping_pong<Condition, notify::after_unlocking>>>("conditions|ping-pong" + end, 2);
  add<in_rounds<broadcast<Condition, notify::after_unlocking>>>("conditions|notify_all to 64" + end, 65, 64U);
  add<queue>("bounded queue|" + shape.label() + end, shape.threads, shape);
  add_in<busy_neighbours, queue>("busy cores|bounded queue, " + shape.label() + end, shape.threads, shape);
}

bool add_all() {
  add_under_the_lock<aqs_condition>("aqs condition");
  add_both_ways<aqs_condition_variable>("aqs condition_variable");
  add_both_ways<std_condition>("std");
  add_both_ways<abseil_condition>("Abseil");
  add_both_ways<nsync_condition>("nsync");
  return true;
}

[[maybe_unused]] const bool registered = add_all();

}  // namespace
}  // namespace bench
