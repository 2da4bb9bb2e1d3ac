// moodycamel's ReaderWriterQueue, as it is installed.
#include <readerwriterqueue/readerwriterqueue.h>

#include "twins.hpp"

// The queue grows by a block, and wraps round.
AQS_MODEL("passed/readerwriterqueue") {
  moodycamel::ReaderWriterQueue<int> queue(1);
  const std::jthread producer([&] {
    for (int item = 1; item <= 3; ++item) queue.enqueue(item);
  });
  for (int expected = 1; expected <= 3; ++expected) {
    int item = 0;
    while (!queue.try_dequeue(item)) std::this_thread::yield();
    AQS_CHECK(item == expected);
  }
}
