// Threads that wait for each other: semaphores, latches and barriers.
#include <array>
#include <latch>
#include <optional>

#include "harness.hpp"
#include "peers.hpp"
#include "rounds.hpp"
#include "settings.hpp"

namespace bench {
namespace {

template <class T>
concept semaphore = requires(T& any) { any.acquire(); };
template <class T>
concept meeting = requires(T& any) { any.arrive_and_wait(); };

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
  using ping_pong = in_rounds<semaphore_ping_pong<Semaphore>>;
  add<pool<Semaphore>>("semaphore|uncontended|" + name, 1, 1, 0U);
  add<ping_pong>("semaphore|ping-pong|" + name, 2);
  add<pool<Semaphore>>("semaphore|16 threads, 4 permits|" + name, 16, 4, 100U);
  add_in<busy_neighbours, ping_pong>("busy cores|semaphore, ping-pong|" + name, 2);
  add_in<busy_neighbours, pool<Semaphore>>("busy cores|semaphore, 16 threads, 4 permits|" + name, 16, 4, 100U);
}

template <workload Rounds>
void add_meetings(const std::string& type, const std::string& name) {
  const auto label = [&name](unsigned threads) { return threads_label(threads) + '|' + name; };
  for (const unsigned threads : {2U, 8U, 64U}) add<Rounds>(type + '|' + label(threads), threads, threads);
  add_in<busy_neighbours, Rounds>("busy cores|" + type + ", " + label(8), 8, 8U);
}

bool add_all() {
  add_semaphore<aqs::semaphore>("aqs");
  add_semaphore<posix_semaphore>("POSIX");
  add_semaphore<std_semaphore>("std");
  add_meetings<in_rounds<latch_rounds<aqs::latch>>>("latch", "aqs");
  add_meetings<in_rounds<latch_rounds<std::latch>>>("latch", "std");
  add_meetings<in_rounds<latch_rounds<nsync_latch>>>("latch", "nsync");
  add_meetings<in_rounds<barrier_rounds<aqs::barrier>>>("barrier", "aqs");
  add_meetings<in_rounds<barrier_rounds<std::barrier<>>>>("barrier", "std");
  add_meetings<in_rounds<barrier_rounds<posix_barrier>>>("barrier", "POSIX");
  return true;
}

[[maybe_unused]] const bool registered = add_all();

}  // namespace
}  // namespace bench
