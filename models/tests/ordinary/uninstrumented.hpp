// A library that is built without aqs::instrument.
#pragma once

#include <pthread.h>

namespace elsewhere {

int doubled(int number);
void add_atomically(int& number);
void lock_and_unlock(pthread_mutex_t& lock);
int next_number();

}  // namespace elsewhere
