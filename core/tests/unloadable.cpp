// A plug-in with default visibility, which makes every kind of call that takes no stop token.
#include <aqs/aqs.hpp>
#include <chrono>

namespace {

constexpr std::chrono::milliseconds briefly{1};

template <class Lock>
void use() {
  static constinit Lock lock;
  aqs::condition changed(lock);
  if (lock.try_lock_for(briefly)) lock.unlock();
  lock.lock();
  changed.wait_until(std::chrono::system_clock::now() + briefly);
  changed.notify_all();
  static constinit aqs::condition_variable variable;
  variable.wait_for(lock, briefly);
  variable.notify_all();
  static_cast<void>(lock.queued_threads());
  if constexpr (requires { lock.lock_shared(); }) {
    lock.unlock_and_lock_shared();
    lock.unlock_shared();
    lock.lock_shared();
    lock.unlock_shared();
  } else {
    lock.unlock();
  }
  lock.after_fork();
}

}  // namespace

extern "C" void use_everything(aqs::mutex& hosts) {
  hosts.lock();
  hosts.unlock();
  use<aqs::fair_mutex>();
  use<aqs::recursive_mutex>();
  use<aqs::shared_mutex>();
  use<aqs::recursive_shared_mutex>();

  aqs::semaphore permits(1);
  permits.acquire();
  if (!permits.try_acquire_for(briefly)) permits.release(permits.drain() + 1);
  aqs::latch gate(1);
  if (!gate.wait_for(briefly)) gate.arrive_and_wait();
  aqs::barrier meeting(2);
  meeting.arrive_and_wait_for(briefly);
  meeting.arrive_and_wait();
  meeting.reset();
  meeting.wait(meeting.arrive(2));
  meeting.arrive_and_drop();
  aqs::barrier(1, [] {}).arrive_and_wait();
  static constinit aqs::once_flag flag;
  aqs::call_once(flag, [] {});
}
