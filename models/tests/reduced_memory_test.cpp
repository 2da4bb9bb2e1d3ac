// The reduced search's own memory model, on programs that need one rule of it each.
#include <aqs/check/gtest.hpp>

#include "bodies.hpp"
#include "reduced_options.hpp"

namespace {

using namespace aqs::check;
using namespace reduced_options;
using namespace tests;
constexpr auto relaxed = std::memory_order_relaxed;
constexpr auto acquire = std::memory_order_acquire;
constexpr auto release = std::memory_order_release;

template <class Scenario, unsigned Threads>
void expect_outcomes(std::size_t count) {
  const options plain = without(&reductions::remembered_steps);
  const result found = explore<Scenario, Threads>(all);
  EXPECT_TRUE(found.reduced && found.exhaustive) << found.trace;
  EXPECT_EQ(found.outcomes.size(), count);
  EXPECT_EQ(found.outcomes, (explore<Scenario, Threads>(plain).outcomes));
}

TEST(ReducedMemory, AStoreMayGoInAGapThatWasLetGoBehindAModification) {
  struct late_writer {
    atomic<unsigned> data{0};
    atomic<unsigned> turn{0};

    void thread(unsigned index) {
      if (index == 0) {
        while (turn.load(relaxed) != 1) yield();
        data.store(1);
        data.fetch_add(1);
        return turn.store(2, relaxed);
      }
      turn.store(1, relaxed);
      while (turn.load(relaxed) != 2) yield();
      data.store(9);
    }
  };
  expect_outcomes<late_writer, 2>(2);
}

TEST(ReducedMemory, AStoreMayGoInAGapThatALaterCauseHasOpened) {
  struct late_writer {
    atomic<unsigned> data{0};
    atomic<unsigned> flag{0};
    atomic<unsigned> started{0};
    /// An atomic would give the last thread a cause of its own.
    int stage = 0;

    void await(int wanted, site where = site::here()) const {
      while (stage < wanted) yield(where);
    }
    void thread(unsigned index) {
      // After this step no old store is kept for the thread.
      started.fetch_add(1);
      ++stage;
      if (index == 0) {
        await(3);
        data.store(1);
        ++stage;
        await(5);
        if (flag.load(relaxed) == 1) static_cast<void>(data.load());
        ++stage;
      } else if (index == 1) {
        await(4);
        data.fetch_add(1);
        data.fetch_add(1, relaxed);
        flag.store(1, relaxed);
        ++stage;
      } else {
        await(6);
        data.store(9);
      }
    }
  };
  expect_outcomes<late_writer, 3>(2);
}

TEST(ReducedMemory, AnExchangeOfTheSameValueStillReleases) {
  struct messenger {
    atomic<int> carrier{0};
    atomic<bool> has_sent{false};
    var<int> data{0};
    std::memory_order order;

    explicit messenger(std::memory_order sending) : order(sending) {}
    void thread(unsigned index) {
      if (index == 0) return data.store(1), carrier.exchange(0, order), has_sent.store(true, relaxed);
      if (has_sent.load(relaxed) && carrier.fetch_add(1, acquire) == 0) data.store(2);
    }
  };
  const result sent = explore<messenger, 2>(all, release);
  EXPECT_TRUE(sent.reduced && sent.exhaustive);
  EXPECT_EQ((explore<messenger, 2>(all, acquire).verdict), verdict::data_race);
}

struct box {
  atomic<atomic<int>*> contents{nullptr};

  void finally() const { delete contents.load(); }
};

template <int Amount, std::memory_order Order>
void adds(box& s) {
  if (atomic<int>* const found = s.contents.load(relaxed)) found->fetch_add(Amount, Order);
}

TEST(ReducedMemory, AModificationMayItselfAcquireTheConstructionOfItsAtomic) {
  const auto fills = [](box& s) {
    auto* const made = new atomic<int>(0);
    made->fetch_add(1, release);
    s.contents.store(made, relaxed);
  };
  EXPECT_TRUE(is_proved(run<box>({}, fills, adds<0, acquire>)));
  EXPECT_TRUE(is_proved(run<box>({}, fills, adds<1, acquire>)));
  EXPECT_TRUE(gives(run<box>({}, fills, adds<0, relaxed>), verdict::data_race));
  EXPECT_TRUE(gives(run<box>({}, fills, adds<1, release>), verdict::data_race));
}

TEST(ReducedMemory, ASpinOnExchangeAddsNoStores) {
  struct spin_lock {
    atomic<bool> is_held{false};
    var<int> visits{0};

    void thread(unsigned /*index*/) {
      while (is_held.exchange(true, acquire)) yield();
      visits.store(visits.load() + 1);
      is_held.store(false, release);
    }
  };
  options with_every_turn = all;
  with_every_turn.reductions.idle_turns = false;
  const result found = explore<spin_lock, 5>(all);
  EXPECT_TRUE(found.reduced && found.exhaustive);
  EXPECT_LT(2 * found.states, (explore<spin_lock, 5>(with_every_turn).states));
}

/// 1 is held, and 2 is held with a sleeper.
struct sleeping_lock {
  atomic<int> word{0};
  var<int> visits{0};
  int after_a_wait;

  explicit sleeping_lock(int mark) : after_a_wait(mark) {}
  void thread(unsigned /*index*/) {
    if (int free = 0; !word.compare_exchange_strong(free, 1, acquire, relaxed)) {
      for (int mark = 2; word.exchange(mark, acquire) != 0; mark = after_a_wait) word.wait(mark, relaxed);
    }
    visits.store(visits.load() + 1);
    if (word.exchange(0, release) == 2) word.notify_one();
  }
};

TEST(ReducedMemory, JudgesALockThatWaitsOnAnAtomic) {
  const result right = explore<sleeping_lock, 4>({}, 2);
  EXPECT_TRUE(right.reduced && right.exhaustive);
  const result wrong = explore<sleeping_lock, 3>(all, 1);
  EXPECT_TRUE(wrong.reduced && gives(wrong, verdict::deadlock, "waits to be notified"));
}

TEST(ReducedMemory, ASleeperThatOnlyMemoryKeepsAsleepMakesALivelock) {
  struct relay {
    atomic<int> word{0};
    atomic<bool> is_awake{false};
    std::memory_order order;

    explicit relay(std::memory_order looking) : order(looking) {}
    void thread(unsigned index) {
      if (index == 0) return word.wait(0, relaxed), is_awake.store(true, relaxed);
      if (index == 1) return word.store(1, release);
      while (word.load(order) == 0) yield();
      while (!is_awake.load(relaxed)) word.notify_all(), yield();
    }
  };
  const result right = explore<relay, 3>(all, acquire);
  EXPECT_TRUE(right.reduced && right.exhaustive);
  const result wrong = explore<relay, 3>(all, relaxed);
  EXPECT_TRUE(wrong.reduced && gives(wrong, verdict::livelock));
}

}  // namespace
