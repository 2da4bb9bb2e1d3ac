// Threads that lock, work, unlock and work.
#include <oneapi/tbb/mutex.h>
#include <oneapi/tbb/rw_mutex.h>

#include <array>
#include <shared_mutex>

#include "harness.hpp"
#include "peers.hpp"
#include "settings.hpp"

namespace bench {
namespace {

struct cell {
  unsigned threads;
  unsigned inside = 0;
  unsigned outside = 0;

  [[nodiscard]] std::string label() const {
    return threads_label(threads) +
           (inside == 0 ? "" : ", work " + std::to_string(inside) + '/' + std::to_string(outside));
  }
};

template <lockable Lock>
struct alignas(cache_line) locking {
  Lock lock;
  std::uint64_t data = 0;
  alignas(cache_line) cell shape;
  unsigned percent_reads;

  explicit locking(cell chosen, unsigned reads = 0) : shape(chosen), percent_reads(reads) {}

  void write(worker& self) {
    lock.lock();
    work(shape.inside, ++data);
    lock.unlock();
    work(shape.outside, self.scratch);
  }

  void run(worker& self) {
    self.repeat([&] {
      write(self);
      return !self.should_stop();
    });
  }
};

template <lockable Lock>
struct reading : locking<Lock> {
  using locking<Lock>::locking;

  void run(worker& self) {
    std::uint64_t random = self.index;
    self.repeat([&] {
      work(1, random);
      if (((random >> 32U) * 100) >> 32U >= this->percent_reads) {
        this->write(self);
      } else {
        this->lock.lock_shared();
        self.scratch += this->data;
        this->lock.unlock_shared();
      }
      return !self.should_stop();
    });
  }
};

struct fair_semaphore_as_lock : aqs::fair_semaphore {
  fair_semaphore_as_lock() : aqs::fair_semaphore(1) {}
  void lock() { acquire(); }
  void unlock() { release(); }
};

void add_mutexes(const std::string& group, cell shape) {
  const std::string name = group + '|' + shape.label() + '|';
  add<locking<aqs::mutex>>(name + "aqs", shape.threads, shape);
  add<locking<std::mutex>>(name + "std", shape.threads, shape);
  add<locking<abseil_mutex>>(name + "Abseil", shape.threads, shape);
  add<locking<nsync_mutex>>(name + "nsync", shape.threads, shape);
  add<locking<tbb::mutex>>(name + "oneTBB", shape.threads, shape);
}

void add_shared_mutexes(unsigned threads, unsigned reads) {
  const std::string name = "shared_mutex|" + threads_label(threads) + ", " + std::to_string(reads) + "% reads|";
  add<reading<aqs::shared_mutex>>(name + "aqs", threads, cell{threads}, reads);
  add<reading<std::shared_mutex>>(name + "std", threads, cell{threads}, reads);
  add<reading<abseil_mutex>>(name + "Abseil", threads, cell{threads}, reads);
  add<reading<nsync_mutex>>(name + "nsync", threads, cell{threads}, reads);
  add<reading<tbb::rw_mutex>>(name + "oneTBB", threads, cell{threads}, reads);
}

template <lockable Mutex, lockable SharedMutex>
void add_busy_cores(const std::string& name) {
  const std::string end = '|' + name;
  for (const cell shape : {cell{8}, cell{2, 20, 100}, cell{8, 20, 100}, cell{8, 500, 500}, cell{8, 4000, 4000}})
    add_in<busy_neighbours, locking<Mutex>>("busy cores|mutex, " + shape.label().append(end), shape.threads, shape);
  add_in<busy_neighbours, reading<SharedMutex>>("busy cores|shared_mutex, 8 threads, 90% reads" + end, 8, cell{8}, 90U);
}

bool add_all() {
  for (const cell shape :
       {cell{1}, cell{2}, cell{8}, cell{64}, cell{2, 20, 100}, cell{8, 20, 100}, cell{64, 20, 100}}) {
    add_mutexes("mutex", shape);
    add<locking<aqs::recursive_mutex>>("recursive_mutex|" + shape.label() + "|aqs", shape.threads, shape);
    add<locking<std::recursive_mutex>>("recursive_mutex|" + shape.label() + "|std", shape.threads, shape);
  }
  for (const unsigned threads : {2U, 8U, 64U}) {
    for (const unsigned length : {500U, 4000U}) add_mutexes("long sections", {threads, length, length});
    add<locking<aqs::fair_recursive_mutex>>("fair lock|" + threads_label(threads) + "|aqs", threads, cell{threads});
    add<locking<fair_semaphore_as_lock>>("fair semaphore|" + threads_label(threads) + "|aqs", threads, cell{threads});
  }
  for (const cell shape : {cell{2}, cell{8}, cell{64}, cell{8, 20, 100}, cell{8, 4000, 4000}, cell{64, 4000, 4000}}) {
    add_in<on_one_core, locking<aqs::mutex>>("one core|" + shape.label() + "|aqs", shape.threads, shape);
    add_in<on_one_core, locking<std::mutex>>("one core|" + shape.label() + "|std", shape.threads, shape);
  }
  add_busy_cores<aqs::mutex, aqs::shared_mutex>("aqs");
  add_busy_cores<std::mutex, std::shared_mutex>("std");
  add_busy_cores<abseil_mutex, abseil_mutex>("Abseil");
  add_busy_cores<nsync_mutex, nsync_mutex>("nsync");
  for (const unsigned reads : {50U, 90U, 100U}) {
    for (const unsigned threads : {1U, 2U, 8U, 64U}) add_shared_mutexes(threads, reads);
  }
  return true;
}

[[maybe_unused]] const bool registered = add_all();

}  // namespace
}  // namespace bench
