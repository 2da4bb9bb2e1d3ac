// A thread pool as people write it, with two workers and two jobs.
#include <condition_variable>
#include <functional>
#include <future>
#include <mutex>
#include <queue>
#include <vector>

#include "twins.hpp"

class pool {
 public:
  pool(int workers, bool closes_under_the_lock) : closes_under_the_lock_(closes_under_the_lock) {
    for (int made = 0; made < workers; ++made) workers_.emplace_back([this] { work(); });
  }

  pool(const pool&) = delete;
  pool& operator=(const pool&) = delete;

  ~pool() {
    {
      std::unique_lock hold(lock_, std::defer_lock);
      if (closes_under_the_lock_) hold.lock();
      closed_ = true;
    }
    changed_.notify_all();
    for (std::thread& worker : workers_) worker.join();
  }

  std::future<int> submit(std::function<int()> job) {
    auto task = std::make_shared<std::packaged_task<int()>>(std::move(job));
    std::future<int> result = task->get_future();
    {
      const std::scoped_lock hold(lock_);
      jobs_.emplace([task] { (*task)(); });
    }
    changed_.notify_one();
    return result;
  }

 private:
  void work() {
    for (;;) {
      std::function<void()> job;
      {
        std::unique_lock hold(lock_);
        changed_.wait(hold, [this] { return closed_ || !jobs_.empty(); });
        if (jobs_.empty()) return;
        job = std::move(jobs_.front());
        jobs_.pop();
      }
      job();
    }
  }

  bool closes_under_the_lock_;
  std::mutex lock_;
  std::condition_variable changed_;
  std::queue<std::function<void()>> jobs_;
  std::atomic<bool> closed_ = false;
  std::vector<std::thread> workers_;
};

TWINS(thread_pool, deadlock) {
  pool workers(2, right);
  std::future<int> one = workers.submit([] { return 1; });
  std::future<int> other = workers.submit([] { return 2; });
  AQS_CHECK(one.get() + other.get() == 3);
}
