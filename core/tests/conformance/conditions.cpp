// [thread.condition]. What a timeout means is in timing.cpp.
#include "suite.hpp"

namespace conformance {
namespace {

/// Cpp17BasicLockable, and no more.
class basic_lockable {
 public:
  explicit basic_lockable(lib::mutex& mutex) : mutex_(mutex) { lock(); }
  basic_lockable(const basic_lockable&) = delete;
  ~basic_lockable() { unlock(); }

  void lock() { mutex_.lock(); }
  void unlock() { mutex_.unlock(); }

 private:
  lib::mutex& mutex_;
};

template <class Condition, class Mutex, class Lock>
struct pairing {
  using condition = Condition;
  using mutex = Mutex;
  using lock = Lock;
};

template <class Mutex, class Lock = std::unique_lock<Mutex>>
using any_with = pairing<lib::condition_variable_any, Mutex, Lock>;

using plain = pairing<lib::condition_variable, lib::mutex, std::unique_lock<lib::mutex>>;
using any = any_with<lib::mutex, basic_lockable>;
using any_reading = any_with<lib::shared_mutex, std::shared_lock<lib::shared_mutex>>;

#define CONDITIONS(each, ...) each(plain, plain, __VA_ARGS__), each(any, any, __VA_ARGS__)
#define PAIRINGS(each, ...)                                                                 \
  CONDITIONS(each, __VA_ARGS__), each(any_unique, any_with<lib::timed_mutex>, __VA_ARGS__), \
      each(any_recursive, any_with<lib::recursive_mutex>, __VA_ARGS__),                     \
      each(any_standard, any_with<std::mutex>, __VA_ARGS__), each(any_reading, any_reading, __VA_ARGS__)

CASE(real, condition, status_is_a_scoped_enumeration) {
  CHECK(std::is_enum_v<lib::cv_status> && !std::is_convertible_v<lib::cv_status, int>);
  CHECK(static_cast<int>(lib::cv_status::no_timeout) == 0);
  CHECK(static_cast<int>(lib::cv_status::timeout) == 1);
}

CASE_FOR(CONDITIONS, real, condition, has_the_standard_interface) {
  CHECK(immovable<typename T::condition>);
  CHECK(std::is_nothrow_destructible_v<typename T::condition>);
  typename T::condition changed;
  typename T::mutex mutex;
  typename T::lock hold(mutex);
  const auto gives_an_int = [] { return 2; };
  CHECK(noexcept(changed.notify_one()) && noexcept(changed.notify_all()));
  CHECK_TYPE(changed.notify_one(), void);
  CHECK_TYPE(changed.notify_all(), void);
  CHECK_TYPE(changed.wait(hold), void);
  CHECK_TYPE(changed.wait(hold, gives_an_int), void);
  CHECK_TYPE(changed.wait_for(hold, 1s), lib::cv_status);
  CHECK_TYPE(changed.wait_until(hold, long_ago), lib::cv_status);
  CHECK_TYPE(changed.wait_for(hold, 1s, gives_an_int), bool);
  CHECK_TYPE(changed.wait_until(hold, long_ago, gives_an_int), bool);
  CHECK(changed.wait_for(hold, 0s, gives_an_int));
}

CASE_FOR(CONDITIONS, real, condition, timed_waits_take_explicit_template_arguments) {
  using std::chrono::seconds;
  using std::chrono::system_clock;
  using lock = T::lock;
  using condition = T::condition;
  // In aqs the lock's type comes last on both.
  if constexpr (on_aqs || std::is_same_v<T, plain>) {
    CHECK(requires(condition changed, lock hold) { changed.template wait_for<int, std::milli>(hold, {}); });
    CHECK(requires(condition changed, lock hold) { changed.template wait_until<system_clock, seconds>(hold, {}); });
  } else {
    CHECK(requires(condition changed, lock hold) { changed.template wait_for<lock, int, std::milli>(hold, {}); });
    CHECK(
        requires(condition changed, lock hold) { changed.template wait_until<lock, system_clock, seconds>(hold, {}); });
  }
}

CASE(real, condition, plain_one_has_standard_layout) { CHECK(std::is_standard_layout_v<lib::condition_variable>); }

CASE(real, condition, has_its_own_name) {
  CHECK(requires(lib::condition_variable changed) { changed.~condition_variable(); });
  CHECK(requires(lib::condition_variable_any changed) { changed.~condition_variable_any(); });
}

CASE(small, condition, only_any_calls_the_members_of_a_derived_guard) {
  struct counting_guard : std::unique_lock<lib::mutex> {
    using std::unique_lock<lib::mutex>::unique_lock;
    void unlock() { ++unlocks, std::unique_lock<lib::mutex>::unlock(); }

    int unlocks = 0;
  };
  lib::mutex mutex;
  counting_guard hold(mutex);
  lib::condition_variable().wait_for(hold, 50us);
  CHECK(hold.unlocks == 0);
  lib::condition_variable_any().wait_for(hold, 50us);
  CHECK(hold.unlocks == 1);
}

CASE_FOR(CONDITIONS, patient, condition, true_predicate_needs_no_notification) {
  typename T::condition changed;
  typename T::mutex mutex;
  typename T::lock hold(mutex);
  int calls = 0;
  const auto move_only = [&] { return [&, own = std::make_unique<int>()]() mutable { return ++calls, ++*own > 0; }; };
  changed.wait(hold, move_only());
  CHECK(changed.wait_for(hold, 1h, move_only()));
  CHECK(changed.wait_until(hold, long_ago, move_only()));
  CHECK(calls == 3);
}

template <class T>
void hand_over(typename T::condition& changed, bool notify_with_the_lock, void (T::condition::*notify)() noexcept) {
  typename T::mutex mutex;
  bool is_ready = false;
  together(
      [&] {
        typename T::lock hold(mutex);
        // NOLINTNEXTLINE(bugprone-infinite-loop): the other thread ends it.
        while (!is_ready) changed.wait(hold);
      },
      [&] {
        std::unique_lock hold(mutex);
        is_ready = true;
        if (!notify_with_the_lock) hold.unlock();
        (changed.*notify)();
      });
  CHECK(mutex.try_lock());
  mutex.unlock();
}

CASE_FOR(PAIRINGS, small, condition, notify_one_without_the_lock_wakes) {
  typename T::condition changed;
  hand_over<T>(changed, false, &T::condition::notify_one);
}

CASE_FOR(CONDITIONS, small, condition, notify_one_with_the_lock_wakes) {
  typename T::condition changed;
  hand_over<T>(changed, true, &T::condition::notify_one);
}

CASE_FOR(CONDITIONS, small, condition, notify_all_without_the_lock_wakes) {
  typename T::condition changed;
  hand_over<T>(changed, false, &T::condition::notify_all);
}

CASE_FOR(CONDITIONS, small, condition, notify_all_with_the_lock_wakes) {
  typename T::condition changed;
  hand_over<T>(changed, true, &T::condition::notify_all);
}

CASE_FOR(CONDITIONS, small, condition, serves_one_mutex_after_another) {
  typename T::condition changed;
  for (int turn = 0; turn < 2; ++turn) {
    // On the heap, so that a pointer kept to the first one dangles.
    const auto mutex = std::make_unique<typename T::mutex>();
    bool is_ready = false;
    typename T::lock hold(*mutex);
    together(
        [&] {
          const std::lock_guard inner(*mutex);
          is_ready = true;
          changed.notify_one();
        },
        [&] { changed.wait(hold, [&] { return is_ready; }); });
    CHECK(is_ready && !is_free(*mutex));
  }
}

CASE(small, condition, any_takes_a_bare_mutex) {
  lib::condition_variable_any changed;
  lib::mutex mutex;
  bool is_ready = false;
  const std::lock_guard hold(mutex);
  together(
      [&] {
        const std::lock_guard inner(mutex);
        is_ready = true;
        changed.notify_one();
      },
      [&] { changed.wait(mutex, [&] { return is_ready; }); });
  CHECK(is_ready && !is_free(mutex));
}

CASE_FOR(CONDITIONS, small, condition, expired_wait_returns_with_the_lock) {
  typename T::condition changed;
  typename T::mutex mutex;
  // With no waiter these do nothing.
  changed.notify_one();
  changed.notify_all();
  typename T::lock hold(mutex);
  CHECK(changed.wait_until(hold, long_ago) == lib::cv_status::timeout);
  CHECK(!is_free(mutex));
  CHECK(!changed.wait_until(hold, long_ago, [] { return false; }));
  CHECK(!is_free(mutex));
}

// libc++ returns from an expired wait without unlocking, so there these would never end.
#if defined(CONFORMANCE_AQS) || defined(CONFORMANCE_LIBSTDCXX)

template <class T, class Wait>
void poll_with(Wait wait) {
  typename T::condition changed;
  typename T::mutex mutex;
  bool is_ready = false;
  typename T::lock hold(mutex);
  together(
      [&] {
        const std::lock_guard inner(mutex);
        is_ready = true;
      },
      [&] {
        // NOLINTNEXTLINE(bugprone-infinite-loop): the other thread ends it.
        while (!is_ready) wait(changed, hold);
      });
  CHECK(!is_free(mutex));
}

CASE_FOR(CONDITIONS, real, condition, wait_until_the_past_still_releases_the_lock) {
  poll_with<T>([](auto& changed, auto& hold) { changed.wait_until(hold, long_ago); });
}

CASE_FOR(CONDITIONS, real, condition, wait_for_no_time_still_releases_the_lock) {
  poll_with<T>([](auto& changed, auto& hold) { changed.wait_for(hold, 0s); });
  poll_with<T>([](auto& changed, auto& hold) { changed.wait_for(hold, -1s, [] { return false; }); });
}

#endif

CASE(small, condition, expired_wait_unlocks_once_and_locks_once) {
  counting_calls<lib::mutex> mutex;
  lib::condition_variable_any changed;
  std::unique_lock hold(mutex);
  CHECK(changed.wait_until(mutex, long_ago) == lib::cv_status::timeout);
  CHECK(mutex.unlocks == 1 && mutex.locks == 2);
  CHECK(changed.wait_until(hold, long_ago) == lib::cv_status::timeout);
  CHECK(mutex.unlocks == 2 && mutex.locks == 3);
}

CASE(small, condition, any_releases_one_level_of_a_recursive_mutex) {
  lib::recursive_mutex mutex;
  lib::condition_variable_any changed;
  const std::lock_guard outer(mutex);
  std::unique_lock inner(mutex);
  together([&] { CHECK(!std::unique_lock(mutex, std::try_to_lock)); }, [&] { changed.wait_for(inner, 1ms); });
}

CASE_FOR(CONDITIONS, small, condition, timeout_gives_the_final_value_of_the_predicate) {
  typename T::condition changed;
  typename T::mutex mutex;
  typename T::lock hold(mutex);
  int calls = 0;
  CHECK(changed.wait_until(hold, long_ago, [&] { return ++calls == 2; }));
  CHECK(changed.wait_for(hold, 0s, [&] { return ++calls == 4; }));
}

CASE_FOR(CONDITIONS, small, condition, timeout_that_races_a_notification_returns_with_the_lock) {
  typename T::condition changed;
  typename T::mutex mutex;
  int total = 0;
  together(
      [&] {
        typename T::lock hold(mutex);
        changed.wait_for(hold, 50us);
        ++total;
      },
      [&] {
        const std::lock_guard hold(mutex);
        changed.notify_one();
        ++total;
      });
  CHECK(total == 2);
}

CASE_FOR(CONDITIONS, real, condition, notified_wait_reports_no_timeout) {
  typename T::condition changed;
  typename T::mutex mutex;
  bool is_ready = false;
  typename T::lock hold(mutex);
  together(
      [&] {
        const std::lock_guard inner(mutex);
        is_ready = true;
        changed.notify_one();
      },
      [&] {
        // NOLINTNEXTLINE(bugprone-infinite-loop): the other thread ends it.
        while (!is_ready) CHECK(changed.wait_for(hold, 1h) == lib::cv_status::no_timeout);
      });
}

CASE_FOR(CONDITIONS, small, condition, predicate_that_throws_leaves_the_lock_held) {
  typename T::condition changed;
  typename T::mutex mutex;
  bool is_ready = false;
  typename T::lock hold(mutex);
  const auto predicate = [&] { return is_ready ? throw planted_error{} : false; };
  together(
      [&] {
        const std::lock_guard inner(mutex);
        is_ready = true;
        changed.notify_one();
      },
      [&] { CHECK(throws_planted_error([&] { changed.wait(hold, predicate); })); });
  CHECK(throws_planted_error([&] { changed.wait_until(hold, long_ago, predicate); }));
  CHECK(!is_free(mutex));
}

/// The waiters are all inside `wait` when the condition is notified and destroyed. They still need the lock.
template <class T, class Wait>
void destroy_after_notifying(int waiters, Wait wait) {
  auto changed = std::make_unique<typename T::condition>();
  auto& same = *changed;
  typename T::mutex mutex;
  cue all_have_begun;
  int begun = 0;
  int ended = 0;
  bool is_ready = false;
  const auto waiter = [&] {
    typename T::lock hold(mutex);
    if (++begun == waiters) all_have_begun.give();
    wait(same, hold, is_ready);
    ++ended;
  };
  together([&] { on_threads(waiters, waiter); },
           [&] {
             all_have_begun.await();
             const std::lock_guard hold(mutex);
             is_ready = true;
             changed->notify_all();
             changed.reset();
           });
  CHECK(ended == waiters);
}

constexpr auto wait_for_ever = [](auto& changed, auto& hold, const bool& is_ready) {
  changed.wait(hold, [&] { return is_ready; });
};
constexpr auto wait_briefly = [](auto& changed, auto& hold, const bool& /*is_ready*/) { changed.wait_for(hold, 50us); };

CASE_FOR(CONDITIONS, small, condition, may_be_destroyed_once_notified) { destroy_after_notifying<T>(1, wait_for_ever); }

CASE_FOR(CONDITIONS, small, condition, may_be_destroyed_while_a_wait_times_out) {
  destroy_after_notifying<T>(1, wait_briefly);
}

CASE_FOR(CONDITIONS, real, condition, may_be_destroyed_once_many_are_notified) {
  for (int round = 0; round < 20; ++round) {
    destroy_after_notifying<T>(5, wait_for_ever);
    destroy_after_notifying<T>(5, wait_briefly);
  }
}

CASE_FOR(CONDITIONS, real, condition, no_notification_is_lost_among_many_threads) {
  constexpr int each = 200;
  typename T::condition filled;
  typename T::condition emptied;
  typename T::mutex mutex;
  int stored = 0;
  int taken = 0;
  const auto produce = [&] {
    for (int turn = 0; turn < each; ++turn) {
      {
        typename T::lock hold(mutex);
        emptied.wait(hold, [&] { return stored < 2; });
        ++stored;
      }
      filled.notify_one();
    }
  };
  const auto consume = [&] {
    for (int turn = 0; turn < each; ++turn) {
      typename T::lock hold(mutex);
      filled.wait(hold, [&] { return stored > 0; });
      --stored;
      ++taken;
      emptied.notify_one();
    }
  };
  together([&] { on_threads(3, produce); }, [&] { on_threads(3, consume); });
  CHECK(stored == 0 && taken == 3 * each);
}

CASE(real, condition, any_serves_different_mutexes_at_once) {
  struct side {
    lib::mutex mutex;
    cue has_begun;
    bool is_ready = false;
  } sides[2];
  lib::condition_variable_any changed;
  const auto wait = [&](side& own) {
    std::unique_lock hold(own.mutex);
    own.has_begun.give();
    changed.wait(hold, [&] { return own.is_ready; });
    CHECK(!is_free(own.mutex));
  };
  together([&] { wait(sides[0]); }, [&] { wait(sides[1]); },
           [&] {
             for (side& each : sides) {
               each.has_begun.await();
               const std::lock_guard hold(each.mutex);
               each.is_ready = true;
             }
             changed.notify_all();
           });
}

#ifdef __cpp_lib_jthread

CASE(real, stoppable_wait, has_the_standard_interface) {
  lib::condition_variable_any changed;
  lib::mutex mutex;
  const auto gives_an_int = [] { return 2; };
  CHECK_TYPE(changed.wait(mutex, std::stop_token(), gives_an_int), bool);
  CHECK_TYPE(changed.wait_for(mutex, std::stop_token(), 1s, gives_an_int), bool);
  CHECK_TYPE(changed.wait_until(mutex, std::stop_token(), long_ago, gives_an_int), bool);
  const std::lock_guard hold(mutex);
  CHECK(changed.wait(mutex, {}, gives_an_int));
  CHECK(changed.wait_for(mutex, {}, 0s, [own = std::make_unique<int>()]() mutable { return ++*own > 0; }));
}

struct untimed {
  static bool wait(auto& changed, auto& hold, const std::stop_token& stop, auto predicate) {
    return changed.wait(hold, stop, predicate);
  }
};
struct relative {
  static bool wait(auto& changed, auto& hold, const std::stop_token& stop, auto predicate) {
    return changed.wait_for(hold, stop, 1h, predicate);
  }
};
struct absolute {
  static bool wait(auto& changed, auto& hold, const std::stop_token& stop, auto predicate) {
    return changed.wait_until(hold, stop, far_ahead, predicate);
  }
};

#define FORMS(each, ...) each(untimed, untimed, __VA_ARGS__), each(for, relative, __VA_ARGS__), each(until, absolute, __VA_ARGS__)

CASE_FOR(FORMS, patient, stoppable_wait, earlier_request_gives_the_predicate) {
  lib::condition_variable_any changed;
  lib::mutex mutex;
  std::stop_source source;
  source.request_stop();
  std::unique_lock hold(mutex);
  CHECK(T::wait(changed, hold, source.get_token(), [] { return true; }));
  CHECK(!T::wait(changed, hold, source.get_token(), [] { return false; }));
  CHECK(hold.owns_lock() && !is_free(mutex));
}

CASE_FOR(FORMS, patient, stoppable_wait, request_ends_it) {
  lib::condition_variable_any changed;
  lib::mutex mutex;
  std::stop_source source;
  const std::stop_token stop = source.get_token();
  std::unique_lock hold(mutex);
  together([&] { source.request_stop(); }, [&] { CHECK(!T::wait(changed, hold, stop, [] { return false; })); });
  CHECK(hold.owns_lock() && !is_free(mutex));
}

CASE_FOR(FORMS, patient, stoppable_wait, request_under_the_lock_gives_the_final_predicate) {
  lib::condition_variable_any changed;
  lib::mutex mutex;
  std::stop_source source;
  const std::stop_token stop = source.get_token();
  bool is_ready = false;
  std::unique_lock hold(mutex);
  together(
      [&] {
        const std::lock_guard inner(mutex);
        is_ready = true;
        source.request_stop();
      },
      [&] { CHECK(T::wait(changed, hold, stop, [&] { return is_ready; })); });
}

CASE_FOR(FORMS, patient, stoppable_wait, notification_ends_it) {
  auto changed = std::make_unique<lib::condition_variable_any>();
  lib::mutex mutex;
  std::stop_source source;
  bool is_ready = false;
  std::unique_lock hold(mutex);
  together(
      [&] {
        const std::lock_guard inner(mutex);
        is_ready = true;
        changed->notify_one();
      },
      [&] { CHECK(T::wait(*changed, hold, source.get_token(), [&] { return is_ready; })); });
  // The wait has ended, so a request must no longer reach for the condition.
  changed.reset();
  source.request_stop();
}

CASE(small, stoppable_wait, predicate_may_request_the_stop) {
  lib::condition_variable_any changed;
  lib::mutex mutex;
  std::stop_source source;
  std::unique_lock hold(mutex);
  CHECK(!changed.wait(hold, source.get_token(), [&] { return source.request_stop(), false; }));
}

CASE(small, stoppable_wait, timeout_gives_the_final_predicate) {
  lib::condition_variable_any changed;
  lib::mutex mutex;
  const std::stop_source source;
  std::unique_lock hold(mutex);
  int calls = 0;
  CHECK(changed.wait_until(hold, source.get_token(), long_ago, [&] { return ++calls == 2; }));
  CHECK(!changed.wait_until(hold, std::stop_token(), long_ago, [] { return false; }));
}

CASE(small, stoppable_wait, may_be_destroyed_once_notified) {
  const std::stop_source source;
  destroy_after_notifying<any>(1, [&](auto& changed, auto& hold, const bool& is_ready) {
    CHECK(changed.wait(hold, source.get_token(), [&] { return is_ready; }));
  });
}

CASE(small, stoppable_wait, jthread_ends_it_when_destroyed) {
  lib::condition_variable_any changed;
  lib::mutex mutex;
  bool result = true;
  {
    const std::jthread waiter([&](const std::stop_token& stop) {
      std::unique_lock hold(mutex);
      result = changed.wait(hold, stop, [] { return false; });
    });
  }
  CHECK(!result);
}

#endif

CASE(real, thread_exit, has_the_standard_interface) {
  CHECK(std::is_same_v<decltype(lib::notify_all_at_thread_exit(std::declval<lib::condition_variable&>(),
                                                               std::unique_lock<lib::mutex>())),
                       void>);
}

CASE(small, thread_exit, keeps_the_lock_until_thread_locals_are_destroyed) {
  struct farewell {
    ~farewell() { ++*count; }
    int* count;
  };
  lib::condition_variable changed;
  lib::mutex mutex;
  bool is_ready = false;
  int farewells = 0;
  together(
      [&] {
        // One on each side of the call, since thread-locals end in reverse order.
        thread_local const farewell earlier{&farewells};
        std::unique_lock hold(mutex);
        is_ready = true;
        lib::notify_all_at_thread_exit(changed, std::move(hold));
        thread_local const farewell later{&farewells};
      },
      [&] {
        std::unique_lock hold(mutex);
        changed.wait(hold, [&] { return is_ready; });
        CHECK(farewells == 2);
      });
}

CASE(real, thread_exit, wakes_every_waiter_of_every_condition) {
  struct side {
    lib::condition_variable changed;
    lib::mutex mutex;
    cue both_have_begun;
    int begun = 0;
    int ended = 0;
    bool is_ready = false;
  } sides[2];
  const auto wait = [](side& own) {
    on_threads(2, [&] {
      std::unique_lock hold(own.mutex);
      if (++own.begun == 2) own.both_have_begun.give();
      own.changed.wait(hold, [&] { return own.is_ready; });
      ++own.ended;
    });
  };
  together(
      [&] {
        for (side& each : sides) {
          each.both_have_begun.await();
          std::unique_lock hold(each.mutex);
          each.is_ready = true;
          lib::notify_all_at_thread_exit(each.changed, std::move(hold));
          CHECK(!is_free(each.mutex));
        }
      },
      [&] { wait(sides[0]); }, [&] { wait(sides[1]); });
  CHECK(sides[0].ended == 2 && sides[1].ended == 2);
}

}  // namespace
}  // namespace conformance
