// Code under test that is built on its own, with a global and a thread-local of its own.
#include <atomic>
#include <vector>

static std::vector<int> numbers;
static thread_local int own_count = 0;

int add_number(std::atomic<bool>& taken, std::memory_order order) {
  while (taken.exchange(true, order)) {
  }
  numbers.push_back(++own_count);
  const int last = numbers.back();
  taken.store(false, std::memory_order_release);
  return last;
}
