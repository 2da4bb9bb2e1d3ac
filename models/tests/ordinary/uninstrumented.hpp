// A library that is built without aqs::instrument.
#pragma once

#include <pthread.h>

#include <cstddef>

namespace elsewhere {

int doubled(int number);
void add_atomically(int& number);
void lock_and_unlock(pthread_mutex_t& lock);
int next_number();
void add_one(int& number);
long sum_of(const long* numbers, int count);
void copy(char* to, const char* from, std::size_t size);
std::size_t length_of(const char* text);
void* count_once(void* number);

extern int total;

struct counter {
  virtual ~counter();
  virtual void add_one();
  virtual void add_atomically();

  int count = 0;
};

}  // namespace elsewhere
