// pthread_cancel, dlclose and exit.
#include <dlfcn.h>
#include <pthread.h>

#include <memory>

#include "child.hpp"
#include "support.hpp"

namespace {

/// Whether `body` runs to its end with a cancellation pending, which then still ends the thread.
bool is_no_cancellation_point(auto body) {
  bool finished = false;
  bool survived = false;
  std::thread([&] {
    pthread_cancel(pthread_self());
    body();
    finished = true;
    pthread_testcancel();
    survived = true;
  }).join();
  return finished && !survived;
}

TEST(Cancellation, NoSleepIsACancellationPoint) {
  EXPECT_TRUE(is_no_cancellation_point([] {
    aqs::semaphore empty(0);
    aqs::barrier meeting(2);
    aqs::mutex lock;
    aqs::condition changed(lock);
    static_cast<void>(empty.try_acquire_for(2ms) || empty.try_acquire_until(std::chrono::system_clock::now() + 2ms));
    meeting.arrive_and_wait_for(2ms);
    std::scoped_lock{lock}, changed.wait_for(2ms);
    std::scoped_lock{lock}, aqs::condition_variable().wait_for(lock, 2ms);
  }));

  aqs::semaphore empty(0);
  const std::jthread giver([&] {
    wait_until([&] { return empty.has_queued_threads(); });
    std::this_thread::sleep_for(5ms);
    empty.release();
  });
  EXPECT_TRUE(is_no_cancellation_point([&] { empty.acquire(); }));
}

TEST(Cancellation, NorIsWaitingForAnotherThreadToLeave) {
  EXPECT_TRUE(is_no_cancellation_point([] {
    aqs::native_platform::backoff backoff;
    for (int turn = 0; turn < 40; ++turn) backoff.pause();
  }));
}

TEST(Cancellation, ACompletionThatIsCancelledBreaksTheRound) {
  aqs::barrier meeting(1, pthread_testcancel);
  EXPECT_FALSE(is_no_cancellation_point([&] { meeting.arrive_and_wait(); }));
  EXPECT_TRUE(meeting.is_broken());
}

TEST(Cancellation, AFunctionThatIsCancelledLetsTheNextCallerTry) {
  aqs::once_flag flag;
  bool ran = false;
  EXPECT_FALSE(is_no_cancellation_point([&] { aqs::call_once(flag, pthread_testcancel); }));
  aqs::call_once(flag, [&] { ran = true; });
  EXPECT_TRUE(ran);
}

TEST(Unloading, APlugInThatHasWaitedGoesAndItsNodesOutliveIt) {
  for (const char* const path : {PLUGIN_PLAIN, PLUGIN_OPTIMIZED}) {
    aqs::mutex lock;
    void* const library = dlopen(path, RTLD_NOW);
    ASSERT_NE(library, nullptr);
    auto* const use = reinterpret_cast<void (*)(aqs::mutex&)>(dlsym(library, "use_everything"));
    lock.lock();
    std::jthread waiter = queue_up(lock, [&] { use(lock); });
    std::this_thread::sleep_for(5ms);
    lock.unlock();
    waiter.join();
    dlclose(library);
    EXPECT_EQ(dlopen(path, RTLD_NOW | RTLD_NOLOAD), nullptr) << path << " is still loaded";

    lock.lock();
    waiter = queue_up(lock, [&] { const std::scoped_lock hold(lock); });
    lock.unlock();
  }
}

TEST(Unloading, APlugInWithANoticeToGiveAtThreadExitStays) {
  aqs::mutex lock;
  aqs::condition_variable changed;
  std::unique_lock hold(lock);
  const std::jthread leaver([&] {
    void* const library = dlopen(PLUGIN_WITH_A_NOTICE, RTLD_NOW);
    reinterpret_cast<void (*)(aqs::condition_variable&, aqs::mutex&)>(dlsym(library, "give_notice"))(changed, lock);
    dlclose(library);
    EXPECT_TRUE(lock.held_by_current_thread());
  });
  changed.wait(hold);
}

// At its first notice would be too late: the caller then holds a lock, which the loader's holder may want.
TEST(Unloading, APlugInThatGivesNoticesIsPinnedAsItIsLoaded) {
  EXPECT_TRUE(holds_in_a_child([] {
    void* const library = dlopen(PLUGIN_WITH_A_NOTICE, RTLD_NOW);
    dlclose(library);
    return dlopen(PLUGIN_WITH_A_NOTICE, RTLD_NOW | RTLD_NOLOAD) != nullptr;
  }));
}

TEST(Exit, WaitsForACompletionToReturn) {
  EXPECT_TRUE(holds_in_a_child([] {
    static aqs::latch has_begun(1);
    static std::atomic<bool> has_ended = false;
    // Registered first, so run after the barrier's destructor.
    static_cast<void>(std::atexit([] { std::_Exit(has_ended ? 0 : 1); }));
    static aqs::barrier meeting(2, [] {
      has_begun.count_down();
      std::this_thread::sleep_for(50ms);
      has_ended = true;
    });
    std::thread([] { meeting.arrive_and_wait_for(1h); }).detach();
    std::thread([] { meeting.arrive_and_wait(); }).detach();
    has_begun.wait();
    return true;
  }));
}

TEST(Exit, MayBeCalledFromACompletion) {
  EXPECT_TRUE(holds_in_a_child([] {
    static aqs::barrier meeting(1, [] { std::exit(0); });
    meeting.arrive_and_wait();
    return false;
  }));
}

TEST(Exit, MayBeCalledFromACompletionThatAPartyWaitsFor) {
  EXPECT_TRUE(holds_in_a_child([] {
    static aqs::latch has_begun(1);
    static aqs::barrier meeting(2, [] {
      has_begun.count_down();
      std::this_thread::sleep_for(50ms);
      std::exit(0);
    });
    std::thread([early = meeting.arrive()] {
      has_begun.wait(), meeting.wait(aqs::barrier::arrival_token(early));
    }).detach();
    meeting.arrive_and_wait();
    return false;
  }));
}

TEST(Exit, LeavesTheWaitersOfAGlobalConditionVariableAndGivesTheLastNotice) {
  EXPECT_TRUE(holds_in_a_child([] {
    static aqs::mutex lock;
    static aqs::condition_variable never;
    static aqs::condition_variable at_exit;
    static int waiting = 0;
    static const std::jthread joined([] { std::scoped_lock{lock}, ++waiting, at_exit.wait(lock); });
    std::thread([] { std::scoped_lock{lock}, ++waiting, never.wait(lock); }).detach();
    wait_until([] { return std::scoped_lock(lock), waiting == 2; });
    aqs::notify_all_at_thread_exit(at_exit, std::unique_lock(lock));
    return true;
  }));
}

struct strict_lock : aqs::synchronizer<strict_lock> {
  static bool try_release(auto& /*state*/, int /*unused*/) { std::exit(0); }
};

TEST(Exit, MayBeCalledFromAReleaseHook) {
  EXPECT_TRUE(holds_in_a_child([] {
    static strict_lock lock;
    lock.release(1);
    return false;
  }));
}

TEST(Exit, GlobalsGoOnWorkingUnderTheirDestructors) {
  for (int round = 0; round < 30; ++round) {
    ASSERT_TRUE(holds_in_a_child([] {
      static std::atomic<int> turns = 0;
      // Registered first, so run after the destructors.
      static_cast<void>(std::atexit([] { wait_until([target = turns + 200] { return turns >= target; }); }));
      static aqs::fair_mutex lock;
      static aqs::semaphore permits(1);
      for (int count = 0; count < 4; ++count) {
        std::thread([] {
          for (;; ++turns) {
            if (lock.try_lock_for(10us)) std::this_thread::yield(), lock.unlock();
            permits.acquire(), permits.release();
          }
        }).detach();
      }
      wait_until([] { return turns > 200; });
      return true;
    }));
  }
}

}  // namespace
