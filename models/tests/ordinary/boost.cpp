// Boost.Lockfree, as it is installed.
#include <boost/lockfree/spsc_queue.hpp>
#include <boost/lockfree/stack.hpp>

#include "twins.hpp"

AQS_MODEL("passed/boost_spsc_queue") {
  boost::lockfree::spsc_queue<int, boost::lockfree::capacity<2>> queue;
  const std::jthread producer([&] {
    for (int item = 1; item <= 4; ++item) {
      while (!queue.push(item)) std::this_thread::yield();
    }
  });
  for (int expected = 1; expected <= 4; ++expected) {
    int item = 0;
    while (!queue.pop(item)) std::this_thread::yield();
    AQS_CHECK(item == expected);
  }
}

AQS_MODEL("passed/boost_stack") {
  boost::lockfree::stack<int> stack(2);
  const std::jthread producer([&] { stack.push(1), stack.push(2); });
  int sum = 0;
  for (int count = 0; count < 2; ++count) {
    int item = 0;
    while (!stack.pop(item)) std::this_thread::yield();
    sum += item;
  }
  AQS_CHECK(sum == 3);
}

// A pop reads the top node's link, which is no atomic, before its compare-and-swap. Meanwhile the other pop takes that
// node and writes the link of the free list over it. Neither happens before the other, so by [intro.races] that is a
// data race, though the tag makes the first pop throw its value away.
AQS_MODEL("data_race/boost_stack_with_two_consumers") {
  boost::lockfree::stack<int> stack(2);
  stack.push(1);
  stack.push(2);
  twice([&] {
    int item = 0;
    AQS_CHECK(stack.pop(item));
  });
}
