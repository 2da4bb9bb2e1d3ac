// Built with -fno-exceptions -fno-rtti: everything works, and misuse prints its message and aborts.
#include <unistd.h>

#include <aqs/aqs.hpp>
#include <chrono>
#include <csignal>
#include <mutex>
#include <shared_mutex>
#include <thread>

int main() {
  aqs::mutex lock;
  aqs::condition changed(lock);
  aqs::recursive_shared_mutex table;
  aqs::semaphore permits(0);
  aqs::latch latch(1);
  aqs::barrier barrier(2);
  std::jthread other([&](const std::stop_token& stop) {
    const std::shared_lock read(table);
    permits.release();
    barrier.arrive_and_wait();
    static_cast<void>(latch.wait(stop));
  });
  permits.acquire();
  barrier.arrive_and_wait();
  other = {};
  lock.lock();
  if (changed.wait_for(std::chrono::milliseconds(1)) != aqs::wait_status::timeout) return 1;
  if (aqs::condition_variable().wait_for(lock, std::chrono::milliseconds(1)) != std::cv_status::timeout) return 1;
  aqs::once_flag flag;
  aqs::call_once(flag, &aqs::mutex::unlock, lock);

  static_cast<void>(std::signal(SIGABRT, [](int) { _exit(write(STDERR_FILENO, "aborted\n", 8) < 0 ? 1 : 0); }));
  lock.unlock();
  return 1;
}
