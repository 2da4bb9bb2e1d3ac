// The reductions must change nothing but the time. Seeded programs, with like and unlike threads, are searched with
// none, with all, and with all but one.
#include <aqs/check/gtest.hpp>
#include <array>
#include <cstdlib>
#include <map>
#include <memory>
#include <random>
#include <vector>

#include "reduced_options.hpp"

namespace {

using namespace aqs::check;
using namespace reduced_options;
constexpr auto relaxed = std::memory_order_relaxed;
constexpr auto acquire = std::memory_order_acquire;
constexpr auto release = std::memory_order_release;
constexpr auto seq_cst = std::memory_order_seq_cst;

enum class kind : std::uint8_t {
  load,
  store,
  store_index,
  add,
  swap,
  cas,
  weak_cas,
  update,
  fence,
  skip_if_odd,
  member,
  read_var,
  write_var,
  own_cell,
  spin,
  take_lock,
  park,
  unpark,
  pause,
  use_object,
  free_object,
  allocate,
  check,
  spin_on_exchange,
  wait,
  store_and_notify,
  notify,
};

struct instruction {
  kind what;
  unsigned target;
  std::memory_order order;
};
using code = std::vector<std::vector<instruction>>;

/// About half of the threads are like the one before them.
code generate(unsigned seed, unsigned threads, unsigned length, const std::vector<kind>& kinds) {
  std::mt19937 random(seed);
  const std::vector<std::memory_order> orders =
      seed % 3 == 0 ? std::vector{seq_cst}
                    : std::vector{relaxed, std::memory_order_acq_rel, seed % 3 == 1 ? seq_cst : relaxed};
  code program(threads);
  for (unsigned thread = 0; thread < threads; ++thread) {
    if (thread > 0 && random() % 2 == 0) program[thread] = program[thread - 1];
    while (program[thread].size() < length) {
      program[thread].push_back(
          {kinds[random() % kinds.size()], static_cast<unsigned>(random() % 2), orders[random() % orders.size()]});
    }
  }
  return program;
}

struct interpreter {
  const code* program;
  std::array<atomic<unsigned>, 2> cells{};
  std::array<atomic<unsigned>, 3> own{};
  atomic<bool> is_locked{false};
  var<unsigned> plain{0};
  parker sleeper;
  std::unique_ptr<atomic<unsigned>> object = std::make_unique<atomic<unsigned>>(0);
  unsigned member = 0;
  std::array<unsigned, 3> results{};

  explicit interpreter(const code* text) : program(text) {}

  void thread(unsigned index) {
    unsigned local = 1;
    bool skip = false;
    own.at(index).store(0, seq_cst);
    for (const instruction& next : (*program)[index]) {
      if (std::exchange(skip, false)) continue;
      if (next.what == kind::skip_if_odd) skip = local % 2 == 1;
      local = (2 * local) + run(next, local % 3, index);
    }
    results[index] = local;
  }

  unsigned run(const instruction& next, unsigned value, unsigned index) {
    atomic<unsigned>& cell = cells[next.target];
    const std::memory_order loading = next.order == std::memory_order_acq_rel ? acquire : next.order;
    const std::memory_order storing = next.order == std::memory_order_acq_rel ? release : next.order;
    unsigned expected = 0;
    switch (next.what) {
      case kind::load: return cell.load(loading);
      case kind::store: cell.store(value, storing); break;
      case kind::store_index: cell.store(index, storing); break;
      case kind::add: return cell.fetch_add(1, next.order);
      case kind::swap: return cell.exchange(1, next.order);
      case kind::cas: return cell.compare_exchange_strong(expected, value, next.order) ? 0 : expected;
      case kind::weak_cas: return cell.compare_exchange_weak(expected, 1, next.order) ? 3 : expected;
      case kind::update: return cell.update([](unsigned old) { return aqs::detail::proposal<unsigned>{2, old == 1}; });
      case kind::fence: fence(next.order); break;
      case kind::member: return std::exchange(member, value);
      case kind::read_var: return plain.load();
      case kind::write_var: plain.store(value); break;
      case kind::own_cell: return own.at(index).fetch_add(1, next.order);
      case kind::spin:
        while (cell.load(loading) == 1) yield();
        break;
      case kind::take_lock:
        while (is_locked.exchange(true, loading)) yield();
        plain.store(plain.load() + 1);
        is_locked.store(false, storing);
        break;
      case kind::park:
        if (index == 0) sleeper.park();
        break;
      case kind::unpark: sleeper.unpark(); break;
      case kind::pause: preempt(); break;
      case kind::use_object: return object ? object->load(loading) : 0;
      case kind::free_object: object.reset(); break;
      case kind::allocate: return std::make_unique<atomic<unsigned>>(value)->load(loading);
      case kind::check: AQS_CHECK(cell.load(loading) + member < 3); break;
      case kind::spin_on_exchange:
        while (cell.exchange(1, next.target == 0 ? loading : next.order) == 1) yield();
        break;
      case kind::wait: cell.wait(1, loading); break;
      case kind::store_and_notify: cell.store(value, storing); [[fallthrough]];
      case kind::notify: index == 0 ? cell.notify_all() : cell.notify_one(); break;
      default: break;
    }
    return 0;
  }

  [[nodiscard]] bool witness(const moment& now) const {
    return program->front().front().target == 0 ||
           (now.last().what == operation::load && now.another_is_about_to([](const step& next) {
             return next.what == operation::store || next.what == operation::preempt;
           }));
  }
};

bool has_failed(const result& found) {
  return found.verdict != verdict::passed && found.verdict != verdict::no_witness;
}

/// AQS_REDUCTION_ROUNDS in the environment multiplies the number of programs.
template <unsigned Threads>
void compare(unsigned programs, unsigned length, const std::vector<kind>& kinds, std::map<verdict, unsigned>& seen) {
  constexpr std::array others{&reductions::covered_states, &reductions::pooled_races, &reductions::symmetry,
                              &reductions::partial_order,  &reductions::silent_steps, &reductions::idle_turns,
                              &reductions::unused_stores};
  const char* const rounds = std::getenv("AQS_REDUCTION_ROUNDS");  // NOLINT(concurrency-mt-unsafe): one thread.
  programs *= rounds != nullptr ? static_cast<unsigned>(std::stoul(rounds)) : 1;
  unsigned reduced = 0;
  for (unsigned seed = 1; seed <= programs; ++seed) {
    const code program = generate(seed, Threads, length, kinds);
    options how = all;
    how.memory = seed % 8 == 0 ? memory_model::sequential : memory_model::weak;
    const result plain = explore<interpreter, Threads>(without(&reductions::remembered_steps, how), &program);
    ASSERT_NE(plain.verdict, verdict::error) << "seed " << seed << '\n' << plain.trace;
    ++seen[plain.verdict];
    for (const options& each : {how, without(others[seed % others.size()], how)}) {
      const result found = explore<interpreter, Threads>(each, &program);
      reduced += found.reduced ? 1 : 0;
      // A program may have several faults, and either search may come to any.
      ASSERT_TRUE(found.verdict == plain.verdict || (has_failed(found) && has_failed(plain) && !found.replay.empty()))
          << "seed " << seed << '\n'
          << found.trace << plain.trace;
      if (!has_failed(plain)) {
        ASSERT_EQ(found.outcomes, plain.outcomes) << "seed " << seed;
      }
    }
  }
  EXPECT_GT(reduced, 2 * programs * 9 / 10) << "too many were left to the depth-first search";
}

TEST(Reductions, KeepTheOutcomesOfAtomicsAndMembers) {
  const std::vector kinds{kind::load,        kind::load,   kind::store,    kind::store_index, kind::add,
                          kind::swap,        kind::cas,    kind::weak_cas, kind::update,      kind::fence,
                          kind::skip_if_odd, kind::member, kind::own_cell, kind::pause};
  std::map<verdict, unsigned> seen;
  compare<2>(300, 5, kinds, seen);
  compare<3>(100, 3, kinds, seen);
  EXPECT_GT(seen[verdict::passed], 200U);
  EXPECT_GT(seen[verdict::no_witness], 20U);
}

TEST(Reductions, KeepRacesAndUnorderedFrees) {
  const std::vector kinds{kind::load,        kind::store,      kind::add,      kind::skip_if_odd,
                          kind::skip_if_odd, kind::fence,      kind::read_var, kind::take_lock,
                          kind::free_object, kind::use_object, kind::allocate, kind::own_cell};
  std::map<verdict, unsigned> seen;
  compare<2>(400, 4, kinds, seen);
  compare<3>(100, 2, kinds, seen);
  for (const verdict each : {verdict::passed, verdict::data_race, verdict::use_after_free})
    EXPECT_GT(seen[each], 20U) << each;
}

TEST(Reductions, KeepDeadlocksLivelocksAndAssertions) {
  const std::vector kinds{kind::load,   kind::store, kind::store,      kind::add,   kind::spin,
                          kind::spin,   kind::park,  kind::unpark,     kind::pause, kind::own_cell,
                          kind::member, kind::check, kind::skip_if_odd};
  std::map<verdict, unsigned> seen;
  compare<2>(400, 4, kinds, seen);
  compare<3>(100, 3, kinds, seen);
  for (const verdict each : {verdict::passed, verdict::deadlock, verdict::livelock, verdict::assertion})
    EXPECT_GT(seen[each], 10U) << each;
}

TEST(Reductions, KeepWhatTurnsThatWriteTheSameValueCanSee) {
  const std::vector kinds{
      kind::load,      kind::load,     kind::store,      kind::swap, kind::swap, kind::add, kind::spin_on_exchange,
      kind::take_lock, kind::read_var, kind::skip_if_odd};
  std::map<verdict, unsigned> seen;
  compare<2>(300, 5, kinds, seen);
  compare<3>(100, 3, kinds, seen);
  for (const verdict each : {verdict::passed, verdict::livelock, verdict::data_race})
    EXPECT_GT(seen[each], 10U) << each;
}

TEST(Reductions, KeepWhoIsWokenFromAWaitOnAnAtomic) {
  const std::vector kinds{kind::load,
                          kind::store,
                          kind::swap,
                          kind::add,
                          kind::wait,
                          kind::wait,
                          kind::store_and_notify,
                          kind::store_and_notify,
                          kind::notify,
                          kind::spin,
                          kind::skip_if_odd};
  std::map<verdict, unsigned> seen;
  compare<2>(400, 5, kinds, seen);
  compare<3>(150, 3, kinds, seen);
  for (const verdict each : {verdict::passed, verdict::deadlock, verdict::livelock}) EXPECT_GT(seen[each], 10U) << each;
}

}  // namespace
