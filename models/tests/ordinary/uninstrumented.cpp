#include "uninstrumented.hpp"

#include <cstring>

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

void add_one(int& number) { ++number; }

long sum_of(const long* numbers, int count) {
  long sum = 0;
  for (int index = 0; index < count; ++index) sum += numbers[index];
  return sum;
}

void copy(char* to, const char* from, std::size_t size) { std::memcpy(to, from, size); }
std::size_t length_of(const char* text) { return std::strlen(text); }
void* count_once(void* number) { return ++*static_cast<int*>(number), nullptr; }

int total = 0;

counter::~counter() = default;
void counter::add_one() { ++count; }
void counter::add_atomically() { __atomic_fetch_add(&count, 1, __ATOMIC_SEQ_CST); }

}  // namespace elsewhere
