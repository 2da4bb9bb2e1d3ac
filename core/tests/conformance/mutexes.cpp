// [thread.mutex.requirements]. What a timeout means is in timing.cpp.
#include "suite.hpp"

namespace conformance {
namespace {

CASE_FOR(MUTEXES, real, mutex, has_the_standard_interface) {
  CHECK(std::is_default_constructible_v<T>);
  CHECK(std::is_nothrow_destructible_v<T>);
  CHECK(std::is_standard_layout_v<T>);
  CHECK(immovable<T>);
  T mutex = {};
  CHECK_TYPE(mutex.lock(), void);
  CHECK_TYPE(mutex.try_lock(), bool);
  CHECK_TYPE(mutex.unlock(), void);
}

CASE_FOR(TIMED_MUTEXES, real, mutex, has_the_timed_interface) {
  T mutex;
  CHECK_TYPE(mutex.try_lock_for(1s), bool);
  CHECK_TYPE(mutex.try_lock_until(long_ago), bool);
}

CASE_FOR(SHARED_MUTEXES, real, mutex, has_the_shared_interface) {
  T mutex;
  CHECK_TYPE(mutex.lock_shared(), void);
  CHECK_TYPE(mutex.try_lock_shared(), bool);
  CHECK_TYPE(mutex.unlock_shared(), void);
}

CASE(real, mutex, has_the_shared_timed_interface) {
  lib::shared_timed_mutex mutex;
  CHECK_TYPE(mutex.try_lock_shared_for(1s), bool);
  CHECK_TYPE(mutex.try_lock_shared_until(long_ago), bool);
}

CASE_FOR(TIMED_MUTEXES, real, mutex, timed_tries_take_explicit_template_arguments) {
  using std::chrono::seconds;
  using std::chrono::system_clock;
  CHECK(requires(T mutex) { mutex.template try_lock_for<int, std::milli>({}); });
  CHECK(requires(T mutex) { mutex.template try_lock_until<system_clock, seconds>({}); });
  if constexpr (std::is_same_v<T, lib::shared_timed_mutex>) {
    CHECK(requires(T mutex) { mutex.template try_lock_shared_for<int, std::milli>({}); });
    CHECK(requires(T mutex) { mutex.template try_lock_shared_until<system_clock, seconds>({}); });
  }
}

// The standard says only that it throws nothing, but its libraries agree.
CASE(real, mutex, try_is_noexcept) { CHECK(noexcept(std::declval<lib::mutex&>().try_lock())); }

CASE(real, mutex, recursive_tries_are_noexcept) {
  CHECK(noexcept(std::declval<lib::recursive_mutex&>().try_lock()));
  CHECK(noexcept(std::declval<lib::recursive_timed_mutex&>().try_lock()));
}

CASE(small, mutex, is_constant_initialized) {
  static constinit lib::mutex mutex;
  CHECK(std::is_nothrow_default_constructible_v<lib::mutex>);
  mutex.lock();
  CHECK(!is_free(mutex));
  mutex.unlock();
}

CASE_FOR(MUTEXES, small, mutex, is_held_from_lock_to_unlock) {
  T mutex;
  CHECK(is_free(mutex));
  mutex.lock();
  CHECK(!is_free(mutex));
  mutex.unlock();
  CHECK(mutex.try_lock());
  CHECK(!is_free(mutex));
  mutex.unlock();
  CHECK(is_free(mutex));
}

CASE_FOR(MUTEXES, small, mutex, unlock_synchronizes_with_lock) {
  T mutex;
  int total = 0;
  on_threads(2, [&] {
    mutex.lock();
    ++total;
    mutex.unlock();
  });
  CHECK(total == 2);
}

CASE_FOR(MUTEXES, small, mutex, unlock_synchronizes_with_try_lock) {
  T mutex;
  int total = 0;
  std::atomic<int> successes = 0;
  on_threads(2, [&] {
    if (!mutex.try_lock()) return;
    ++total;
    mutex.unlock();
    ++successes;
  });
  CHECK(total == successes);
  CHECK(is_free(mutex));
}

CASE_FOR(TIMED_MUTEXES, small, mutex, timed_try_owns_only_if_it_says_so) {
  T mutex;
  int value = 0;
  mutex.lock();
  together(
      [&] {
        if (!mutex.try_lock_for(50us)) return;
        CHECK(value == 1);
        mutex.unlock();
      },
      [&] {
        value = 1;
        mutex.unlock();
      });
  CHECK(is_free(mutex));
}

CASE_FOR(MUTEXES, small, mutex, last_user_may_destroy_it_while_another_unlock_returns) {
  struct counted {
    T mutex;
    int users = 2;
  };
  auto* const shared = new counted;
  int deletions = 0;
  on_threads(2, [&] {
    shared->mutex.lock();
    const bool is_last = --shared->users == 0;
    shared->mutex.unlock();
    if (!is_last) return;
    delete shared;
    ++deletions;
  });
  CHECK(deletions == 1);
}

CASE_FOR(MUTEXES, real, mutex, excludes_many_threads) {
  T mutex;
  int total = 0;
  on_threads(6, [&] {
    for (int turn = 0; turn < 500; ++turn) {
      if (turn % 2 == 0 || !mutex.try_lock()) mutex.lock();
      const int before = total;
      if (turn % 100 == 0) std::this_thread::yield();
      total = before + 1;
      mutex.unlock();
    }
  });
  CHECK(total == 3000);
}

CASE_FOR(RECURSIVE_MUTEXES, small, mutex, is_held_until_each_level_is_released) {
  T mutex;
  mutex.lock();
  CHECK(mutex.try_lock());
  mutex.lock();
  for (int level = 3; level > 0; --level) {
    CHECK(!is_free(mutex));
    mutex.unlock();
  }
  CHECK(is_free(mutex));
}

CASE_FOR(RECURSIVE_MUTEXES, small, mutex, inner_unlock_admits_no_waiter) {
  T mutex;
  int total = 0;
  on_threads(2, [&] {
    mutex.lock();
    mutex.lock();
    mutex.unlock();
    ++total;
    mutex.unlock();
  });
  CHECK(total == 2);
}

CASE(small, mutex, timed_tries_add_levels) {
  lib::recursive_timed_mutex mutex;
  mutex.lock();
  CHECK(mutex.try_lock_for(0s));
  CHECK(mutex.try_lock_until(long_ago));
  for (int level = 3; level > 0; --level) {
    CHECK(!is_free(mutex));
    mutex.unlock();
  }
  CHECK(is_free(mutex));
}

CASE_FOR(SHARED_MUTEXES, small, mutex, readers_admit_only_readers) {
  T mutex;
  mutex.lock_shared();
  CHECK(admits_readers(mutex));
  CHECK(!is_free(mutex));
  mutex.unlock_shared();
  CHECK(mutex.try_lock_shared());
  CHECK(!is_free(mutex));
  mutex.unlock_shared();
  CHECK(is_free(mutex));
}

CASE_FOR(SHARED_MUTEXES, small, mutex, writer_admits_no_reader) {
  T mutex;
  mutex.lock();
  CHECK(!admits_readers(mutex));
  mutex.unlock();
  CHECK(admits_readers(mutex));
}

CASE_FOR(SHARED_MUTEXES, small, mutex, reader_and_writer_synchronize) {
  T mutex;
  int first = 0;
  int second = 0;
  together(
      [&] {
        mutex.lock_shared();
        CHECK(first == second);
        mutex.unlock_shared();
      },
      [&] {
        mutex.lock();
        first = second = 1;
        mutex.unlock();
      });
}

CASE_FOR(SHARED_MUTEXES, small, mutex, try_lock_shared_synchronizes) {
  T mutex;
  int value = 0;
  mutex.lock();
  together(
      [&] {
        if (!mutex.try_lock_shared()) return;
        CHECK(value == 1);
        mutex.unlock_shared();
      },
      [&] {
        value = 1;
        mutex.unlock();
      });
  CHECK(is_free(mutex));
}

CASE_FOR(SHARED_MUTEXES, small, mutex, is_held_until_the_last_reader_leaves) {
  T mutex;
  cue has_entered;
  cue may_leave;
  mutex.lock_shared();
  together(
      [&] {
        mutex.lock_shared();
        has_entered.give();
        may_leave.await();
        mutex.unlock_shared();
      },
      [&] {
        has_entered.await();
        mutex.unlock_shared();
        CHECK(!mutex.try_lock());
        may_leave.give();
      });
  CHECK(is_free(mutex));
}

CASE_FOR(SHARED_MUTEXES, small, mutex, writer_may_destroy_it_while_a_reader_returns) {
  auto mutex = std::make_unique<T>();
  T& same = *mutex;
  cue has_entered;
  int value = 0;
  together(
      [&] {
        same.lock_shared();
        has_entered.give();
        CHECK(value == 0);
        same.unlock_shared();
      },
      [&] {
        has_entered.await();
        mutex->lock();
        value = 1;
        mutex->unlock();
        mutex.reset();
      });
}

CASE_FOR(SHARED_MUTEXES, real, mutex, one_unlock_admits_every_reader) {
  constexpr int readers = 24;
  T mutex;
  std::atomic<int> started = 0;
  std::atomic<int> inside = 0;
  int value = 0;
  const auto read = [&] {
    ++started;
    mutex.lock_shared();
    CHECK(value == 1);
    for (++inside; inside < readers;) std::this_thread::yield();
    mutex.unlock_shared();
  };
  mutex.lock();
  together([&] { on_threads(readers, read); },
           [&] {
             while (started < readers) std::this_thread::yield();
             value = 1;
             mutex.unlock();
           });
}

CASE(small, mutex, timed_reader_owns_only_if_it_says_so) {
  lib::shared_timed_mutex mutex;
  int value = 0;
  mutex.lock();
  together(
      [&] {
        if (!mutex.try_lock_shared_for(50us)) return;
        CHECK(value == 1);
        mutex.unlock_shared();
      },
      [&] {
        value = 1;
        mutex.unlock();
      });
  CHECK(is_free(mutex));
}

CASE(small, mutex, writer_that_gave_up_keeps_no_reader_out) {
  lib::shared_timed_mutex mutex;
  mutex.lock_shared();
  elsewhere([&] {
    CHECK(!mutex.try_lock_for(50us));
    CHECK(mutex.try_lock_shared_for(0s));
    mutex.unlock_shared();
  });
  mutex.unlock_shared();
  CHECK(is_free(mutex));
}

}  // namespace
}  // namespace conformance
