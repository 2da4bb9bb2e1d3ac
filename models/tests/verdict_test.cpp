// Each verdict, from each search; traces; replay; limits.
#include <malloc.h>

#include <aqs/aqs.hpp>
#include <aqs/check/gtest.hpp>
#include <mutex>
#include <string>

namespace {

using namespace aqs::check;
using namespace std::chrono_literals;
using lock_type = aqs::basic_mutex<platform>;

struct lockers {
  lock_type m;
  var<int> n{0};
  void thread(unsigned /*index*/) {
    const std::scoped_lock hold(m);
    n.store(n.load() + 1);
  }
  void finally() const { AQS_CHECK(n.load() >= 2); }
};

struct lost_update {
  atomic<int> n{0, "n"};
  void thread(unsigned /*index*/) { n.store(n.load() + 1); }
  void finally() const { AQS_CHECK(n.load() == 2); }
};

struct opposite_orders {
  std::array<lock_type, 2> locks;
  void thread(unsigned index) {
    const std::scoped_lock first(locks[index]);
    const std::scoped_lock second(locks[1 - index]);
  }
};

struct waits_for_each_other {
  std::array<atomic<bool>, 2> wants{};
  void thread(unsigned index) {
    wants[index] = true;
    while (wants[1 - index]) yield();
    wants[index] = false;
  }
};

struct unguarded {
  var<std::string> text;
  void thread(unsigned /*index*/) { text.store(text.load() + "a string too long to be stored inline"); }
};

struct frees_early {
  atomic<int>* object = new atomic<int>(0);
  void thread(unsigned index) const { index == 0 ? object->store(1) : delete object; }
};

struct leaks_sometimes {
  atomic<int*> slot{nullptr};
  void thread(unsigned /*index*/) {
    if (slot.load() == nullptr) slot.store(new int);
  }
  void finally() const { delete slot.load(); }
};

struct EverySearch : testing::TestWithParam<search> {
  template <class Scenario>
  void expect(verdict expected) {
    const result found = explore<Scenario, 2>({.search = GetParam()});
    ASSERT_EQ(found.verdict, expected) << found.trace;
    EXPECT_FALSE(found.exhaustive);
    const result again = explore<Scenario, 2>({.replay = found.replay});
    EXPECT_EQ(again.verdict, expected);
    EXPECT_EQ(again.executions, 1U);
    EXPECT_EQ(again.trace, found.trace);
  }
};

TEST_P(EverySearch, Assertion) { expect<lost_update>(verdict::assertion); }
TEST_P(EverySearch, Livelock) { expect<waits_for_each_other>(verdict::livelock); }
TEST_P(EverySearch, DataRace) { expect<unguarded>(verdict::data_race); }
TEST_P(EverySearch, UseAfterFree) { expect<frees_early>(verdict::use_after_free); }
TEST_P(EverySearch, Leak) { expect<leaks_sometimes>(verdict::leak); }

TEST_P(EverySearch, Deadlock) {
  struct both_park {
    parker sleeper;
    atomic<bool> ready{false};
    void thread(unsigned index) {
      if (index == 0) return static_cast<void>(!ready.exchange(true) && sleeper.park());
      if (ready.load()) return;
      ready.store(true);
    }
  };
  expect<both_park>(verdict::deadlock);
}

TEST_P(EverySearch, OnlyAFinishedUnboundedSearchIsExhaustive) {
  struct adds {
    atomic<int> n{0};
    void thread(unsigned /*index*/) { ++n; }
  };
  const result found = explore<adds, 3>({.search = GetParam()});
  EXPECT_TRUE(passes(found));
  EXPECT_EQ(found.exhaustive, GetParam() == search::exhaustive || GetParam() == search::full);
}

INSTANTIATE_TEST_SUITE_P(, EverySearch,
                         testing::Values(search::exhaustive, search::full, search::bounded, search::random));

template <std::memory_order Order>
struct spin_lockers {
  atomic<bool> held{false};
  var<int> n{0};
  void thread(unsigned /*index*/) {
    while (held.load(std::memory_order_relaxed) || held.exchange(true, Order)) yield();
    for (bool expected = true; !held.compare_exchange_weak(expected, true, std::memory_order_relaxed);) expected = true;
    n.store(n.load() + 1);
    held.store(false, std::memory_order_release);
  }
};

TEST(Search, SpinLoopsEnd) {
  EXPECT_TRUE((explore<spin_lockers<std::memory_order_acquire>, 3>().exhaustive));
  EXPECT_EQ((explore<spin_lockers<std::memory_order_relaxed>, 2>().verdict), verdict::data_race);
  struct exchanges {
    atomic<bool> held{false};
    void thread(unsigned /*index*/) {
      static_cast<void>(held.load(std::memory_order_relaxed));
      while (held.exchange(true, std::memory_order_acq_rel)) yield();
      held.store(false, std::memory_order_release);
    }
  };
  EXPECT_TRUE((explore<exchanges, 3>({.time_limit = 30s}).exhaustive));
}

struct test_and_set {
  atomic<bool> held{false};
  var<int> n{0};
  std::memory_order taking, giving;

  test_and_set(std::memory_order take, std::memory_order give) : taking(take), giving(give) {}
  void thread(unsigned /*index*/) {
    while (held.exchange(true, taking)) yield();
    n.store(1);
    held.store(false, giving);
  }
};

TEST(Search, ASpinOnExchangeIsExhaustedUnderEveryOrder) {
  using enum std::memory_order;
  for (const std::memory_order taking : {relaxed, acquire, acq_rel, seq_cst}) {
    for (const std::memory_order giving : {relaxed, release, seq_cst}) {
      const result found = explore<test_and_set, 3>({.time_limit = 30s}, taking, giving);
      const bool is_right = taking != relaxed && giving != relaxed;
      EXPECT_EQ(found.verdict, is_right ? verdict::passed : verdict::data_race);
      EXPECT_EQ(found.exhaustive, is_right) << found.message;
    }
  }
}

TEST(Search, ASpinLoopThatStoresEndsButIsNotCalledExhaustive) {
  struct blinks {
    atomic<int> light{0}, done{0};
    void thread(unsigned index) {
      if (index == 1) return done.store(1 + light.load(std::memory_order_relaxed));
      for (; done.load() == 0; yield()) {
        light.store(1, std::memory_order_relaxed);
        light.store(0, std::memory_order_relaxed);
      }
    }
  };
  const result found = explore<blinks, 2>({.time_limit = 30s});
  EXPECT_TRUE(passes(found));
  EXPECT_FALSE(found.exhaustive);
  EXPECT_TRUE((explore<blinks, 2>({.memory = memory_model::sequential}).exhaustive));
}

TEST(Search, ARetryLoopThatAllocatesEnds) {
  struct retries {
    lock_type m;
    retries() { m.lock(); }
    void thread(unsigned index) {
      while (index == 1 && !m.try_lock_for(1ms)) {
      }
      m.unlock();
    }
  };
  const result found = explore<retries, 2>({.time_limit = 30s});
  EXPECT_TRUE(found.exhaustive) << found.trace;
}

TEST(Search, ALoopThatNothingCanEndIsALivelockEvenIfItCounts) {
  struct counts {
    atomic<bool> go{false};
    long turns = 0;
    void thread(unsigned index) {
      for (; index == 0 && !go.load(); ++turns) yield();
    }
  };
  EXPECT_EQ((explore<counts, 2>().verdict), verdict::livelock);
}

TEST(Search, AnAddressThatComesBackIsFound) {
  struct aba {
    atomic<int*> top{new int(1)};
    void thread(unsigned index) {
      int* seen = top.load();
      if (index == 0) {
        delete top.exchange(nullptr);
        return top.store(new int(2));
      }
      const int before = seen != nullptr ? *seen : 0;
      if (seen != nullptr && top.compare_exchange_strong(seen, seen)) AQS_CHECK(*seen == before);
    }
    void finally() const { delete top.load(); }
  };
  EXPECT_EQ((explore<aba, 2>().verdict), verdict::assertion);
  EXPECT_TRUE(passes(explore<aba, 2>({.reuse_addresses = false})));
}

TEST(Limits, ReachingOneIsIncompleteNeverPassed) {
  for (const options& limited : {options{.time_limit = 20ms}, options{.time_limit = 20ms, .search = search::full},
                                 options{.memory_limit = 1U << 20U}}) {
    const result found = explore<lockers, 4>(limited);
    EXPECT_EQ(found.verdict, verdict::incomplete);
    EXPECT_FALSE(found.exhaustive);
    EXPECT_NE(found.message.find("limit"), std::string::npos);
  }
}

TEST(Witness, AScenarioFailsWithoutOne) {
  struct never_contended : lockers {
    void thread(unsigned index) {
      if (index == 1) await_parked(0);
      lockers::thread(index);
    }
    static bool witness(const moment& now) { return now.last().what == operation::futex_wait; }
  };
  struct contended : never_contended {
    void thread(unsigned index) { lockers::thread(index); }
  };
  EXPECT_EQ((explore<never_contended, 2>().verdict), verdict::no_witness);
  const result found = explore<contended, 2>({.trace_witness = true});
  EXPECT_TRUE(passes(found) && found.witnessed);
  EXPECT_NE(found.trace.find("THE WITNESS"), std::string::npos);
}

TEST(Trace, SpeaksOfTheQueueAndEndsWithWhoWaits) {
  const std::string trace = explore<opposite_orders, 2>().trace;
  for (const char* words : {"deadlock: ", "CAS tail", "node 2", "initial -> SIGNAL",
                            "core/include/aqs/detail/queue/queue.hpp:", "thread 1 sleeps on node"}) {
    EXPECT_NE(trace.find(words), std::string::npos) << words << " is not in\n" << trace;
  }
  EXPECT_EQ(trace.find("0x"), std::string::npos);
}

TEST(Trace, MarksStaleReadsAndLeavesOutWhatIsBesideThePoint) {
  struct stale {
    atomic<int> x{0, "x"}, y{0, "y"}, noise{0, "noise"};
    void thread(unsigned index) {
      if (index == 0) {
        for (int turn = 0; turn < 5; ++turn) ++noise;
      } else if (index == 1) {
        x.store(1, std::memory_order_relaxed);
        y.store(1, std::memory_order_relaxed);
      } else {
        AQS_CHECK(y.load(std::memory_order_relaxed) <= x.load(std::memory_order_relaxed));
      }
    }
  };
  const std::string trace = explore<stale, 3>().trace;
  EXPECT_NE(trace.find("loads x: 0 (relaxed)  STALE, newest is 1"), std::string::npos) << trace;
  EXPECT_NE(trace.find("verdict_test.cpp:"), std::string::npos) << trace;
  EXPECT_EQ(trace.find("noise"), std::string::npos) << trace;
}

TEST(Trace, ExplainsAStoreThatGoesInFrontAndTheSeqCstOrder) {
  struct overtaken {
    atomic<int> x{0, "x"}, y{0, "y"};
    bool loads;

    explicit overtaken(bool by_a_load) : loads(by_a_load) {}
    void thread(unsigned index) {
      if (index == 1) return x.store(1), y.store(1, std::memory_order_relaxed);
      if (y.load(std::memory_order_relaxed) == 0) return;
      if (!loads) x.store(2, std::memory_order_relaxed);
      AQS_CHECK(loads ? x.load() == 1 : x.fetch_add(0) == 2);
    }
  };
  for (const auto& [loads, words] : {std::pair(false, "this store is ordered before thread 1's earlier one"),
                                     std::pair(true, "the seq_cst order has this step before thread 1's")}) {
    const result found = explore<overtaken, 2>({}, loads);
    EXPECT_NE(found.trace.find(words), std::string::npos) << found.trace;
    EXPECT_EQ((explore<overtaken, 2>({.replay = found.replay}, loads).trace), found.trace);
  }
}

TEST(GoogleTest, AFailureCarriesItsTraceAndToken) {
  const testing::AssertionResult failure = passes(explore<lost_update, 2>());
  EXPECT_FALSE(failure);
  EXPECT_NE(std::string(failure.message()).find("stores n = 1"), std::string::npos);
  EXPECT_NE(std::string(failure.message()).find("options::replay = \"aqs1-"), std::string::npos);
}

TEST(Search, ALivelockAtTheEndOfALongWayIsTraced) {
  struct late_spinner {
    atomic<int> count{0};
    atomic<bool> is_excused{false};
    int rounds;

    explicit late_spinner(int many) : rounds(many) {}
    void thread(unsigned index) {
      if (index == 1) return is_excused.store(true);
      for (int round = 0; round < rounds; ++round) ++count;
      if (is_excused.load()) return;
      while (count.load() != 0) yield();
    }
  };
  for (const int rounds : {395, 405, 600})
    EXPECT_EQ((explore<late_spinner, 2>({}, rounds).verdict), verdict::livelock) << rounds;
}

TEST(Process, ManyExplorationsLeaveItsMemoryAsItWas) {
  const auto explore_all = [] {
    EXPECT_TRUE(passes(explore<lockers, 2>()));
    EXPECT_EQ((explore<unguarded, 2>({.search = search::random}).verdict), verdict::data_race);
    EXPECT_EQ((explore<leaks_sometimes, 2>().verdict), verdict::leak);
    EXPECT_EQ((explore<frees_early, 2>().verdict), verdict::use_after_free);
  };
  for (int round = 0; round < 20; ++round) explore_all();
  const std::size_t before = mallinfo2().uordblks;
  for (int round = 0; round < 200; ++round) explore_all();
  // The slack is for blocks that malloc caches, and counts as in use.
  EXPECT_LT(mallinfo2().uordblks, before + 20'000);
}

TEST(Atomic, HasTheArithmeticOfStdAtomic) {
  struct sums {
    std::array<long, 4> array{};
    void thread(unsigned /*index*/) {
      atomic<std::int8_t> small{127};
      AQS_CHECK(++small == -128 && small.fetch_sub(2) == -128 && small == 126);
      AQS_CHECK((small &= 15) == 14 && (small |= 1) == 15 && (small ^= 5) == 10);
      atomic<long*> pointer{array.data()};
      AQS_CHECK((pointer += 3) == &array[3] && pointer-- == &array[3] && pointer.load() == &array[2]);
    }
  };
  EXPECT_TRUE(passes(explore<sums, 1>()));
}

}  // namespace
