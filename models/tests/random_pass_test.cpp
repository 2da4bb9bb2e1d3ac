// The random executions that come before the exhaustive search: what they must find, and what they must not.
#include <aqs/check/gtest.hpp>

#include "bodies.hpp"

namespace {

using namespace aqs::check;
using namespace tests;
constexpr auto relaxed = std::memory_order_relaxed;

/// The first stage gives up at once.
const options early{.reductions = {.from_states = 50}};

TEST(RandomPass, ABugThatMostSchedulesHitIsFoundInAHugeSpace) {
  struct interleaved {
    atomic<unsigned> history{1};
    atomic<unsigned> ended{0};

    void thread(unsigned index) {
      const bool is_early = ended.load() == 0;
      for (int round = 0; round < 10; ++round) history.store((history.load() * 5) + index);
      AQS_CHECK(index != 1 || !is_early || ended.load() > 0 || history.load() == 0);
      ++ended;
    }
  };
  options how{.memory_limit = std::size_t{16} << 20U};
  how.reductions.remembered_steps = false;
  const result found = explore<interleaved, 4>(how);
  EXPECT_EQ(found.verdict, verdict::assertion);
  EXPECT_LT(found.states, 2 * how.reductions.from_states);
}

TEST(RandomPass, ALivelockThatMostSchedulesEndInIsFoundInAHugeSpace) {
  struct awaits_the_first {
    atomic<unsigned> history{1};
    atomic<bool> zero_was_first{false};

    void thread(unsigned index) {
      if (history.load() == 1 && index == 0) zero_was_first.store(true);
      for (int round = 0; round < 10; ++round) history.store((history.load() * 5) + index);
      while (index == 3 && !zero_was_first.load()) yield();
    }
  };
  const options how{.memory_limit = std::size_t{16} << 20U};
  const result found = explore<awaits_the_first, 4>(how);
  EXPECT_EQ(found.verdict, verdict::livelock);
  EXPECT_LT(found.states, 2 * how.reductions.from_states);
}

TEST(RandomPass, AnExecutionThatEndsJustAsItLooksStuckIsNoLivelock) {
  struct readers {
    atomic<int> value{0};
    unsigned loads;

    explicit readers(unsigned count) : loads(count) {}
    void thread(unsigned /*index*/) const {
      for (unsigned done = 0; done < loads; ++done) AQS_CHECK(value.load() == 0);
    }
  };
  for (unsigned loads = 25; loads <= 35; ++loads) EXPECT_TRUE(is_proved(explore<readers, 2>(early, loads))) << loads;
}

TEST(RandomPass, ALoopThatOnlyAnotherSeqCstOrderEndsIsNoLivelock) {
  struct until_the_old_value_is_read {
    atomic<int> data{0};
    atomic<int> flag{0};
    atomic<int> reply{0};
    atomic<int> idle{0};

    void thread(unsigned index) { index == 0 ? send() : receive(); }
    void send() {
      for (int turn = 0; turn < 70; ++turn) static_cast<void>(idle.load(relaxed));
      for (;; reply.exchange(0, relaxed)) {
        data.store(1);
        flag.store(1, relaxed);
        int answer = 0;
        while ((answer = reply.load(std::memory_order_acquire)) == 0) yield();
        if (answer == 2) return;
      }
    }
    void receive() {
      for (;; reply.exchange(1, std::memory_order_release)) {
        while (flag.load(relaxed) == 0) yield();
        if (data.load() == 0) return void(reply.exchange(2, std::memory_order_release));
        data.store(0, relaxed);
        flag.store(0, relaxed);
      }
    }
  };
  EXPECT_TRUE(passes(explore<until_the_old_value_is_read, 2>(early)));
}

}  // namespace
