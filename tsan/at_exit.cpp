// Global locks that are held, or in use, when the program exits.
#include <aqs/aqs.hpp>
#include <atomic>
#include <cstdlib>
#include <mutex>
#include <shared_mutex>
#include <string_view>
#include <thread>

namespace {

// Relaxed throughout, so that it hides no race.
std::atomic<int> turns = 0;

void let_the_others_run() {
  const int target = turns.load(std::memory_order_relaxed) + 100;
  while (turns.load(std::memory_order_relaxed) < target) std::this_thread::yield();
}

struct destroyed_last {
  bool others_run = false;
  ~destroyed_last() {
    if (others_run) let_the_others_run();
  }
} ending;

constinit aqs::mutex lock;
constinit aqs::recursive_shared_mutex table;

aqs::recursive_mutex& made_on_first_use() {
  static aqs::recursive_mutex local;
  return local;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc > 1 && std::string_view(argv[1]) == "held") {
    lock.lock();
    table.lock_shared();
    made_on_first_use().lock();
    return 0;
  }
  ending.others_run = true;
  for (int count = 0; count < 2; ++count) {
    std::thread([] {
      for (;; turns.fetch_add(1, std::memory_order_relaxed)) {
        const std::shared_lock read(table);
        const std::scoped_lock hold(lock);
        const std::scoped_lock again(made_on_first_use());
      }
    }).detach();
  }
  let_the_others_run();
}
