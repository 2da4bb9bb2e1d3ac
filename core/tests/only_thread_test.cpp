// A process that has had no second thread, where the locks need no atomic instruction. Each test runs in a child.
#include <aqs/detail/native/only_thread.hpp>

#include "child.hpp"
#include "support.hpp"

namespace {

template <class Lock>
class OnlyThread : public testing::Test {
 protected:
  void SetUp() override {
#if !__has_include(<sys/single_threaded.h>)
    GTEST_SKIP() << "the C library does not say";
#endif
    ASSERT_TRUE(aqs::detail::is_the_only_thread());
  }
};

using locks = testing::Types<aqs::mutex, aqs::fair_mutex, aqs::recursive_mutex, aqs::fair_recursive_mutex>;
TYPED_TEST_SUITE(OnlyThread, locks);

TYPED_TEST(OnlyThread, TheFirstThreadWaitsForAHoldThatWasTakenBeforeIt) {
  EXPECT_TRUE(holds_in_a_child([] {
    constexpr int turns = 100'000;
    TypeParam lock;
    int count = 0;
    const auto add_up = [&] {
      for (int turn = 0; turn < turns; ++turn) {
        const std::scoped_lock hold(lock);
        ++count;
      }
    };
    add_up();
    lock.lock();
    std::jthread first(add_up);
    wait_until([&] { return lock.has_queued_threads(); });
    const bool was_kept_out = count == turns;
    lock.unlock();
    add_up();
    first.join();
    return was_kept_out && count == 3 * turns && !lock.is_locked();
  }));
}

TYPED_TEST(OnlyThread, AHolderIsKnownAsEver) {
  TypeParam lock;
  EXPECT_THROW(lock.unlock(), std::system_error);
  lock.lock();
  if constexpr (requires { lock.hold_count(); }) {
    lock.lock();
    EXPECT_EQ(lock.hold_count(), 2);
    lock.unlock();
  } else {
    EXPECT_THROW(lock.lock(), std::system_error);
  }
  EXPECT_TRUE(lock.held_by_current_thread());
  lock.unlock();
  EXPECT_FALSE(lock.is_locked());
}

TYPED_TEST(OnlyThread, AWaitThatTimesOutComesBackThroughTheQueue) {
  TypeParam lock;
  aqs::condition changed(lock);
  for (int turn = 0; turn < 2; ++turn) {
    const std::scoped_lock hold(lock);
    EXPECT_EQ(changed.wait_for(std::chrono::milliseconds(1)), aqs::wait_status::timeout);
  }
  EXPECT_FALSE(lock.is_locked());
}

}  // namespace
