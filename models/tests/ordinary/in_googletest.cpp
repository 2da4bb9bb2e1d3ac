// model() inside GoogleTest.
#include <gtest/gtest.h>

#include <aqs/check/gtest.hpp>
#include <future>
#include <map>
#include <mutex>
#include <sstream>
#include <vector>

#include "twins.hpp"

using aqs::check::model;
using aqs::check::passes;
using aqs::check::result;
using aqs::check::verdict;

static int global = 1;

static void lose_an_update() {
  std::atomic<int> n = 0;
  twice([&] { n = n + 1; });
  AQS_CHECK(n == 2);
}

TEST(Model, LeavesGlobalsAndCapturesAsTheyWere) {
  int captured = 2;
  std::vector<int> items{1, 2, 3};
  std::map<int, int> tree{{1, 1}, {2, 2}, {3, 3}};
  std::mutex lock;
  const result found = model([&] {
    twice([&] {
      const std::scoped_lock hold(lock);
      ++global, ++captured;
      items.push_back(captured);
      tree[captured + 1] = 0;
    });
    AQS_CHECK(global == 3 && captured == 4 && items.size() == 5 && tree.size() == 5);
  });
  EXPECT_TRUE(passes(found));
  EXPECT_TRUE(found.exhaustive);
  EXPECT_EQ(found.threads, 2U);
  EXPECT_EQ(global, 1);
  EXPECT_EQ(captured, 2);
  EXPECT_EQ(items, (std::vector{1, 2, 3}));
  EXPECT_EQ(tree, (std::map<int, int>{{1, 1}, {2, 2}, {3, 3}}));
}

TEST(Model, AFailureHasATokenThatReplaysIt) {
  const result found = model(lose_an_update);
  ASSERT_EQ(found.verdict, verdict::assertion);
  const result again = model(lose_an_update, {.replay = found.replay});
  EXPECT_EQ(again.verdict, verdict::assertion);
  EXPECT_EQ(again.trace, found.trace);
}

TEST(Model, AnExpectationThatFailsInsideIsTheVerdict) {
  const auto count = [](bool at_once) {
    return model([at_once] {
      std::atomic<int> n = 0;
      twice([&] { at_once ? ++n : n = n + 1; });
      EXPECT_EQ(n.load(), 2);
    });
  };
  EXPECT_TRUE(passes(count(true)));
  const result found = count(false);
  EXPECT_EQ(found.verdict, verdict::assertion);
  EXPECT_NE(found.message.find("n.load()"), std::string::npos) << found.message;
}

TEST(Model, RealThreadsWorkBeforeAndAfter) {
  const auto count = [] {
    std::mutex lock;
    std::atomic<int> n = 0;
    std::promise<void> ended;
    const std::jthread other([&] { ended.set_value_at_thread_exit(); });
    twice([&] {
      const std::scoped_lock hold(lock);
      n += 1;
    });
    ended.get_future().get();
    return n.load();
  };
  EXPECT_EQ(count(), 2);
  EXPECT_TRUE(passes(model([&] { AQS_CHECK(count() == 2); })));
  EXPECT_EQ(count(), 2);
}

TEST(Model, ACallThatWasRefusedWorksAfterwards) {
  const auto ask = [] { return getppid(); };
  EXPECT_EQ(model(ask).verdict, verdict::error);
  EXPECT_GT(ask(), 0);
  EXPECT_EQ(model(ask).verdict, verdict::error);
}

TEST(Model, EverySearchFindsTheLostUpdate) {
  using aqs::check::search;
  for (const search kind : {search::full, search::bounded, search::random})
    EXPECT_EQ(model(lose_an_update, {.search = kind}).verdict, verdict::assertion);
}

TEST(Model, PutsBackACaptureThatOnlyTheLibraryHasChanged) {
  std::istringstream numbers("1 2");
  EXPECT_TRUE(passes(model([&] {
    int first = 0;
    numbers >> first;
    AQS_CHECK(first == 1);
    std::atomic<int> n = 0;
    twice([&] { ++n; });
  })));
  EXPECT_EQ(numbers.tellg(), 0);
}

TEST(Model, DoesNotShareALockWithARealThread) {
  std::mutex lock;
  const auto take_it = [&] { const std::scoped_lock hold(lock); };
  std::promise<void> leave;
  std::jthread real([told = leave.get_future()] { told.wait(); });
  const result found = model(take_it);
  EXPECT_EQ(found.verdict, verdict::error);
  EXPECT_NE(found.message.find("a real thread runs"), std::string::npos) << found.message;
  EXPECT_TRUE(passes(model([] { share(true, [] { ++global; }); })));
  leave.set_value();
  real.join();
  EXPECT_TRUE(passes(model(take_it)));
}
