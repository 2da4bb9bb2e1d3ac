// Callers of call_once meet on one flag.
#include <array>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

using once_flag = aqs::basic_once_flag<platform>;
struct failure {};

template <aqs::detail::platform Platform = platform>
struct with_flag {
  aqs::basic_once_flag<Platform> flag;
  critical_section section;
  var<int> returned{0, "returned"};

  void initialize() {
    section.write();
    returned.store(returned.load() + 1);
  }

  void call() {
    aqs::call_once(flag, &with_flag::initialize, this);
    AQS_CHECK(returned.load() == 1);
  }

  void finally() {
    check_nobody_waits(flag);
    call();
  }
};

// All threads call at once.
// One function runs, and every caller sees what it wrote.
struct all_call : with_flag<> {
  void thread(unsigned /*index*/) { call(); }
  static bool witness(const moment& now) {
    return gives_permit(now.last()) && now.queues().front().chain.size() == now.threads();
  }
};

// The function of the first callers throws, while the others wait or arrive.
// The next caller runs its own, after the one that threw.
struct functions_throw : with_flag<> {
  unsigned throwers;

  explicit functions_throw(unsigned count) : throwers(count) {}

  void thread(unsigned index) {
    if (index >= throwers) return call();
    try {
      aqs::call_once(flag, [this] { section.write(), throw failure(); });
      AQS_CHECK(returned.load() == 1);
    } catch (const failure&) {  // NOLINT(bugprone-empty-catch): the others go on.
    }
  }

  [[nodiscard]] bool witness(const moment& now) const { return sets_head(now.last()) && returned.peek() == 0; }
};

// The first waiter is stopped as the running function throws; a second waiter, if any, is behind it.
// The first runs its function or leaves, and the second is not stranded.
struct stop_against_a_throw : with_flag<> {
  stop_source source;
  atomic<bool> has_begun{false, "has_begun"};
  unsigned waiters;

  explicit stop_against_a_throw(unsigned count) : waiters(count) {}

  void thread(unsigned index) {
    if (index == 0) return run_and_throw();
    if (index == 2) return await_parked(1), call();
    while (!has_begun.load()) yield();
    if (aqs::call_once(source.get_token(), flag, [this] { initialize(); })) AQS_CHECK(returned.load() == 1);
  }

  void run_and_throw() {
    try {
      aqs::call_once(flag, [this] {
        has_begun.store(true);
        await_parked(waiters);
        source.request_stop();
        throw failure();
      });
    } catch (const failure&) {  // NOLINT(bugprone-empty-catch): the others go on.
    }
  }

  static bool witness(const moment& now) {
    return wakes_a_cancelled_waiter(now) || (cancels(now.last()) && anyone_sleeps(now));
  }
};

// One caller frees the flag as soon as its call has returned, while the one that ran the function, or one that waited
// for it, is leaving. Nothing touches the freed memory.
struct destroyed_once_done {
  once_flag* flag = new once_flag;
  atomic<bool> has_begun{false, "has_begun"};
  unsigned waiters;
  unsigned destroyer;

  destroyed_once_done(unsigned count, unsigned who) : waiters(count), destroyer(who) {}

  void thread(unsigned index) {
    while (index != 0 && !has_begun.load()) yield();
    take_turn(index);
    aqs::call_once(*flag, [this] {
      has_begun.store(true);
      // Only a caller that has begun to wait is safe from the destructor, unless it runs that itself.
      if (waiters > 1 || destroyer == 0) await_parked(waiters);
    });
    if (index == destroyer) delete flag;
  }

  [[nodiscard]] bool witness(const moment& now) const {
    return waiters == 1 && destroyer == 1 ? destructor_finds_a_pin(now.last()) : destructor_finds_a_guest(now.last());
  }
};

// A waiter's node cannot be allocated.
// The call throws with its function not run, unless the other's has returned by then.
struct allocation_fails : with_flag<scarce_platform> {
  bool failed = false;

  void thread(unsigned /*index*/) {
    try {
      call();
    } catch (const std::bad_alloc&) {
      failed = true;
    }
  }

  [[nodiscard]] bool witness() const { return failed; }
};

// The function calls call_once on its own flag, while another caller waits.
// That is refused, and both callers return.
struct called_from_its_function : with_flag<> {
  void thread(unsigned /*index*/) {
    aqs::call_once(flag, [this] {
      AQS_CHECK(is_refused(std::errc::resource_deadlock_would_occur, [this] { call(); }));
      initialize();
    });
  }

  static bool witness(const moment& now) { return now.last().what == operation::allocate && anyone_sleeps(now); }
};

// A thread forks, from its function or not, while another is anywhere in a call.
// After after_fork() the child's own call returns, and runs a function unless one has returned.
struct caller_is_lost {
  once_flag flag;
  bool lost_one_returned = false;

  void thread(unsigned index) {
    if (index == 1) return aqs::call_once(flag, [this] { lost_one_returned = true; });
    bool ran = false;
    const auto become_the_child = [this] { fork_without({1}), flag.after_fork(); };
    const bool from_inside = choose(2) == 1;
    if (!from_inside) become_the_child();
    aqs::call_once(flag, [&] {
      if (from_inside) become_the_child();
      ran = true;
      AQS_CHECK(is_refused(std::errc::resource_deadlock_would_occur, [this] { aqs::call_once(flag, [] {}); }));
    });
    AQS_CHECK(ran || lost_one_returned);
  }

  static bool witness(const moment& now) {
    return now.last().what == operation::fork && now.queues().front().chain.size() > 1;
  }
};

[[maybe_unused]] const std::array registered{
    add<all_call, 2>("once/all_call"),
    add<all_call, 3>("once/all_call"),
    add<functions_throw, 2>("once/one_throws", {}, 1U),
    add<functions_throw, 3>("once/one_throws", {}, 1U),
    add<functions_throw, 3>("once/two_throw", {}, 2U),
    add<stop_against_a_throw, 2>("once/stop_against_a_throw", {}, 1U),
    add<stop_against_a_throw, 3>("once/stop_against_a_throw", {}, 2U),
    add<destroyed_once_done, 2>("once/destroyed_by_runner", {}, 1U, 0U),
    add<destroyed_once_done, 2>("once/destroyed_by_waiter", {}, 1U, 1U),
    add<destroyed_once_done, 3>("once/destroyed_by_waiter", {}, 2U, 1U),
    add<allocation_fails, 2>("once/allocation_fails"),
    add<called_from_its_function, 2>("once/called_from_its_function"),
    add<caller_is_lost, 2>("once/caller_is_lost"),
};

}  // namespace
}  // namespace scenarios
