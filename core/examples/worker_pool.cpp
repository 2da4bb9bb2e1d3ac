// A pool of workers on a bounded queue. There is no "closed" flag and no poison pill: every wait
// takes a stop token, so destroying the pool's std::jthreads is all it takes to shut it down.
#include <aqs/aqs.hpp>
#include <atomic>
#include <concepts>
#include <cstddef>
#include <functional>
#include <iostream>
#include <mutex>
#include <optional>
#include <queue>
#include <stop_token>
#include <thread>
#include <utility>
#include <vector>

namespace {

template <std::movable T>
class bounded_queue {
 public:
  explicit bounded_queue(std::size_t capacity) : capacity_(capacity) {}

  /// Waits for room. Gives false if stop came first.
  bool push(const std::stop_token& stop, T item) {
    const std::scoped_lock hold(lock_);
    if (!not_full_.wait(stop, [this] { return items_.size() < capacity_; })) return false;
    items_.push(std::move(item));
    not_empty_.notify_one();
    return true;
  }

  /// Waits for an item. Gives nothing if stop came first.
  std::optional<T> pop(const std::stop_token& stop) {
    const std::scoped_lock hold(lock_);
    if (!not_empty_.wait(stop, [this] { return !items_.empty(); })) return std::nullopt;
    T item = std::move(items_.front());
    items_.pop();
    not_full_.notify_one();
    return item;
  }

 private:
  std::size_t capacity_;
  aqs::mutex lock_;
  aqs::condition<aqs::mutex> not_empty_{lock_};
  aqs::condition<aqs::mutex> not_full_{lock_};
  std::queue<T> items_;
};

class worker_pool {
 public:
  /// A task is given its worker's token, so that it can be cancelled too.
  using task = std::function<void(const std::stop_token&)>;

  worker_pool(int workers, std::size_t backlog) : tasks_(backlog) {
    for (int count = 0; count < workers; ++count) {
      workers_.emplace_back([this](const std::stop_token& stop) {
        while (const std::optional<task> next = tasks_.pop(stop)) (*next)(stop);
      });
    }
  }

  bool submit(task work, const std::stop_token& stop = {}) { return tasks_.push(stop, std::move(work)); }

 private:
  bounded_queue<task> tasks_;
  std::vector<std::jthread> workers_;
};

}  // namespace

int main() {
  constexpr int tasks = 100;
  std::atomic<int> sum = 0;
  bool was_cancelled = false;
  aqs::latch done(tasks);
  const aqs::latch never(1);
  {
    worker_pool pool(4, 8);
    pool.submit([&](const std::stop_token& stop) { was_cancelled = !never.wait(stop); });
    for (int number = 1; number <= tasks; ++number) {
      pool.submit([&, number](const std::stop_token& /*stop*/) {
        sum += number;
        done.count_down();
      });
    }
    done.wait();
  }
  std::cout << "sum " << sum << "; the endless task was " << (was_cancelled ? "cancelled" : "not cancelled") << '\n';
  return sum == tasks * (tasks + 1) / 2 && was_cancelled ? 0 : 1;
}
