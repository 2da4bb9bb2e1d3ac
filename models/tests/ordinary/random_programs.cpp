// Seeded programs on pthreads, atomics and plain data. Every search must agree on their verdicts and their outcomes.
#include <gtest/gtest.h>
#include <pthread.h>
#include <semaphore.h>

#include <algorithm>
#include <aqs/check.hpp>
#include <array>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <random>
#include <set>
#include <vector>

namespace {

using aqs::check::options;
using aqs::check::verdict;

enum class deed : std::uint8_t {
  // On their own.
  load,
  store,
  add,
  swap_weakly,
  fence,
  post,
  try_to_take,
  signal,
  once,
  yield,
  swap_block,
  // Plain ones are skipped unless the thread holds a lock, or has just seen something other than zero.
  read,
  write,
  wait,
  // These last until `unlock`.
  lock,
  try_lock,
  lock_shared,
  lock_alone,
  unlock,
};

struct step {
  deed what;
  unsigned place;
  std::memory_order order;
};

using script = std::vector<step>;

class author {
 public:
  explicit author(unsigned seed) : random_(seed) {}

  std::vector<script> program() {
    std::vector<script> threads(2 + below(2));
    for (script& each : threads) {
      for (unsigned left = 1 + below(threads.size() == 2 ? 4 : 2); left > 0; --left) add_to(each);
    }
    return threads;
  }

 private:
  unsigned below(unsigned limit) { return static_cast<unsigned>(random_() % limit); }

  step between(deed first, deed last) {
    constexpr std::array orders{std::memory_order_relaxed, std::memory_order_acq_rel, std::memory_order_seq_cst};
    const auto lowest = static_cast<unsigned>(first);
    return {static_cast<deed>(lowest + below(static_cast<unsigned>(last) - lowest + 1)), below(2), orders.at(below(3))};
  }

  void add_to(script& steps) {
    switch (below(4)) {
      case 0: return steps.push_back(between(deed::load, deed::swap_block));
      case 1: return steps.push_back(between(deed::load, deed::add));
      case 2: steps.push_back(between(deed::load, deed::add)); return steps.push_back(between(deed::read, deed::write));
      default:
        steps.push_back(between(deed::lock, deed::lock_alone));
        steps.push_back(below(2) == 0 ? between(deed::read, deed::wait) : between(deed::load, deed::store));
        steps.push_back(between(deed::unlock, deed::unlock));
    }
  }

  std::mt19937 random_;
};

struct world {
  world() { sem_init(&permits, 0, 0); }
  world(const world&) = delete;
  world& operator=(const world&) = delete;
  ~world() { delete block.load(); }

  std::array<std::atomic<unsigned>, 2> atomics{};
  std::array<unsigned char, 2> plain{};
  std::atomic<unsigned*> block = nullptr;
  pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  pthread_rwlock_t shared = PTHREAD_RWLOCK_INITIALIZER;
  pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
  pthread_once_t first = PTHREAD_ONCE_INIT;
  sem_t permits{};
};

thread_local bool was_first = false;

struct actor {
  void play() {
    for (const step& each : *steps) {
      last = take(each);
      seen = (seen * 31) + last + 1;
    }
  }

  unsigned take(const step& now) {
    constexpr timespec distant{.tv_sec = 4'000'000'000, .tv_nsec = 0};
    const bool is_mixed = now.order == std::memory_order_acq_rel;
    std::atomic<unsigned>& atomic = on->atomics.at(now.place);
    const bool may_touch = held != deed::unlock || last != 0;
    switch (now.what) {
      case deed::load: return atomic.load(is_mixed ? std::memory_order_acquire : now.order);
      case deed::store: return atomic.store(number, is_mixed ? std::memory_order_release : now.order), 0;
      case deed::add: return atomic.fetch_add(1, now.order);
      case deed::swap_weakly: return atomic.compare_exchange_weak(last, number, now.order) ? 9 : last;
      case deed::fence: return std::atomic_thread_fence(now.order), last;
      case deed::post: return sem_post(&on->permits), 0;
      case deed::try_to_take: return sem_trywait(&on->permits) == 0 ? 1 : 0;
      case deed::signal: return pthread_cond_signal(&on->changed), 0;
      case deed::once: return pthread_once(&on->first, [] { was_first = true; }), was_first ? 0 : 1;
      case deed::yield: return sched_yield(), last;
      case deed::swap_block: {
        const std::unique_ptr<unsigned> old(on->block.exchange(new unsigned(number), now.order));
        return old ? *old : 0;
      }
      case deed::read: return may_touch ? on->plain.at(now.place) : 0;
      case deed::write: return may_touch ? ++on->plain.at(now.place) : 0;
      case deed::wait: return held == deed::lock && pthread_cond_timedwait(&on->changed, &on->mutex, &distant) == 0;
      case deed::lock: return hold(deed::lock, pthread_mutex_lock(&on->mutex));
      case deed::try_lock: return hold(deed::lock, pthread_mutex_trylock(&on->mutex));
      case deed::lock_shared: return hold(now.what, pthread_rwlock_rdlock(&on->shared));
      case deed::lock_alone: return hold(now.what, pthread_rwlock_wrlock(&on->shared));
      case deed::unlock:
        if (held == deed::unlock) return 0;
        return hold(now.what,
                    held == deed::lock ? pthread_mutex_unlock(&on->mutex) : pthread_rwlock_unlock(&on->shared));
    }
    return 0;
  }

  unsigned hold(deed how, int error) {
    if (error == 0) held = how;
    return error == 0 ? 1 : 0;
  }

  world* on = nullptr;
  const script* steps = nullptr;
  unsigned number = 0;
  unsigned last = 0;
  std::uint64_t seen = 0;
  deed held = deed::unlock;
};

/// Gives a digest of all that the threads saw. The first script is the main thread's.
std::uint64_t run(const std::vector<script>& program) {
  world shared;
  std::array<actor, 3> actors{};
  std::array<pthread_t, 3> threads{};
  for (unsigned each = 0; each < program.size(); ++each)
    actors.at(each) = {.on = &shared, .steps = &program[each], .number = each + 1};
  const auto play = [](void* who) -> void* { return static_cast<actor*>(who)->play(), nullptr; };
  for (unsigned each = 1; each < program.size(); ++each)
    pthread_create(&threads.at(each), nullptr, play, &actors.at(each));
  actors[0].play();
  for (unsigned each = 1; each < program.size(); ++each) pthread_join(threads.at(each), nullptr);
  std::uint64_t digest = (shared.atomics[0] * 64) + shared.atomics[1];
  for (const actor& each : actors) digest = (digest * 0x9e3779b97f4a7c15) + each.seen;
  return digest;
}

struct findings {
  aqs::check::result result;
  std::set<std::uint64_t> outcomes;
};

/// Output is all that a body can hand out.
findings search(const std::vector<script>& program, const options& how) {
  const auto close = [](std::FILE* file) { EXPECT_EQ(std::fclose(file), 0); };
  const std::unique_ptr<std::FILE, decltype(close)> log(std::tmpfile(), close);
  EXPECT_EQ(std::setvbuf(log.get(), nullptr, _IONBF, 0), 0);
  findings found;
  found.result = aqs::check::model(
      [&] {
        const std::uint64_t outcome = run(program);
        AQS_CHECK(std::fwrite(&outcome, sizeof(outcome), 1, log.get()) == 1);
      },
      how);
  EXPECT_EQ(std::fseek(log.get(), 0, SEEK_SET), 0);
  for (std::uint64_t outcome = 0; std::fread(&outcome, sizeof(outcome), 1, log.get()) == 1;)
    found.outcomes.insert(outcome);
  return found;
}

TEST(RandomPrograms, EverySearchAgrees) {
  const char* const wanted = std::getenv("RANDOM_PROGRAMS");  // NOLINT(concurrency-mt-unsafe)
  const unsigned long count = wanted != nullptr ? std::stoul(wanted) : 120;
  unsigned racy = 0;
  unsigned varied = 0;
  for (unsigned seed = 0; seed < count; ++seed) {
    SCOPED_TRACE(seed);
    const std::vector<script> program = author(seed).program();
    const findings plain = search(program, {.reductions = {.remembered_steps = false}});
    const bool passes = plain.result.verdict == verdict::passed;
    ASSERT_EQ(plain.result.verdict, plain.result.exhaustive ? verdict::passed : verdict::data_race)
        << plain.result.trace;
    racy += passes ? 0 : 1;
    varied += passes && plain.outcomes.size() > 2 ? 1 : 0;

    for (const std::uint64_t threshold : {std::uint64_t{0}, ~std::uint64_t{0}}) {
      const findings other = search(program, {.reductions = {.from_states = threshold}});
      EXPECT_EQ(other.result.verdict, plain.result.verdict);
      EXPECT_TRUE(!passes || other.outcomes == plain.outcomes);
    }
    if (!passes) continue;
    const findings sample = search(program, {.search = aqs::check::search::random, .executions = 30});
    EXPECT_EQ(sample.result.verdict, verdict::passed);
    EXPECT_TRUE(std::ranges::includes(plain.outcomes, sample.outcomes));
  }
  EXPECT_GT(racy, count / 20);
  EXPECT_GT(varied, count / 4);
}

}  // namespace
