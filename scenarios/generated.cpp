// Every small program over each primitive's calls, held against the classes in specifications/.
#include <array>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "specifications/counters.hpp"
#include "specifications/lock.hpp"
#include "specifications/meetings.hpp"
#include "support.hpp"

namespace scenarios {
namespace {

template <class T>
concept anything = std::is_object_v<T>;

/// The same call on the primitive and on its specification.
#define SAME(...) #__VA_ARGS__, [](anything auto& it) { return it.__VA_ARGS__; }
/// A specification learns of a stop request from the checker, and so takes no token.
#define STOPPABLE(name)                                                                    \
  #name "(stop)", [](anything auto& it, const stop_token& stop) { return it.name(stop); }, \
      [](anything auto& it) { return it.name(); }

/// Programs in which nothing waits take a moment each, so every run searches them all.
enum class calls : bool { that_never_wait, all };

/// How many programs of each shape the default run searches exhaustively: a second or two's worth.
struct draws {
  std::uint64_t pairs;
  std::uint64_t triples;
  /// Each call may wait, so that one program may take a minute. The default run adds random
  /// executions of many.
  bool always_may_wait = false;
};

std::vector<run_plan> plans_for(std::uint64_t drawn, memory_model memory, bool adds_random) {
  std::vector<run_plan> runs{{{.memory = memory_model::sequential, .reuse_addresses = false}, true}};
  if (drawn > 0) runs.push_back({{.memory = memory, .reuse_addresses = false, .sample = drawn}});
  if (adds_random) runs.push_back({{.search = search::random, .executions = 60, .sample = 200}});
  return runs;
}

template <std::invocable<calls> List>
bool add_shapes(const std::string& primitive, List list, draws drawn) {
  const std::string name = "generated/" + primitive;
  if (!drawn.always_may_wait) {
    add_generated(name + "_no_wait_2x2", list(calls::that_never_wait), {2, 2});
    add_generated(name + "_no_wait_3x1", list(calls::that_never_wait), {3, 1});
  }
  return add_generated(name + "_2x2", list(calls::all), {2, 2},
                       plans_for(drawn.pairs, memory_model::weak, drawn.always_may_wait)) &&
         add_generated(name + "_3x1", list(calls::all), {3, 1},
                       plans_for(drawn.triples, memory_model::sequential, drawn.always_may_wait));
}

template <has_queue Lock, fairness Fairness>
auto lock_calls(calls which) {
  constexpr bool is_recursive = requires(Lock& any) { any.hold_count(); };
  constexpr bool is_shared = requires(Lock& any) { any.reader_count(); };
  operations<Lock, specifications::any_lock<Fairness, is_recursive>> list;
  std::vector<std::string> writes{"try_lock()"};
  list.call(SAME(try_lock())).call(SAME(is_locked()));
  if (is_shared && which == calls::all) list.not_for_threads();
  list.call(SAME(has_queued_threads())).not_for_threads();
  if (which == calls::all) {
    list.call(SAME(lock())).timed(SAME(try_lock_for(a_while))).call(STOPPABLE(lock));
    if (!is_shared) list.call(SAME(queue_length()));
    writes.insert(writes.end(), {"lock()", "try_lock_for(a_while)", "lock(stop)"});
  }
  list.call(SAME(unlock())).only_after(writes);
  list.start({}).start({"try_lock()"}).finally_on_any_thread({"is_locked()", "has_queued_threads()"});
  if (is_recursive && !is_shared) list.start({"try_lock()", "try_lock()"});

  if constexpr (is_shared) {
    std::vector<std::string> reads{"try_lock_shared()", "unlock_and_lock_shared()"};
    list.call(SAME(try_lock_shared())).call(SAME(reader_count()));
    if (which == calls::all) {
      list.not_for_threads();
      list.call(SAME(lock_shared())).timed(SAME(try_lock_shared_for(a_while))).call(STOPPABLE(lock_shared));
      reads.insert(reads.end(), {"lock_shared()", "try_lock_shared_for(a_while)", "lock_shared(stop)"});
    }
    list.call(SAME(unlock_and_lock_shared())).only_after(writes).call(SAME(unlock_shared())).only_after(reads);
    list.start({"try_lock_shared()"}).finally_on_any_thread({"is_locked()", "reader_count()", "has_queued_threads()"});
  }
  return list;
}

template <fairness Fairness, has_queue Semaphore = aqs::basic_semaphore<platform, Fairness>>
auto semaphore_calls(calls which) {
  operations<Semaphore, specifications::semaphore<Fairness>> list(0);
  list.call(SAME(release())).call(SAME(release(2))).call(SAME(try_acquire())).call(SAME(drain()));
  if (which == calls::all) {
    list.call(SAME(acquire())).call(SAME(acquire(2))).timed(SAME(try_acquire_for(a_while))).call(STOPPABLE(acquire));
  } else {
    list.call(SAME(try_acquire(2)));
  }
  list.call(SAME(available()));
  if (which == calls::all) list.not_for_threads();
  list.call(SAME(has_queued_threads())).not_for_threads();
  list.start({}).start({"release()"}).finally_on_any_thread({"available()", "has_queued_threads()"});
  return list;
}

auto latch_calls(calls which) {
  operations<aqs::basic_latch<platform>, specifications::latch> list(2);
  list.call(SAME(count_down())).call(SAME(count_down(2))).call(SAME(count()));
  if (which == calls::all) {
    list.call(SAME(wait())).timed(SAME(wait_for(a_while))).call(STOPPABLE(wait));
    list.call(SAME(arrive_and_wait())).call(STOPPABLE(arrive_and_wait));
  } else {
    list.call(SAME(try_wait()));
  }
  list.start({}).start({"count_down()"}).finally_on_any_thread({"count()"});
  return list;
}

auto barrier_calls(calls /*which*/) {
  operations<aqs::basic_barrier<platform>, specifications::barrier> list(2);
  list.call(SAME(arrive_and_wait())).timed(SAME(arrive_and_wait_for(a_while))).call(STOPPABLE(arrive_and_wait));
  list.call(SAME(reset())).call(SAME(is_broken())).call(SAME(waiting()));
  list.finally_on_any_thread({"is_broken()", "waiting()"});
  return list;
}

struct split_barrier : aqs::basic_barrier<platform> {
  using basic_barrier::basic_barrier;

  void arrive_only(int count) { static_cast<void>(arrive(count)); }
  wait_status arrive_then_wait() { return wait(arrive()); }
  wait_status arrive_then_wait(const stop_token& stop) { return wait(stop, arrive()); }
};

auto split_barrier_calls(calls /*which*/) {
  operations<split_barrier, specifications::split_barrier> list(2);
  list.call(SAME(arrive_only(1))).call(SAME(arrive_only(2))).call(SAME(arrive_and_drop()));
  list.call(SAME(arrive_then_wait())).call(STOPPABLE(arrive_then_wait));
  list.call(SAME(arrive_and_wait())).call(SAME(reset()));
  list.call(SAME(is_broken())).not_for_threads().call(SAME(waiting())).not_for_threads();
  list.call(SAME(parties())).not_for_threads();
  list.finally_on_any_thread({"is_broken()", "waiting()", "parties()"});
  return list;
}

class once {
 public:
  std::optional<bool> call() {
    bool ran = false;
    aqs::call_once(flag_, [&ran] { ran = true; });
    return ran;
  }

  std::optional<bool> call(const stop_token& stop) {
    bool ran = false;
    return aqs::call_once(stop, flag_, [&ran] { ran = true; }) ? std::optional(ran) : std::nullopt;
  }

  std::optional<bool> call_and_throw() {
    aqs::call_once(flag_, [] { throw specifications::once::failure(); });
    return false;
  }

 private:
  aqs::basic_once_flag<platform> flag_;
};

auto once_calls(calls /*which*/) {
  operations<once, specifications::once> list;
  list.call(SAME(call())).call(SAME(call_and_throw())).call(STOPPABLE(call));
  list.finally_on_any_thread({"call()"});
  return list;
}

/// A condition variable and its lock, with which and without which it is notified.
class loose_monitor {
 public:
  loose_monitor() { give_a_head(lock_); }

  wait_status wait() { return std::lock_guard(lock_), changed_.wait(lock_), wait_status::ready; }
  wait_status wait(const stop_token& stop) { return std::lock_guard(lock_), changed_.wait(stop, lock_); }
  wait_status wait_for(std::chrono::seconds time) {
    const std::lock_guard hold(lock_);
    return changed_.wait_for(lock_, time) == std::cv_status::timeout ? wait_status::timeout : wait_status::ready;
  }
  void notify_one() { changed_.notify_one(); }
  void notify_all() { changed_.notify_all(); }
  void lock_and_notify_one() { std::lock_guard{lock_}, notify_one(); }
  void lock_and_notify_all() { std::lock_guard{lock_}, notify_all(); }

 private:
  mutex<aqs::unfair> lock_;
  aqs::basic_condition_variable<platform> changed_;
};

auto condition_variable_calls(calls /*which*/) {
  operations<loose_monitor, specifications::condition> list;
  list.call(SAME(wait())).timed(SAME(wait_for(a_while))).call(STOPPABLE(wait));
  list.call(SAME(notify_one())).call(SAME(notify_all()));
  list.call(
      "notify_one() under the lock", [](loose_monitor& it) { it.lock_and_notify_one(); },
      [](anything auto& it) { it.notify_one(); });
  list.call(
      "notify_all() under the lock", [](loose_monitor& it) { it.lock_and_notify_all(); },
      [](anything auto& it) { it.notify_all(); });
  return list;
}

/// A condition and its lock, which each call takes.
template <fairness Fairness>
class monitor {
 public:
  monitor() { give_a_head(lock_); }

  wait_status wait() { return std::lock_guard(lock_), changed_.wait(); }
  wait_status wait(const stop_token& stop) { return std::lock_guard(lock_), changed_.wait(stop); }
  wait_status wait_for(std::chrono::seconds time) { return std::lock_guard(lock_), changed_.wait_for(time); }
  void notify_one() { std::lock_guard{lock_}, changed_.notify_one(); }
  void notify_all() { std::lock_guard{lock_}, changed_.notify_all(); }
  std::size_t waiter_count() { return std::lock_guard(lock_), changed_.waiter_count(); }

 private:
  mutex<Fairness> lock_;
  aqs::condition<mutex<Fairness>> changed_{lock_};
};

template <fairness Fairness>
auto condition_calls(calls /*which*/) {
  operations<monitor<Fairness>, specifications::condition> list;
  list.call(SAME(wait())).timed(SAME(wait_for(a_while))).call(STOPPABLE(wait));
  list.call(SAME(notify_one())).call(SAME(notify_all())).call(SAME(waiter_count()));
  list.finally_on_any_thread({"waiter_count()"});
  return list;
}

template <fairness Fairness>
bool add_twins(const std::string& kind) {
  using recursive_mutex = aqs::basic_recursive_mutex<platform, Fairness>;
  using shared_mutex = aqs::basic_shared_mutex<platform, Fairness>;
  using recursive_shared_mutex = aqs::basic_recursive_shared_mutex<platform, Fairness>;
  return add_shapes("mutex" + kind, lock_calls<mutex<Fairness>, Fairness>, {150, 12}) &&
         add_shapes("recursive_mutex" + kind, lock_calls<recursive_mutex, Fairness>, {120, 6}) &&
         add_shapes("shared_mutex" + kind, lock_calls<shared_mutex, Fairness>, {40, 6}) &&
         add_shapes("recursive_shared_mutex" + kind, lock_calls<recursive_shared_mutex, Fairness>, {150, 6}) &&
         add_shapes("semaphore" + kind, semaphore_calls<Fairness>, {30, 4}) &&
         add_shapes("condition" + kind, condition_calls<Fairness>, {2, 0, true});
}

[[maybe_unused]] const std::array registered{
    add_twins<aqs::unfair>("_unfair"),
    add_twins<aqs::fair>("_fair"),
    add_shapes("latch", latch_calls, {40, 4}),
    add_shapes("barrier", barrier_calls, {4, 0, true}),
    add_shapes("split_barrier", split_barrier_calls, {4, 0, true}),
    add_shapes("once", once_calls, {10, 1, true}),
    add_shapes("binary_semaphore", semaphore_calls<aqs::unfair, aqs::basic_binary_semaphore<platform>>, {10, 2}),
    add_shapes("condition_variable", condition_variable_calls, {4, 0, true}),
};

}  // namespace
}  // namespace scenarios
