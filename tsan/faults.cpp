// Deliberate faults, which ThreadSanitizer must report.
#include <aqs/aqs.hpp>
#include <atomic>
#include <mutex>
#include <shared_mutex>
#include <string_view>
#include <thread>

namespace {

/// Two threads write under a lock that they hold only shared.
int race() {
  aqs::shared_mutex lock;
  std::atomic<int> inside = 0;
  int data = 0;
  const auto write = [&] {
    const std::shared_lock hold(lock);
    const int turn = inside.fetch_add(1, std::memory_order_relaxed);
    while (inside.load(std::memory_order_relaxed) < 2 + turn) std::this_thread::yield();
    ++data;
    inside.fetch_add(1, std::memory_order_relaxed);
    while (inside.load(std::memory_order_relaxed) < 4) std::this_thread::yield();
  };
  std::jthread other(write);
  write();
  other.join();
  return data;
}

/// Two locks are taken in both orders.
int lock_order() {
  aqs::mutex first;
  aqs::recursive_shared_mutex second;
  {
    const std::scoped_lock outer(first);
    const std::scoped_lock inner(second);
  }
  const std::shared_lock outer(second);
  const std::scoped_lock inner(first);
  return 0;
}

}  // namespace

int main(int argc, char** argv) { return argc > 1 && std::string_view(argv[1]) == "race" ? race() : lock_order(); }
