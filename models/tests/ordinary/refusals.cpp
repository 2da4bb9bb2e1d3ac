// What the checker cannot judge. The second part of a name is a word that the message must have.
#include <poll.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <random>
#include <vector>

#include "twins.hpp"
#include "uninstrumented.hpp"

AQS_MODEL("error/read") {
  char letter = 0;
  AQS_CHECK(read(STDIN_FILENO, &letter, 1) <= 1);
}

AQS_MODEL("error/poll") { poll(nullptr, 0, -1); }
AQS_MODEL("error/write") { AQS_CHECK(write(7, "a", 1) <= 1); }
AQS_MODEL("error/fork") { AQS_CHECK(fork() >= 0); }
AQS_MODEL("error/rand") { AQS_CHECK(std::rand() >= 0); }  // NOLINT(concurrency-mt-unsafe)
AQS_MODEL("error/exit") { std::exit(0); }                 // NOLINT(concurrency-mt-unsafe)
AQS_MODEL("error/ifstream") { const std::ifstream file("/dev/null"); }
AQS_MODEL("error/random_device") { std::random_device()(); }
AQS_MODEL("error/pthread_cancel") { pthread_cancel(pthread_self()); }

AQS_MODEL("error/std::cin") {
  int number = 0;
  std::cin >> number;
}

AQS_MODEL("error/xadd") {
  int n = 0;
  int one = 1;
  __asm__ volatile("lock xaddl %0, %1" : "+r"(one), "+m"(n));
}

AQS_MODEL("error/mfence") { __asm__ volatile("mfence" ::: "memory"); }

AQS_MODEL("passed/assembly_that_orders_nothing") {
  const std::atomic<bool> never = false;
  __asm__ volatile("pause" ::: "memory");
  if (never) __asm__ volatile("mfence" ::: "memory");
}

AQS_MODEL("passed/library_that_only_computes") { AQS_CHECK(elsewhere::doubled(2) == 4); }

AQS_MODEL("error/add_atomically") {
  int n = 0;
  elsewhere::add_atomically(n);
}

AQS_MODEL("error/lock_and_unlock") {
  pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
  elsewhere::lock_and_unlock(lock);
}

AQS_MODEL("error/pthread_mutex_lock") {
  pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
  auto* volatile through_a_pointer = &elsewhere::lock_and_unlock;
  through_a_pointer(lock);
}

static elsewhere::counter made_outside;

AQS_MODEL("error/counter::add_atomically") {
  elsewhere::counter* const volatile unknown = &made_outside;
  unknown->add_atomically();
}

static int (*volatile const pointer_from_outside)() = &std::rand;

AQS_MODEL("error/rand()") { pointer_from_outside(); }

AQS_MODEL("error/prefers writers") {
  pthread_rwlock_t lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
  pthread_rwlock_rdlock(&lock);
}

AQS_MODEL("error/MiB") { const std::vector<char> large(std::size_t{2} << 20U); }

AQS_MODEL("error/stack") {
  std::array<char, 100'000> large{};
  AQS_CHECK(large.back() == 0);
}
