#include <stdatomic.h>

int try_with_a_builtin(int* word, int weak) {
  int expected = 0;
  return weak ? __atomic_compare_exchange_n(word, &expected, 1, 1, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)
              : __atomic_compare_exchange_n(word, &expected, 1, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}

int try_as_in_c11(int weak) {
  atomic_long word = 0;
  long expected = 0;
  return weak ? atomic_compare_exchange_weak(&word, &expected, 1) : atomic_compare_exchange_strong(&word, &expected, 1);
}

void add_in_c(int* number) { ++*number; }
