#include "uninstrumented.hpp"

namespace elsewhere {

int doubled(int number) { return 2 * number; }
void add_atomically(int& number) { __atomic_fetch_add(&number, 1, __ATOMIC_SEQ_CST); }

void lock_and_unlock(pthread_mutex_t& lock) {
  pthread_mutex_lock(&lock);
  pthread_mutex_unlock(&lock);
}

int next_number() {
  static int last = 0;
  return ++last;
}

}  // namespace elsewhere
