// What libstdc++ builds from atomics in its headers.
#include <future>
#include <latch>
#include <memory>

#include "twins.hpp"

AQS_MODEL("passed/libstdcxx_shared_ptr") {
  auto payload = std::make_shared<std::pair<int, int>>();
  const std::jthread other([copy = payload]() mutable {
    copy->first = 1;
    copy.reset();
  });
  payload->second = 1;
  payload.reset();
}

AQS_MODEL("passed/libstdcxx_latch") {
  std::latch done(2);
  std::pair<int, int> payload;
  const std::jthread one([&] { payload.first = 1, done.count_down(); });
  const std::jthread other([&] { payload.second = 2, done.count_down(); });
  done.wait();
  AQS_CHECK(payload.first + payload.second == 3);
}

AQS_MODEL("passed/libstdcxx_promise") {
  std::promise<int> answer;
  std::future<int> coming = answer.get_future();
  int payload = 0;
  const std::jthread other([&] { payload = 1, answer.set_value(2); });
  AQS_CHECK(coming.get() == 2 && payload == 1);
}
