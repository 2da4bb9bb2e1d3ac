#include <aqs/check.hpp>
#include <atomic>
#include <cassert>
#include <thread>

int add_number(std::atomic<bool>& taken, std::memory_order order);

static void add_twice(std::memory_order order) {
  std::atomic<bool> taken = false;
  const std::jthread other([&] { AQS_CHECK(add_number(taken, order) == 1); });
  AQS_CHECK(add_number(taken, order) == 1);
}

AQS_MODEL("right/a name; with [odd] *signs*") { add_twice(std::memory_order_acquire); }
AQS_MODEL("wrong/relaxed") { add_twice(std::memory_order_relaxed); }

AQS_MODEL("wrong/assert") {
  const std::atomic<int> n = 0;
  assert(n == 1);
}
