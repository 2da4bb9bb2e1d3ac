#include <unistd.h>

#include <fstream>
#include <utility>

#include "support.hpp"

namespace {

long context_switches(pid_t thread) {
  std::ifstream status("/proc/self/task/" + std::to_string(thread) + "/status");
  long total = 0;
  for (std::string word; status >> word;) {
    if (long count = 0; word.ends_with("ctxt_switches:") && status >> count) total += count;
  }
  return total;
}

std::jthread start_party(aqs::barrier& barrier, auto body) {
  const int before = barrier.waiting();
  std::jthread thread(body);
  wait_until([&] { return barrier.waiting() > before; });
  return thread;
}

std::jthread start_party_to_be_broken(aqs::barrier& barrier) {
  return start_party(barrier, [&] { EXPECT_EQ(barrier.arrive_and_wait(), wait_status::broken); });
}

TEST(Barrier, TheCompletionRunsOnceBetweenRounds) {
  std::vector<int> arrivals(5);
  int rounds = 0;
  aqs::barrier barrier(5, [&] { EXPECT_EQ(std::ranges::count(arrivals, ++rounds), 5); });
  run_threads(barrier.parties(), [&](int index) {
    for (int round = 1; round <= 300; ++round) {
      arrivals[index] = round;
      EXPECT_EQ(barrier.arrive_and_wait(), wait_status::ready);
      EXPECT_EQ(rounds, round);
    }
  });
}

TEST(Barrier, MoreThreadsThanPartiesGoThroughInGroups) {
  int rounds = 0;
  aqs::barrier barrier(3, [&] { ++rounds; });
  run_threads(30, [&](int) { EXPECT_EQ(barrier.arrive_and_wait(), wait_status::ready); });
  EXPECT_EQ(rounds, 10);
}

TEST(Barrier, ATimeoutBreaksItUntilReset) {
  aqs::barrier barrier(3);
  const std::jthread other = start_party_to_be_broken(barrier);
  const auto start = steady_clock::now();
  EXPECT_EQ(barrier.arrive_and_wait_until(start + 2ms), wait_status::timeout);
  EXPECT_GE(steady_clock::now() - start, 2ms);
  EXPECT_TRUE(barrier.is_broken());
  EXPECT_EQ(barrier.waiting(), 0);
  EXPECT_EQ(barrier.arrive_and_wait(), wait_status::broken);
  barrier.reset();
  run_threads(3, [&](int) { EXPECT_EQ(barrier.arrive_and_wait_for(std::chrono::hours::max()), wait_status::ready); });
}

TEST(Barrier, AStopBreaksIt) {
  aqs::barrier barrier(3);
  const std::jthread other = start_party_to_be_broken(barrier);
  start_party(barrier,
              [&](const std::stop_token& stop) { EXPECT_EQ(barrier.arrive_and_wait(stop), wait_status::stopped); });
  EXPECT_TRUE(barrier.is_broken());

  aqs::barrier alone(1);
  std::stop_source source;
  source.request_stop();
  EXPECT_EQ(alone.arrive_and_wait_for(source.get_token(), 1h), wait_status::stopped);
}

TEST(Barrier, ACompletionThatThrowsBreaksIt) {
  aqs::barrier barrier(2, [] { throw std::runtime_error("completion"); });
  const std::jthread other = start_party_to_be_broken(barrier);
  EXPECT_THROW(barrier.arrive_and_wait(), std::runtime_error);
  EXPECT_TRUE(barrier.is_broken());
}

TEST(Barrier, APartyThatIsStoppedDuringTheCompletionSleepsAndIsThrough) {
  std::stop_source source;
  std::atomic<pid_t> party = 0;
  aqs::barrier barrier(2, [&] {
    source.request_stop();
    // A thread that polls never goes for long without a context switch.
    long switches = -1;
    wait_until([&] {
      std::this_thread::sleep_for(20ms);
      return std::exchange(switches, context_switches(party)) == switches;
    });
  });
  const std::jthread other = start_party(barrier, [&] {
    party = gettid();
    EXPECT_EQ(barrier.arrive_and_wait(source.get_token()), wait_status::ready);
  });
  EXPECT_EQ(barrier.arrive_and_wait(), wait_status::ready);
}

TEST(Barrier, ResetBreaksOnlyTheRoundInProgress) {
  aqs::barrier barrier(2);
  const std::jthread other = start_party_to_be_broken(barrier);
  barrier.reset();
  EXPECT_FALSE(barrier.is_broken());
  EXPECT_EQ(barrier.waiting(), 0);
}

TEST(Barrier, MisuseIsRefused) {
  EXPECT_TRUE(refuses([] { const aqs::barrier none(0); }, std::errc::invalid_argument, "aqs::barrier"));
  EXPECT_TRUE(refuses([] { const aqs::barrier negative(-1); }, std::errc::invalid_argument, "aqs::barrier"));
  aqs::barrier barrier(1, [&] {
    EXPECT_FALSE(barrier.is_broken());
    EXPECT_TRUE(refuses([&] { barrier.arrive_and_wait(); }, std::errc::resource_deadlock_would_occur,
                        "aqs::barrier::arrive_and_wait"));
    EXPECT_TRUE(refuses([&] { barrier.reset(); }, std::errc::resource_deadlock_would_occur, "aqs::barrier::reset"));
  });
  EXPECT_EQ(barrier.arrive_and_wait(), wait_status::ready);
}

TEST(Barrier, ItMayBeDestroyedUnderPartiesThatAreStoppedTooLate) {
  for (int round = 0; round < 200; ++round) {
    std::stop_source source;
    auto* barrier = new aqs::barrier(3, [&] { source.request_stop(); });
    run_threads(3, [&](int index) {
      EXPECT_EQ(barrier->arrive_and_wait_for(source.get_token(), 1h), wait_status::ready);
      if (index == round % 3) delete barrier;
    });
  }
}

TEST(Barrier, ItsDestructorWaitsForTheCompletion) {
  aqs::latch has_begun(1);
  aqs::mutex outer;
  bool has_ended = false;
  auto* barrier = new aqs::barrier(2, [&] {
    outer.lock();
    outer.unlock();
    has_begun.count_down();
    std::this_thread::sleep_for(20ms);
    has_ended = true;
  });
  const auto arrive = [barrier] { EXPECT_EQ(barrier->arrive_and_wait_for(1h), wait_status::ready); };
  const std::jthread first(arrive);
  const std::jthread second(arrive);
  has_begun.wait();
  // The completion has held this lock inside the barrier's, which is no inversion.
  const std::scoped_lock hold(outer);
  delete barrier;
  EXPECT_TRUE(has_ended);
}

TEST(Barrier, AnyPartyMayDestroyItOnceThrough) {
  for (int round = 0; round < 200; ++round) {
    auto* barrier = new aqs::barrier(4);
    run_threads(4, [=](int index) {
      EXPECT_EQ(barrier->arrive_and_wait(), wait_status::ready);
      if (index == round % 4) delete barrier;
    });
  }
}

}  // namespace
