// Generated programs: what they find, what they must let pass, and how they are counted.
#include <algorithm>
#include <aqs/aqs.hpp>
#include <aqs/check/gtest.hpp>
#include <array>
#include <optional>
#include <set>
#include <stdexcept>
#include <string>

#include "../src/generated/catalogue.hpp"

namespace {

using namespace aqs::check;
using namespace std::chrono_literals;

bool contains(const std::string& text, const std::string& part) { return text.find(part) != std::string::npos; }

void expect(const result& found, verdict kind, const std::string& message) {
  EXPECT_EQ(found.verdict, kind) << found.trace;
  EXPECT_TRUE(contains(found.message, message)) << found.message;
  EXPECT_FALSE(found.exhaustive);
}

struct plain_counter {
  int value = 0;
  int add() { return value++; }
  [[nodiscard]] int get() const { return value; }
};

template <class Counter>
auto counter_calls() {
  operations<Counter, plain_counter> calls;
  calls.call("add()", [](auto& it) { return it.add(); }).call("get()", [](auto& it) { return it.get(); });
  return calls;
}

template <std::memory_order Order>
struct counter {
  atomic<int> value{0};
  int add() { return value.fetch_add(1, Order); }
  [[nodiscard]] int get() const { return value.load(Order); }
};
using good_counter = counter<std::memory_order_seq_cst>;

struct split_counter : good_counter {
  int add() {
    const int old = value.load();
    value.store(old + 1);
    return old;
  }
};

TEST(Generated, ARightObjectPassesEveryProgram) {
  const result found = explore_generated(counter_calls<good_counter>());
  EXPECT_TRUE(passes(found));
  EXPECT_TRUE(found.exhaustive);
  EXPECT_EQ(found.programs, 27U);
  EXPECT_EQ(found.all_programs, 27U);
}

TEST(Generated, AFailureIsShrunkTabledAndReplayed) {
  const auto calls = counter_calls<split_counter>();
  for (const search kind : {search::exhaustive, search::full, search::bounded, search::random}) {
    const result found = explore_generated(calls, {3, 2}, {.search = kind, .executions = 200});
    expect(found, verdict::assertion, "no order of the calls");
    EXPECT_TRUE(contains(found.trace, "| thread 1 ") && !contains(found.trace, "thread 2")) << found.trace;
    EXPECT_TRUE(contains(found.trace, "... add() -> 0") && !contains(found.trace, "get()")) << found.trace;
    EXPECT_TRUE(contains(to_html(found, "page"), "... add() -> 0"));
    const result again = explore_generated(calls, {3, 2}, {.replay = found.replay});
    EXPECT_EQ(again.trace, found.trace);
    EXPECT_EQ(again.replay, found.replay);
  }
}

TEST(Generated, ATokenIsRefusedOnceTheCallsHaveChanged) {
  auto calls = counter_calls<split_counter>();
  const std::string token = explore_generated(calls).replay;
  expect(explore_generated(counter_calls<good_counter>(), {}, {.replay = token}), verdict::error, "another scenario");
  calls.call("nothing()", [](auto&) {});
  expect(explore_generated(calls, {}, {.replay = token}), verdict::error, "has changed");
}

/// Each thread reads its own last result, which only real time shows to be wrong.
struct cached_counter : good_counter {
  std::array<int, max_threads> seen{};
  int add() { return (seen.at(this_thread()) = good_counter::add() + 1) - 1; }
  [[nodiscard]] int get() const { return seen.at(this_thread()); }
};

TEST(Generated, RealTimeIsRespected) {
  expect(explore_generated(counter_calls<cached_counter>(), {2, 1}), verdict::assertion, "no order");
  // Also between a thread's calls: here the get() is wrong only if it begins well after the call before it.
  operations<cached_counter, plain_counter> calls;
  calls.call("idle()", [](auto&) {}).only_on(0);
  calls.call("get()", [](auto& it) { return it.get(); }).only_on(0).only_after({"idle()"});
  calls.call("add()", [](auto& it) { return it.add(); }).only_on(1);
  expect(explore_generated(calls), verdict::assertion, "no order");
}

TEST(Generated, AStaleReadThatNoCallerCouldDetectIsNoFailure) {
  EXPECT_TRUE(passes(explore_generated(counter_calls<counter<std::memory_order_relaxed>>())));
}

template <std::memory_order Order>
struct mailbox {
  atomic<int> letter{0};
  atomic<bool> is_full{false};
  void put() { letter.store(7, std::memory_order_relaxed), is_full.store(true, Order); }
  std::optional<int> peek() {
    if (!is_full.load(std::memory_order_acquire)) return std::nullopt;
    return letter.load(std::memory_order_relaxed);
  }
};

struct plain_mailbox {
  std::optional<int> letter;
  void put() { letter = 7; }
  [[nodiscard]] std::optional<int> peek() const { return letter; }
};

template <std::memory_order Order>
result check_mailbox(const options& how = {}) {
  operations<mailbox<Order>, plain_mailbox> calls;
  calls.call("put()", [](auto& it) { it.put(); }).only_on(0).call("peek()", [](auto& it) { return it.peek(); });
  return explore_generated(calls, {}, how);
}

TEST(Generated, AMissingReleaseIsFoundUnderWeakMemory) {
  EXPECT_TRUE(passes(check_mailbox<std::memory_order_release>()));
  EXPECT_TRUE(passes(check_mailbox<std::memory_order_relaxed>({.memory = memory_model::sequential})));
  const result found = check_mailbox<std::memory_order_relaxed>();
  expect(found, verdict::assertion, "no order");
  EXPECT_EQ(check_mailbox<std::memory_order_relaxed>({.replay = found.replay}).trace, found.trace);
}

struct plain_permits {
  int free = 0;
  void give() { ++free; }
  blocking<> take() {
    if (free == 0) return blocked;
    --free;
    return {};
  }
  [[nodiscard]] int count() const { return free; }
};

enum class fault : std::uint8_t { none, wakes_nobody, takes_and_fails, fails_at_once, ignores_stop };

struct permits : aqs::synchronizer<permits, platform> {
  fault flaw;
  explicit permits(fault which) : flaw(which) {}

  static int try_acquire_shared(auto& state, int /*unused*/) {
    return state.update([](int left) { return left > 0 ? left - 1 : left; }) - 1;
  }
  bool try_release_shared(auto& state, int /*unused*/) const {
    const bool wakes = flaw != fault::wakes_nobody;
    return state.update([](int left) { return left + 1; }), wakes;
  }

  void give() { release_shared(1); }
  void take() { acquire_shared(1); }
  bool take_for() {
    if (flaw == fault::fails_at_once) return false;
    return acquire_shared_for(1s, 1) || (flaw == fault::takes_and_fails && acquire_shared_now(1) && false);
  }
  bool take_unless(const stop_token& stop) {
    return acquire_shared(flaw == fault::ignores_stop ? stop_token() : stop, 1);
  }
  [[nodiscard]] int count() const { return current_state(); }
};

struct specified_permits : plain_permits {
  explicit specified_permits(fault /*unused*/) {}
};

result check_permits(fault flaw, const options& how = {}) {
  operations<permits, specified_permits> calls(flaw);
  calls.call("give()", [](auto& it) { it.give(); }).call("take()", [](auto& it) { return it.take(); });
  calls.timed("take_for()", &permits::take_for, &specified_permits::take);
  calls.call("take(stop)", &permits::take_unless, &specified_permits::take);
  calls.call("count()", [](auto& it) { return it.count(); }).not_for_threads().finally({"count()"});
  return explore_generated(calls, {2, 1}, how);
}

TEST(Generated, CallsMayStayBlockedWhereTheSpecificationSaysSo) {
  for (const search kind : {search::exhaustive, search::bounded, search::random})
    EXPECT_TRUE(passes(check_permits(
        fault::none, {.memory = memory_model::sequential, .search = kind, .preemptions = 1, .executions = 100})));
}

TEST(Generated, ACallThatShouldReturnAndDoesNotFails) {
  const result lost = check_permits(fault::wakes_nobody);
  expect(lost, verdict::deadlock, "take() stays blocked");
  EXPECT_TRUE(contains(lost.trace, "take() ... does not return")) << lost.trace;
  expect(check_permits(fault::ignores_stop), verdict::deadlock, "take(stop) stays blocked");
}

TEST(Generated, ATimedCallFailsOnlyWhenBlockedAndWithNoEffect) {
  expect(check_permits(fault::takes_and_fails), verdict::assertion, "no order");
  operations<permits, specified_permits> calls(fault::fails_at_once);
  calls.timed("take_for()", &permits::take_for, &specified_permits::take);
  calls.call("give()", [](auto& it) { it.give(); });
  expect(explore_generated(calls, {2, 1}), verdict::assertion, "no order");
}

template <int Needed>
struct spinning_permits {
  atomic<int> free{0};
  void give() { ++free; }
  void take() {
    for (int seen = free; seen < Needed || !free.compare_exchange_strong(seen, seen - 1); seen = free) yield();
  }
};

template <int Needed>
result check_spinning(const options& how = {}) {
  operations<spinning_permits<Needed>, plain_permits> calls;
  calls.call("give()", [](auto& it) { it.give(); }).call("take()", [](auto& it) { return it.take(); });
  return explore_generated(calls, {}, how);
}

TEST(Generated, ACallThatSpinsCountsAsBlocked) {
  EXPECT_TRUE(check_spinning<1>().exhaustive);
  EXPECT_TRUE(passes(check_spinning<1>({.search = search::random, .executions = 3})));
  const result found = check_spinning<2>();
  expect(found, verdict::livelock, "stays blocked");
  EXPECT_EQ(check_spinning<2>({.replay = found.replay}).trace, found.trace);
}

TEST(Generated, AnExceptionIsAResultLikeAnother) {
  const auto check = [](auto thrown) {
    operations<good_counter, plain_counter> calls;
    calls.call("f()", [](auto&) { throw std::range_error(""); }, [thrown](auto&) { throw thrown; });
    return explore_generated(calls, {1, 1});
  };
  EXPECT_TRUE(passes(check(std::range_error(""))));
  EXPECT_TRUE(contains(check(1).trace, "f() throws std::range_error"));
  expect(check(1), verdict::assertion, "the specification throws int");
}

TEST(Generated, ASpecificationMayAllowMoreOrTakeSteps) {
  operations<split_counter, plain_counter> calls;
  calls.call("add()", &split_counter::add, [](plain_counter& it) {
    return it.value > 0 && spec::may("two additions at once count as one") ? it.value - 1 : it.add();
  });
  EXPECT_TRUE(passes(explore_generated(calls, {2, 1})));

  operations<good_counter, plain_counter> twice;
  const auto add_two = [](good_counter& it) { it.add(), it.add(); };
  twice.call("get()", [](auto& it) { return it.get(); });
  expect(explore_generated(operations(twice).call("add_two()", add_two, [](plain_counter& it) { it.value += 2; })),
         verdict::assertion, "no order");
  twice.call("add_two()", add_two,
             [](plain_counter& it) { return it.add(), spec::step() == 0 ? next_step : blocking<>(); });
  EXPECT_TRUE(passes(explore_generated(twice)));
}

TEST(Generated, ALaterCallDoesNotHideAFaultOfAShorterProgram) {
  struct plain_event {
    bool is_set = false;
    void give() { is_set = true; }
    [[nodiscard]] blocking<> take() const { return is_set ? blocking<>() : blocked; }
  };
  operations<good_counter, plain_event> calls;
  calls.call("set()", [](good_counter& it) { it.add(); }, &plain_event::give).only_on(0);
  const auto wait_for_two = [](good_counter& it) {
    while (it.get() < 2) yield();
  };
  calls.call("wait()", wait_for_two, &plain_event::take).only_on(1);
  expect(explore_generated(calls), verdict::livelock, "wait() stays blocked");
}

TEST(Generated, TheEndingSetsThreadZeroApart) {
  operations<cached_counter, plain_counter> calls;
  calls.call("get()", [](auto& it) { return it.get(); }).not_for_threads();
  calls.call("add()", [](auto& it) { return it.add(); });
  EXPECT_EQ(explore_generated(calls.finally_on_any_thread({}), {2, 1}).all_programs, 2U);
  EXPECT_EQ(explore_generated(calls.finally({"get()"}), {2, 1}).all_programs, 3U);
}

TEST(Generated, ShrinkingKeepsTheStart) {
  operations<split_counter, plain_counter> calls;
  calls.call("open()", [](auto& it) { return it.add(); }).not_for_threads().start({"open()"});
  calls.call("add()", [](split_counter& it) { return AQS_CHECK(it.get() > 0), it.add(); }, &plain_counter::add);
  expect(explore_generated(calls), verdict::assertion, "no order");
}

TEST(Generated, ASpecificationMaySayBlockedAloneOrReadItsToken) {
  using counting = operations<good_counter, plain_counter>;
  expect(explore_generated(counting().call(
             "f()", [](good_counter&) {}, [](plain_counter&) { return blocked; })),
         verdict::assertion, "no order");
  const auto goes_on = [](auto&, const stop_token& stop) { return !stop.stop_requested(); };
  EXPECT_TRUE(passes(explore_generated(counting().call("f()", goes_on), {2, 1}, {.memory = memory_model::sequential})));
  expect(explore_generated(counting().call(
             "f()", [](auto&, const stop_token&) { return true; }, goes_on)),
         verdict::assertion, "no order");
}

TEST(Generated, ASampleOrALimitIsNotExhaustive) {
  const auto calls = counter_calls<good_counter>();
  const result sample = explore_generated(calls, {}, {.sample = 3});
  EXPECT_TRUE(sample.verdict == verdict::passed && !sample.exhaustive && sample.programs == 3);
  EXPECT_TRUE(explore_generated(calls, {}, {.sample = 27}).exhaustive);
  expect(explore_generated(calls, {4, 4}, {.time_limit = 20ms}), verdict::incomplete, "time limit");
  expect(explore_generated(calls, {}, {.memory_limit = 1}), verdict::incomplete,
         "memory limit was reached, in the program");
}

TEST(Generated, MistakesAreErrors) {
  const auto calls = counter_calls<good_counter>();
  const auto refused = [](const auto& wrong, const std::string& message, shape size = {}) {
    expect(explore_generated(wrong, size), verdict::error, message);
  };
  refused(operations<good_counter, plain_counter>(), "no program");
  refused(operations<good_counter, plain_counter>().only_on(0), "must follow a call");
  refused(calls, "from 1 to 8 threads", {0, 1});
  refused(calls, "at most 32 calls", {8, 5});
  refused(operations(calls).start({"ad()"}), "no call is named 'ad()'");
  refused(operations(calls).only_after({"ad()"}), "no call is named 'ad()'");
  refused(operations(calls).only_on(2), "a thread that the shape does not have");
  refused(operations(calls).call("add()", [](auto&) {}), "two calls are named");
  refused(operations(calls).call(
              "f()", [](good_counter&) {}, [](plain_counter&) { return blocking<>(next_step); }),
          "without end");
  refused(operations(calls).timed("f()", &good_counter::get, [](plain_counter&) { return blocking<int>(blocked); }),
          "must ask spec::gives_up()");
  refused(operations<spinning_permits<1>, plain_permits>()
              .call("take()", [](auto& it) { return it.take(); })
              .start({"take()"}),
          "a start() blocks");
  const auto second_step_blocks = [](plain_counter&) { return spec::step() == 0 ? next_step : blocked; };
  refused(
      operations(calls).timed("f()", [](good_counter&) { return true; }, second_step_blocks), "after its first step");
  refused(operations(calls).call("f()", [](auto&) { AQS_CHECK(this_thread() < 2); }), "must be a plain class");
  EXPECT_THROW(spec::thread(), std::logic_error);
}

/// Against a plain enumeration of every assignment of calls.
TEST(Catalogue, HasEachProgramOnceAndCountsThem) {
  detail::call_table table;
  const auto none = [](void*, const stop_token&) { return detail::effect{}; };
  table.calls = {{.name = "a", .on_object = none},
                 {.name = "b", .on_object = none, .is_stoppable = true},
                 {.name = "c", .on_object = none, .only_after = {"a"}},
                 {.name = "d", .on_object = none, .only_on = 2},
                 {.name = "stop"}};
  table.starts = {{}, {"a"}};
  std::set<std::string> expected;
  // Each of the six places has one of the five calls, or none.
  for (unsigned code = 0; code < 2 * 46'656; ++code) {
    detail::script program{detail::call_list(code % 2, 0), std::vector<detail::call_list>(3), {}};
    std::set<unsigned> used;
    for (unsigned place = 0, rest = code / 2; place < 6; ++place, rest /= 6) {
      if (rest % 6 < 5) program.threads[place / 2].push_back(*used.insert(rest % 6).first);
    }
    if (used.empty() || !keeps_restrictions(table, program) || (used.contains(4) && !used.contains(1))) continue;
    std::ranges::sort(program.threads.begin() + code % 2, program.threads.begin() + 2, {},
                      [](const detail::call_list& calls) { return std::pair(calls.size(), calls); });
    expected.insert(describe(table, program));
  }

  const detail::catalogue programs(table, {3, 2});
  std::multiset<std::string> found;
  const auto keep = [&](const detail::script& program) { return found.insert(describe(table, program)), true; };
  programs.visit_all(keep);
  EXPECT_TRUE(std::ranges::equal(found, expected));
  EXPECT_EQ(programs.size(), expected.size());

  const auto sample = [&](std::uint64_t seed) { return found.clear(), programs.visit_sample(500, seed, keep), found; };
  const std::multiset<std::string> first = sample(1);
  EXPECT_TRUE(first.size() == 500 && std::ranges::includes(expected, first));
  EXPECT_EQ(sample(1), first);
  EXPECT_NE(sample(2), first);
}

}  // namespace
