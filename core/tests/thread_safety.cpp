// For clang's -Wthread-safety and -verify: the marked lines must get their warnings, and no other line any.
#include <aqs/aqs.hpp>
#include <chrono>
#include <functional>
#include <mutex>
#include <shared_mutex>
#include <utility>

#define GUARDED_BY(lock) __attribute__((guarded_by(lock)))

using namespace std::chrono_literals;

template <class Lock>
struct exclusive {
  Lock lock;
  aqs::mutex second;
  aqs::fair_mutex third;
  std::mutex foreign;
  aqs::condition_variable changed;
  int data GUARDED_BY(lock) = 0;
  int more GUARDED_BY(second) = 0;
  int most GUARDED_BY(third) = 0;

  void unguarded() {
    data = 1;  // expected-warning 4 {{writing variable 'data' requires holding mutex 'lock' exclusively}}
  }

  void after_each_guard() {
    {
      const std::lock_guard hold(lock);
      data = 1;
    }
    data = 2;  // expected-warning 4 {{requires holding}}
    {
      const std::scoped_lock hold(lock);
      data = 1;
    }
    data = 2;  // expected-warning 4 {{requires holding}}
    {
      const std::unique_lock hold(lock);
      data = 1;
    }
    data = 2;  // expected-warning 4 {{requires holding}}
  }

  void several() {
    {
      const std::scoped_lock hold(lock, second);
      data = more;
      most = 1;  // expected-warning 4 {{requires holding mutex 'third'}}
    }
    {
      const std::scoped_lock hold(lock, second, third);
      data = more + most;
    }
    {
      const std::scoped_lock hold(foreign, lock, second, third);
      data = more + most;
    }
    more = 1;  // expected-warning 4 {{requires holding mutex 'second'}}
  }

  void adopted() {
    lock.lock();
    {
      const std::lock_guard hold(lock, std::adopt_lock);
      data = 1;
    }
    std::lock(lock, second);
    {
      const std::scoped_lock hold(std::adopt_lock, lock, second);
      data = more;
    }
    std::lock(lock, second);
    {
      const std::unique_lock hold(lock, std::adopt_lock);
      const std::scoped_lock other(std::adopt_lock, second);
      data = more;
    }
    data = 2;  // expected-warning 4 {{requires holding}}
  }

  void worker() {
    std::unique_lock hold(lock);
    while (data != 0) {
      changed.wait(hold);
      hold.unlock();
      data = 1;  // expected-warning 4 {{requires holding}}
      hold.lock();
    }
    changed.wait(hold, [this] { return lock.assert_held(), data == 1; });
    if (data == 1) hold.unlock();
  }

  void deferred() {
    std::unique_lock hold(lock, std::defer_lock);
    data = 1;  // expected-warning 4 {{requires holding}}
    if (hold.try_lock() || hold.try_lock_for(1s)) return;
    hold.lock();
    data = 2;
  }

  void tried() {
    if (const std::unique_lock hold(lock, std::try_to_lock); hold) data = 1;
    if (const std::unique_lock hold(lock, 1s); hold.owns_lock()) data = 1;
    if (const std::unique_lock hold(lock, std::chrono::steady_clock::now()); hold) data = 1;
  }

  std::unique_lock<Lock> take() {
    std::unique_lock hold(lock);
    data = 1;
    return hold;
  }
  static void give_up(std::unique_lock<Lock>& hold) { hold.unlock(); }
  static void consume(std::unique_lock<Lock> hold) { give_up(hold); }

  void passed_around() {
    std::unique_lock<Lock> first = take();
    std::unique_lock<Lock> moved(std::move(first));
    std::unique_lock<Lock> assigned;
    assigned = std::move(moved);
    consume(std::move(assigned));
    consume(std::unique_lock(lock));
    std::unique_lock released(lock);
    released.release()->held_by_current_thread() ? lock.unlock() : lock.unlock();
  }
};

template struct exclusive<aqs::mutex>;                   // expected-note + {{in instantiation}}
template struct exclusive<aqs::fair_recursive_mutex>;    // expected-note + {{in instantiation}}
template struct exclusive<aqs::shared_mutex>;            // expected-note + {{in instantiation}}
template struct exclusive<aqs::recursive_shared_mutex>;  // expected-note + {{in instantiation}}

// As without the annotations: a derived class uses the guard's padding, and an argument may be converted.
struct traced : std::unique_lock<aqs::mutex> {
  int line;
};
static_assert(sizeof(traced) == sizeof(std::unique_lock<std::mutex>));
using reference = std::reference_wrapper<aqs::mutex>;
static_assert(
    std::constructible_from<std::scoped_lock<aqs::mutex, aqs::mutex, aqs::mutex>, reference, reference, reference>);

aqs::shared_mutex table;
int row GUARDED_BY(table);

int read() {
  std::shared_lock hold(table);
  row = 1;  // expected-warning {{writing variable 'row' requires holding mutex 'table' exclusively}}
  const int before = row;
  hold.unlock();
  const int between = row;  // expected-warning {{reading variable 'row' requires holding mutex 'table'}}
  hold.lock();
  return before + between + row;
}

int downgrade() {
  table.lock();
  row = 1;
  table.unlock_and_lock_shared();
  const std::shared_lock hold(table, std::adopt_lock);
  return row;
}

void twice() {
  const std::scoped_lock hold(table);   // expected-note {{acquired here}}
  const std::shared_lock again(table);  // expected-warning {{already held}}
}
