// Threads that wait for each other: semaphores, conditions, latches and barriers.
#include <array>
#include <latch>
#include <limits>
#include <optional>

#include "harness.hpp"
#include "peers.hpp"
#include "settings.hpp"

namespace bench {
namespace {

template <class T>
concept semaphore = requires(T& any) { any.acquire(); };
template <class T>
concept condition = requires(T& any) { any.notify_one(); };
template <class T>
concept meeting = requires(T& any) { any.arrive_and_wait(); };

/// Threads that depend on each other must stop together. Thread 0 names the last round, at a time
/// when nobody can have finished it.
class last_round {
 public:
  /// Call before the round's operation. Gives false for the last one.
  bool goes_on(const worker& self, std::uint64_t round) {
    if (self.index == 0 && self.should_stop() && last_ > round + 2) last_ = round + 2;
    return round < last_.load(std::memory_order_relaxed);
  }

 private:
  alignas(cache_line) std::atomic<std::uint64_t> last_ = std::numeric_limits<std::uint64_t>::max();
};

template <class T>
concept round_based = requires(T& shared) { shared.round(0U, std::uint64_t{0}); };

template <round_based Rounds>
struct in_rounds : Rounds {
  using Rounds::Rounds;
  last_round end;

  void run(worker& self) {
    std::uint64_t number = 0;
    self.repeat([&] {
      const bool more = end.goes_on(self, number);
      this->round(self.index, number++);
      return more;
    });
  }
};

template <semaphore Semaphore>
struct alignas(cache_line) pool {
  Semaphore permits;
  unsigned length;

  pool(int count, unsigned amount) : permits(count), length(amount) {}

  void run(worker& self) {
    self.repeat([&, amount = length] {
      permits.acquire();
      work(amount, self.scratch);
      permits.release();
      work(amount, self.scratch);
      return !self.should_stop();
    });
  }
};

template <semaphore Semaphore>
struct semaphore_ping_pong {
  alignas(cache_line) Semaphore ping{1};
  alignas(cache_line) Semaphore pong{0};

  void round(unsigned index, std::uint64_t /*number*/) {
    (index == 0 ? ping : pong).acquire();
    (index == 0 ? pong : ping).release();
  }
};

template <condition Condition>
struct alignas(cache_line) monitor {
  typename Condition::lock_type lock;
  Condition first{lock};
  Condition second{lock};
  std::uint64_t value = 0;
};

enum class notify : bool { under_the_lock, after_unlocking };

template <condition Condition, notify When = notify::under_the_lock>
struct condition_ping_pong : monitor<Condition> {
  void round(unsigned index, std::uint64_t /*number*/) {
    std::unique_lock hold(this->lock);
    while (this->value != index) this->first.wait();
    this->value = 1 - index;
    if (When == notify::after_unlocking) hold.unlock();
    this->first.notify_one();
  }
};

/// Four producers, four consumers and 16 slots.
template <condition Condition, notify When = notify::under_the_lock>
struct bounded_queue : monitor<Condition> {
  bool closed = false;

  void run(worker& self) {
    const bool produces = self.index % 2 == 0;
    self.repeat([&] {
      std::unique_lock hold(this->lock);
      while (!closed && this->value == (produces ? 16 : 0)) (produces ? this->first : this->second).wait();
      if (closed) return false;
      this->value = produces ? this->value + 1 : this->value - 1;
      const bool closes = closed = self.should_stop();
      if (When == notify::after_unlocking) hold.unlock();
      (produces ? this->second : this->first).notify_one();
      if (!closes) return true;
      this->first.notify_all();
      this->second.notify_all();
      return false;
    });
  }
};

/// Thread 0 notifies 64 waiters, as soon as all of them wait.
template <condition Condition, notify When = notify::under_the_lock>
struct broadcast : monitor<Condition> {
  static constexpr unsigned waiters = 64;
  unsigned waiting = 0;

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

template <meeting Barrier>
struct barrier_rounds {
  Barrier barrier;

  explicit barrier_rounds(unsigned parties) : barrier(parties) {}
  void round(unsigned /*index*/, std::uint64_t /*number*/) { barrier.arrive_and_wait(); }
};

/// A new latch for each round, which thread 0 makes one round ahead.
template <meeting Latch>
struct latch_rounds {
  struct alignas(cache_line) slot : std::optional<Latch> {};
  unsigned parties;
  std::array<slot, 4> latches;

  explicit latch_rounds(unsigned count) : parties(count) { latches[0].emplace(parties); }

  void round(unsigned index, std::uint64_t number) {
    if (index == 0) latches.at((number + 1) % latches.size()).emplace(parties);
    latches.at(number % latches.size())->arrive_and_wait();  // NOLINT(bugprone-unchecked-optional-access)
  }
};

template <semaphore Semaphore>
void add_semaphore(const std::string& name) {
  add<pool<Semaphore>>("semaphore|uncontended|" + name, 1, 1, 0U);
  add<in_rounds<semaphore_ping_pong<Semaphore>>>("semaphore|ping-pong|" + name, 2);
  add<pool<Semaphore>>("semaphore|16 threads, 4 permits|" + name, 16, 4, 100U);
}

template <condition Condition>
void add_condition(const std::string& name) {
  add<in_rounds<condition_ping_pong<Condition>>>("condition|ping-pong|" + name, 2);
  add<bounded_queue<Condition>>("condition|bounded queue|" + name, 8);
  add<in_rounds<broadcast<Condition>>>("condition|notify_all to 64|" + name, 65);
}

template <condition Condition, notify When>
void add_condition_variable(const std::string& name) {
  const std::string group = "condition_variable|";
  const std::string rest = (When == notify::after_unlocking ? ", after unlocking|" : "|") + name;
  add<in_rounds<condition_ping_pong<Condition, When>>>(group + "ping-pong" + rest, 2);
  add<bounded_queue<Condition, When>>(group + "bounded queue" + rest, 8);
  add<in_rounds<broadcast<Condition, When>>>(group + "notify_all to 64" + rest, 65);
  add_in<busy_neighbours, bounded_queue<Condition, When>>(group + "bounded queue, busy cores" + rest, 8);
}

/// Against peers that never yield.
void add_busy_cores() {
  using busy = busy_neighbours;
  add_in<busy, in_rounds<semaphore_ping_pong<aqs::semaphore>>>("busy cores|semaphore ping-pong|aqs", 2);
  add_in<busy, in_rounds<semaphore_ping_pong<posix_semaphore>>>("busy cores|semaphore ping-pong|POSIX", 2);
  add_in<busy, bounded_queue<aqs_condition>>("busy cores|bounded queue|aqs", 8);
  add_in<busy, bounded_queue<std_condition>>("busy cores|bounded queue|std", 8);
  add_in<busy, in_rounds<barrier_rounds<aqs::barrier>>>("busy cores|barrier, 8 threads|aqs", 8, 8U);
  add_in<busy, in_rounds<barrier_rounds<posix_barrier>>>("busy cores|barrier, 8 threads|POSIX", 8, 8U);
}

bool add_all() {
  add_busy_cores();
  add_semaphore<aqs::semaphore>("aqs");
  add_semaphore<posix_semaphore>("POSIX");
  add_semaphore<std_semaphore>("std");
  add_condition<aqs_condition>("aqs");
  add_condition<std_condition>("std");
  add_condition<abseil_condition>("Abseil");
  add_condition<nsync_condition>("nsync");
  add_condition_variable<aqs_condition_variable, notify::under_the_lock>("aqs");
  add_condition_variable<std_condition, notify::under_the_lock>("std");
  add_condition_variable<aqs_condition_variable, notify::after_unlocking>("aqs");
  add_condition_variable<std_condition, notify::after_unlocking>("std");
  for (const unsigned threads : {2U, 8U, 64U}) {
    const std::string cell = '|' + threads_label(threads) + '|';
    add<in_rounds<latch_rounds<aqs::latch>>>("latch" + cell + "aqs", threads, threads);
    add<in_rounds<latch_rounds<std::latch>>>("latch" + cell + "std", threads, threads);
    add<in_rounds<latch_rounds<nsync_latch>>>("latch" + cell + "nsync", threads, threads);
    add<in_rounds<barrier_rounds<aqs::barrier>>>("barrier" + cell + "aqs", threads, threads);
    add<in_rounds<barrier_rounds<std::barrier<>>>>("barrier" + cell + "std", threads, threads);
    add<in_rounds<barrier_rounds<posix_barrier>>>("barrier" + cell + "POSIX", threads, threads);
  }
  return true;
}

[[maybe_unused]] const bool registered = add_all();

}  // namespace
}  // namespace bench
