// The rules that hold for everything with a queue, tested on each through one interface.
#include <memory>

#include "support.hpp"

namespace {

/// Each of these starts shut. pass() undoes a successful wait, for those that need it.
template <class Lock>
struct writing {
  Lock object;
  writing() { object.lock(); }
  void open() { object.unlock(); }
  void pass() { object.unlock(); }
  auto wait(auto... stop) { return object.lock(stop...); }
  bool wait_for(auto... args) { return object.try_lock_for(args...); }
  bool wait_until(auto... args) { return object.try_lock_until(args...); }
};

template <class Lock>
struct reading {
  Lock object;
  reading() { object.lock(); }
  void open() { object.unlock(); }
  void pass() { object.unlock_shared(); }
  auto wait(auto... stop) { return object.lock_shared(stop...); }
  bool wait_for(auto... args) { return object.try_lock_shared_for(args...); }
  bool wait_until(auto... args) { return object.try_lock_shared_until(args...); }
};

template <class Semaphore>
struct taking {
  Semaphore object{0};
  void open() { object.release(); }
  void pass() { object.release(); }
  auto wait(auto... stop) { return object.acquire(stop...); }
  bool wait_for(auto... args) { return object.try_acquire_for(args...); }
  bool wait_until(auto... args) { return object.try_acquire_until(args...); }
};

struct awaiting {
  aqs::latch object{1};
  void open() { object.count_down(); }
  void pass() {}
  auto wait(auto... stop) { return object.wait(stop...); }
  bool wait_for(auto... args) { return object.wait_for(args...); }
  bool wait_until(auto... args) { return object.wait_until(args...); }
};

template <class Door>
struct Rules : testing::Test {
  Door door;

  std::jthread queue_a_waiter() {
    return queue_up(door.object, [this] {
      door.wait();
      door.pass();
    });
  }
};

using doors = testing::Types<writing<aqs::mutex>, writing<aqs::fair_mutex>, writing<aqs::recursive_mutex>,
                             writing<aqs::fair_recursive_mutex>, writing<aqs::shared_mutex>,
                             writing<aqs::fair_recursive_shared_mutex>, reading<aqs::shared_mutex>,
                             reading<aqs::fair_shared_mutex>, reading<aqs::recursive_shared_mutex>,
                             taking<aqs::semaphore>, taking<aqs::fair_semaphore>, awaiting>;
TYPED_TEST_SUITE(Rules, doors);

TYPED_TEST(Rules, StopRequestedBeforeTheCallAcquiresNothing) {
  std::stop_source source;
  source.request_stop();
  this->door.open();
  EXPECT_FALSE(this->door.wait(source.get_token()));
  EXPECT_FALSE(this->door.wait_for(source.get_token(), 1h));
  EXPECT_FALSE(this->door.wait_until(source.get_token(), steady_clock::now() + 1h));
  ASSERT_TRUE(this->door.wait(std::stop_token()));
  this->door.pass();
}

TYPED_TEST(Rules, GivingUpInAnyPlaceStrandsNobodyAndLeavesNoTrace) {
  auto& door = this->door;
  std::vector<std::jthread> line;
  std::vector<std::thread::id> stayers;
  for (int place = 0; place < 5; ++place) {
    const auto quit = [&door, place](const std::stop_token& stop) {
      EXPECT_FALSE(place == 2 ? door.wait_for(stop, 1h) : door.wait(stop));
    };
    line.push_back(place % 2 == 0 ? queue_up(door.object, quit) : this->queue_a_waiter());
    if (place % 2 == 1) stayers.push_back(line.back().get_id());
  }
  // Stops and joins the first, the middle and the last. The others have no token, and wait on.
  for (std::jthread& thread : line) thread.request_stop();
  for (const int place : {0, 2, 4}) line[place].join();
  EXPECT_EQ(door.object.queued_threads(), stayers);
  door.open();
  line.clear();
  expect_nobody_waits(door.object);
}

TYPED_TEST(Rules, TimedWaitsEndNoSoonerThanAskedAndLargestOnesWait) {
  auto& door = this->door;
  on_another_thread([&] {
    const auto start = steady_clock::now();
    EXPECT_FALSE(door.wait_for(3ms));
    EXPECT_GE(steady_clock::now() - start, 3ms);
    EXPECT_FALSE(door.wait_until(start + 6ms));
    EXPECT_GE(steady_clock::now() - start, 6ms);
    EXPECT_FALSE(door.wait_for(std::chrono::hours::min()));
  });
  expect_nobody_waits(door.object);
  const std::jthread patient = queue_up(door.object, [&] {
    ASSERT_TRUE(door.wait_for(std::chrono::hours::max()));
    door.pass();
  });
  door.open();
}

// The reference-count idiom, and glibc 12674. The sanitizers are what can fail this.
TYPED_TEST(Rules, TheThreadLetThroughMayDestroyTheObject) {
  for (int round = 0; round < 200; ++round) {
    auto* door = new TypeParam;
    const std::jthread last_user = queue_up(door->object, [door] {
      door->wait();
      door->pass();
      EXPECT_FALSE(door->object.has_queued_threads());
      delete door;
    });
    door->open();
  }
  this->door.open();
}

// JDK-8191483.
TYPED_TEST(Rules, NeighboursThatGiveUpTogetherLeaveNoWaiterBehind) {
  auto& door = this->door;
  for (int round = 0; round < 100; ++round) {
    std::stop_source source;
    const auto quit = [&] { EXPECT_FALSE(door.wait(source.get_token())); };
    std::jthread first = queue_up(door.object, quit);
    std::jthread second = queue_up(door.object, quit);
    source.request_stop();
    first.join();
    second.join();
    expect_nobody_waits(door.object);
  }
  door.open();
  ASSERT_TRUE(door.wait_for(0s));
  door.pass();
}

}  // namespace
