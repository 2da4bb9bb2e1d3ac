// A synchronizer of one's own: a token bucket. Two hooks say what the state means; queueing,
// fairness, timeouts and cancellation are inherited.
#include <algorithm>
#include <aqs/synchronizer.hpp>
#include <atomic>
#include <chrono>
#include <iostream>
#include <thread>
#include <vector>

namespace {

/// The state is the number of tokens. Unlike a semaphore's, a refill beyond the capacity is lost.
class token_bucket : public aqs::synchronizer<token_bucket> {
 public:
  explicit token_bucket(int capacity) : synchronizer(capacity), capacity_(capacity) {}

  void take(int tokens) { acquire_shared(tokens); }
  bool take_within(std::chrono::milliseconds time, int tokens) { return acquire_shared_for(time, tokens); }
  void refill(int tokens) { release_shared(tokens); }

 private:
  friend synchronizer;

  /// Gives the tokens that are left: negative for failure, positive if the next waiter may succeed.
  static int try_acquire_shared(auto& state, int wanted) {
    if (state.has_queued_predecessors()) return -1;
    return state.update([wanted](int have) { return have >= wanted ? have - wanted : have; }) - wanted;
  }

  bool try_release_shared(auto& state, int added) const {
    state.update([added, most = capacity_](int have) { return std::min(have + added, most); });
    return true;
  }

  int capacity_;
};

}  // namespace

int main() {
  using namespace std::chrono_literals;
  constexpr int clients = 4;
  constexpr int requests_each = 10;
  token_bucket bucket(5);
  const bool too_large_was_refused = !bucket.take_within(1ms, 6);

  std::atomic<int> served = 0;
  std::vector<std::jthread> threads;
  threads.reserve(clients);
  for (int client = 0; client < clients; ++client) {
    threads.emplace_back([&] {
      for (int request = 0; request < requests_each; ++request, ++served) bucket.take(1);
    });
  }
  int refills = 0;
  for (; served < clients * requests_each; ++refills) {
    std::this_thread::sleep_for(1ms);
    bucket.refill(5);
  }
  std::cout << served << " requests in " << refills << " refills\n";
  return too_large_was_refused && 5 * (refills + 1) >= served ? 0 : 1;
}
