// Each reduction is tried on a program that it would get wrong if it were any bolder.
#include <sys/resource.h>

#include <algorithm>
#include <aqs/check/gtest.hpp>
#include <array>
#include <bit>
#include <memory>

#include "reduced_options.hpp"

namespace {

using namespace aqs::check;
using namespace reduced_options;
constexpr auto relaxed = std::memory_order_relaxed;
constexpr auto acquire = std::memory_order_acquire;
constexpr auto release = std::memory_order_release;
constexpr auto seq_cst = std::memory_order_seq_cst;

/// The threads take the same steps, and only finally() tells them apart.
struct ticket_holders {
  atomic<unsigned> next{0};
  std::array<unsigned, 3> tickets{};
  std::array<unsigned, 3> forbidden;

  explicit ticket_holders(std::array<unsigned, 3> which) : forbidden(which) {}
  void thread(unsigned index) { tickets.at(index) = next++; }
  void finally() const { AQS_CHECK(tickets != forbidden); }
};

TEST(Reductions, SymmetryFindsAFaultOfOneNumberingAndReplaysIt) {
  std::array<unsigned, 3> order{0, 1, 2};
  do {
    const result found = explore<ticket_holders, 3>(all, order);
    EXPECT_TRUE(found.reduced && found.verdict == verdict::assertion);
    EXPECT_EQ((explore<ticket_holders, 3>({.replay = found.replay}, order).verdict), verdict::assertion);
  } while (std::ranges::next_permutation(order).found);
  const result reduced = explore<ticket_holders, 3>(all, std::array<unsigned, 3>{});
  EXPECT_EQ(reduced.outcomes.size(), 6U);
  EXPECT_LT(2 * reduced.states,
            (explore<ticket_holders, 3>(without(&reductions::symmetry), std::array<unsigned, 3>{}).states));
}

TEST(Reductions, AStoreThatWasLetGoIsKeptOnceAStepCouldUseIt) {
  struct late_reader {
    atomic<unsigned> first{0};
    atomic<unsigned> data{0};
    atomic<unsigned> flag{0};
    unsigned seen = 9;

    void thread(unsigned index) {
      if (index == 0) return data.store(1), data.store(2), flag.store(1, relaxed);
      first.store(1);
      if (flag.load(relaxed) == 1) seen = data.load();
    }
  };
  // The flag orders nothing, so each of the three values may be read after it.
  for (const options& how : {all, without(&reductions::unused_stores)}) {
    const result found = explore<late_reader, 2>(how);
    EXPECT_TRUE(found.reduced && found.exhaustive);
    EXPECT_EQ(found.outcomes.size(), 4U);
  }
}

TEST(Reductions, SymmetryEndsWhereAThreadTurnsOutToDiffer) {
  struct careless_when_last {
    atomic<unsigned> turn{0};
    atomic<unsigned> done{0};
    var<int> data{0};

    void thread(unsigned index) {
      const unsigned own = turn++;
      while (done.load(index == 1 && own == 2 ? relaxed : acquire) != own) yield();
      data.store(1);
      done.store(own + 1, release);
    }
  };
  EXPECT_EQ((explore<careless_when_last, 3>(all).verdict), verdict::data_race);
}

TEST(Reductions, AStepDependsOnAStackThatItReachesThroughADisguisedPointer) {
  static constexpr std::uintptr_t mask = 0x5555'5555'5555'5555;
  struct spy {
    atomic<std::uintptr_t> hidden{0};
    atomic<bool> has_looked{false};
    int seen = 0;

    void thread(unsigned index) {
      if (index == 1) {
        while (hidden.load() == 0) yield();
        seen = *std::bit_cast<volatile int*>(hidden.load() ^ mask);
        return has_looked.store(true);
      }
      volatile int local = 1;
      hidden.store(std::bit_cast<std::uintptr_t>(&local) ^ mask);
      for (const int value : {2, 3}) {
        preempt();
        local = value;
      }
      while (!has_looked.load()) yield();
    }
  };
  const result found = explore<spy, 2>(all);
  EXPECT_TRUE(found.reduced && found.exhaustive);
  EXPECT_EQ(found.outcomes.size(), 3U);
}

TEST(Reductions, AStepThatReadsAMemberIsNotSilent) {
  struct reader {
    int member = 0;

    void thread(unsigned index) {
      preempt();
      if (index == 1) return void(member = 1);
      const int seen = member;
      preempt();
      AQS_CHECK(seen == 0);
    }
  };
  const result found = explore<reader, 2>(all);
  EXPECT_TRUE(found.reduced && found.verdict == verdict::assertion);
}

TEST(Reductions, AWokenThreadThatLooksAtItsWordIsNotSilent) {
  struct sleeper {
    using word = atomic<std::uint32_t, field::parker>;
    atomic<word*> shared{nullptr};
    atomic<bool> is_done{false};

    void thread(unsigned index) {
      if (index == 1) {
        await_parked(0);
        word& theirs = *shared.load();
        theirs.store(1);
        platform::wake(&theirs);
        theirs.store(2);
        return is_done.store(true);
      }
      word own{0};
      shared.store(&own);
      AQS_CHECK(nap(own) != 2);
      while (!is_done.load()) yield();
    }
    [[gnu::noinline]] static unsigned nap(const word& own) {
      for (;;) {
        platform::wait(own, 0, {});
        const unsigned seen = own.peek();
        preempt();
        if (seen != 0) return seen;
      }
    }
  };
  const result found = explore<sleeper, 2>(all);
  EXPECT_TRUE(found.reduced && found.verdict == verdict::assertion);
}

TEST(Reductions, AFreedBlockComesBackThoughItsAddressWasPackedForAWhile) {
  struct packer {
    atomic<std::uintptr_t> packed{0};
    atomic<int> stage{0};
    std::uintptr_t again = 0;

    static std::uintptr_t pack(const int* block) { return std::bit_cast<std::uintptr_t>(block) >> 4U; }
    void await(int wanted) const {
      while (stage.load() != wanted) yield();
    }
    [[gnu::noinline]] void free_two() {
      auto first = std::make_unique<int>(1);
      const auto second = std::make_unique<int>(2);
      packed.store(pack(first.get()));
      first.reset();
    }
    void thread(unsigned index) {
      if (index == 0) {
        free_two();
        stage.store(1);
        await(2);
        again = pack(std::make_unique<int>(3).get());
        return stage.store(3);
      }
      await(1);
      const volatile std::uintptr_t pointer = packed.load() << 4U;
      stage.store(2);
      await(3);
      AQS_CHECK(again != pointer >> 4U);
    }
  };
  const result found = explore<packer, 2>(all);
  EXPECT_TRUE(found.reduced && found.verdict == verdict::assertion);
}

TEST(Reductions, LeaveAVeryLongExecutionToTheDepthFirstSearch) {
  struct tireless {
    atomic<int> count{0};

    void thread(unsigned index) {
      for (int round = 0; round < 6000 && index == 0; ++round) count.store(round);
    }
  };
  const result found = explore<tireless, 2>({.reductions = {.from_states = 0}});
  EXPECT_TRUE(found.exhaustive && !found.reduced);
}

TEST(Reductions, LeaveALoopWhoseStoresPileUpToTheDepthFirstSearch) {
  struct polite_on_a_rare_path {
    atomic<unsigned> ticket{0};
    std::array<atomic<bool>, 2> wants{};

    void enter(unsigned index, std::memory_order order) {
      for (wants.at(index).store(true, order); wants.at(1 - index).load(order); wants.at(index).store(true, order)) {
        wants.at(index).store(false, order);
        yield();
      }
      wants.at(index).store(false, order);
    }
    void thread(unsigned index) {
      unsigned drawn = 0;
      for (int count = 0; count < 6; ++count) drawn |= 1U << ticket++;
      if (drawn != (index == 0 ? 0b100110010110U : 0b011001101001U)) return;
      enter(index, seq_cst);
      if (index == 1) enter(index, relaxed);
    }
  };
  // Followed for as long as the reduced search could, they would not fit.
  const result found = explore<polite_on_a_rare_path, 2>({.memory_limit = std::size_t{32} << 20U});
  EXPECT_TRUE(found.verdict == verdict::passed && !found.reduced) << found.message;
}

TEST(Reductions, KeepToTheMemoryLimitUnderWideChoices) {
  struct chooser {
    atomic<unsigned> chosen{0};

    void thread(unsigned /*index*/) {
      unsigned digits = 0;
      for (int count = 0; count < 3; ++count) digits = (1000 * digits) + choose(1000);
      chosen.store(digits);
    }
  };
  const auto peak_in_kib = [] {
    rusage usage{};
    ::getrusage(RUSAGE_SELF, &usage);
    return usage.ru_maxrss;  // NOLINT(cppcoreguidelines-pro-type-union-access)
  };
  const long before = peak_in_kib();
  EXPECT_EQ((explore<chooser, 3>({.memory_limit = std::size_t{16} << 20U}).message), "the memory limit was reached");
  EXPECT_LT(peak_in_kib() - before, 64 << 10);
}

TEST(Reductions, ASpinThatCanNeverEndIsALivelock) {
  struct skips_a_ticket {
    atomic<unsigned> next{0};
    atomic<unsigned> serving{0};

    void thread(unsigned /*index*/) {
      const unsigned own = next.fetch_add(1, relaxed);
      while (serving.load(acquire) != own) yield();
      serving.store(own + (next.load(relaxed) == 4 && own == 2 ? 2 : 1), release);
    }
  };
  const result found = explore<skips_a_ticket, 4>(all);
  EXPECT_TRUE(found.reduced && found.verdict == verdict::livelock) << found.trace;
}

}  // namespace
