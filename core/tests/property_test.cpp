// Seeded sequences of calls, each made by one of three real threads in turn, against a plain
// sequential specification. A call that would block is made in a timed form.
#include <array>
#include <condition_variable>
#include <functional>
#include <random>

#include "support.hpp"

namespace {

constexpr int actors = 3;
constexpr auto briefly = 20us;

/// A thread that runs one call at a time for the test. A result is the call's, or minus its error.
class actor {
 public:
  int run(const std::function<int()>& call) {
    const std::scoped_lock hold(lock_);
    std::packaged_task<int()> task([&] {
      try {
        return call();
      } catch (const std::system_error& error) {
        return -error.code().value();
      }
    });
    task_ = &task;
    changed_.notify_all();
    changed_.wait(lock_, [this] { return task_ == nullptr; });
    return task.get_future().get();
  }

 private:
  std::mutex lock_;
  std::condition_variable_any changed_;
  std::packaged_task<int()>* task_ = nullptr;
  std::jthread thread_{[this](const std::stop_token& stop) {
    const std::scoped_lock hold(lock_);
    while (changed_.wait(lock_, stop, [this] { return task_ != nullptr; })) {
      // Unlocked, or this lock would be ordered both before and after those under test.
      lock_.unlock();
      (*task_)();
      lock_.lock();
      task_ = nullptr;
      changed_.notify_all();
    }
  }};
};

constexpr int refused(std::errc code) { return -static_cast<int>(code); }
constexpr int not_permitted = refused(std::errc::operation_not_permitted);

struct Property : testing::TestWithParam<unsigned> {
  std::mt19937 random{GetParam()};
  std::array<actor, actors> cast;
  int who = 0;

  int pick(int count) { return static_cast<int>(random() % count); }

  void steps(auto step) {
    for (int number = 0; number < 400 && !HasFailure(); ++number) {
      SCOPED_TRACE(number);
      who = pick(actors);
      step();
    }
  }

  /// A call that returns nothing counts as giving 1.
  int call(auto body) {
    return cast[who].run([&]() -> int {
      if constexpr (std::is_void_v<decltype(body())>) {
        body();
        return 1;
      } else {
        return static_cast<int>(body());
      }
    });
  }

  template <class Lock, bool Recursive, bool Shared>
  void check_lock();
};

template <bool Recursive>
struct lock_specification {
  std::array<int, actors> writes{};
  std::array<int, actors> reads{};

  static int sum(const std::array<int, actors>& holds) { return holds[0] + holds[1] + holds[2]; }
  [[nodiscard]] bool can_write(int who) const { return writes[who] > 0 ? Recursive : sum(writes) + sum(reads) == 0; }
  [[nodiscard]] bool can_read(int who) const { return writes[who] > 0 ? Recursive : sum(writes) == 0; }
  int write(int who) { return can_write(who) ? (++writes[who], 1) : 0; }
  int read(int who) { return can_read(who) ? (++reads[who], 1) : 0; }
  int unwrite(int who) { return writes[who] > 0 ? (--writes[who], 1) : not_permitted; }
  int unread(int who) { return reads[who] > 0 ? (--reads[who], 1) : not_permitted; }
  int downgrade(int who) { return writes[who] > 0 ? (--writes[who], ++reads[who], 1) : not_permitted; }
};

template <class Lock, bool Recursive, bool Shared>
void Property::check_lock() {
  Lock lock;
  aqs::condition changed(lock);
  lock_specification<Recursive> model;
  steps([&] {
    const int choice = pick(Shared ? 11 : 6);
    if (choice == 0) EXPECT_EQ(call([&] { return lock.try_lock(); }), model.write(who));
    if (choice == 1) EXPECT_EQ(call([&] { return lock.try_lock_for(briefly); }), model.write(who));
    if (choice == 2)
      EXPECT_EQ(call([&] { return changed.wait_for(briefly) == wait_status::timeout; }),
                model.writes[who] > 0 ? 1 : not_permitted);
    if (choice >= 3 && choice <= 5) EXPECT_EQ(call([&] { lock.unlock(); }), model.unwrite(who));
    if constexpr (Shared) {
      // A plain shared_mutex does not know its readers, so it cannot refuse the wrong one.
      const bool knows_the_answer = Recursive || model.reads[who] > 0 || model.sum(model.reads) == 0;
      if (choice == 6) EXPECT_EQ(call([&] { return lock.try_lock_shared_for(briefly); }), model.read(who));
      if (choice == 7) EXPECT_EQ(call([&] { lock.unlock_and_lock_shared(); }), model.downgrade(who));
      if (choice > 7 && knows_the_answer) EXPECT_EQ(call([&] { lock.unlock_shared(); }), model.unread(who));
    }
    if constexpr (Recursive) EXPECT_EQ(call([&] { return lock.hold_count(); }), model.writes[who]);
    EXPECT_EQ(call([&] { return lock.held_by_current_thread(); }), model.writes[who] > 0);
    EXPECT_EQ(lock.is_locked(), model.sum(model.writes) > 0);
    expect_nobody_waits(lock);
  });
  for (who = 0; who < actors; ++who) {
    while (model.unwrite(who) == 1) call([&] { lock.unlock(); });
    if constexpr (Shared) {
      while (model.unread(who) == 1) call([&] { lock.unlock_shared(); });
    }
  }
}

TEST_P(Property, Locks) {
  check_lock<aqs::mutex, false, false>();
  check_lock<aqs::fair_recursive_mutex, true, false>();
  check_lock<aqs::fair_shared_mutex, false, true>();
  check_lock<aqs::recursive_shared_mutex, true, true>();
}

TEST_P(Property, Semaphore) {
  aqs::fair_semaphore permits(0);
  int model = 0;
  steps([&] {
    const int count = pick(5) - 1;
    const int choice = pick(5);
    const int invalid = refused(std::errc::invalid_argument);
    if (choice == 0) {
      EXPECT_EQ(call([&] { return permits.drain(); }), std::exchange(model, 0));
    } else if (choice <= 2) {
      EXPECT_EQ(call([&] { permits.release(count); }), count < 0 ? invalid : (model += count, 1));
    } else {
      const int expected = count <= model && count >= 0 ? (model -= count, 1) : 0;
      EXPECT_EQ(call([&] { return permits.try_acquire_for(briefly, count); }), count < 0 ? invalid : expected);
    }
    EXPECT_EQ(permits.available(), model);
  });
}

TEST_P(Property, Latch) {
  int model = 300;
  aqs::latch latch(model);
  steps([&] {
    const int count = pick(5) - 1;
    EXPECT_EQ(call([&] { latch.count_down(count); }), count < 0 ? refused(std::errc::invalid_argument) : 1);
    model = std::max(model - std::max(count, 0), 0);
    EXPECT_EQ(call([&] { return latch.wait_for(briefly); }), model == 0);
    EXPECT_EQ(latch.count(), model);
  });
}

TEST_P(Property, Barrier) {
  int rounds = 0;
  aqs::barrier barrier(3, [&] { ++rounds; });
  std::vector<std::future<wait_status>> waiting;
  bool broken = false;
  int expected_rounds = 0;
  const auto end_round = [&](wait_status outcome) {
    for (auto& party : std::exchange(waiting, {})) EXPECT_EQ(party.get(), outcome);
  };
  steps([&] {
    const int choice = pick(8);
    if (choice < 2) {
      barrier.reset();
      broken = false;
      end_round(wait_status::broken);
    } else if (broken) {
      EXPECT_EQ(barrier.arrive_and_wait(), wait_status::broken);
    } else if (waiting.size() == 2) {
      EXPECT_EQ(barrier.arrive_and_wait_for(0s), wait_status::ready);
      ++expected_rounds;
      end_round(wait_status::ready);
    } else if (choice == 2) {
      EXPECT_EQ(barrier.arrive_and_wait_for(briefly), wait_status::timeout);
      broken = true;
      end_round(wait_status::broken);
    } else {
      waiting.push_back(std::async(std::launch::async, [&] { return barrier.arrive_and_wait(); }));
      wait_until([&] { return std::cmp_equal(barrier.waiting(), waiting.size()); });
    }
    EXPECT_EQ(barrier.is_broken(), broken);
    EXPECT_EQ(barrier.waiting(), std::ssize(waiting));
    EXPECT_EQ(rounds, expected_rounds);
  });
  barrier.reset();
}

INSTANTIATE_TEST_SUITE_P(Seeds, Property, testing::Range(1U, 6U));

}  // namespace
