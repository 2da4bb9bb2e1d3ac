// Code in a C file, in_c.c.
#include "twins.hpp"

extern "C" {
int try_with_a_builtin(int* word, int weak);
int try_as_in_c11(int weak);
void add_in_c(int* number);
}

TWINS(weak_builtin_in_c, assertion) {
  int word = 0;
  AQS_CHECK(try_with_a_builtin(&word, !right) != 0);
}

TWINS(weak_exchange_in_c, assertion) { AQS_CHECK(try_as_in_c11(!right) != 0); }

TWINS(plain_data_in_c, data_race) {
  int n = 0;
  share(right, [&] { add_in_c(&n); });
}
