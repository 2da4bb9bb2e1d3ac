// What the scenarios of eventual fairness share.
#pragma once

#include <cstdint>

#include "support.hpp"

namespace scenarios {

namespace word = aqs::detail::word;

/// Every mark is old, so a waiter is overdue the first time that it asks.
struct impatient_platform : platform {
  static bool is_older_than(std::int64_t /*mark*/, std::int64_t /*span*/) noexcept { return true; }
  static bool spins_outlast(std::int64_t /*mark*/) noexcept { return false; }
};

inline bool marks_overdue(const step& done) { return done.in("mark_overdue"); }
inline bool finds_the_mark(const step& done) { return done.on == field::word && (done.read & word::overdue) != 0; }

inline bool is_held_back(const step& done) {
  return done.is(operation::update, field::word) && !done.succeeded && finds_the_mark(done) &&
         word::state(done.read) == 0;
}

using impatient_mutex = aqs::basic_mutex<impatient_platform>;

struct bound_variable : aqs::basic_condition_variable<impatient_platform> {
  explicit bound_variable(impatient_mutex& bound) : lock(bound) {}
  void wait() { basic_condition_variable::wait(lock); }

  impatient_mutex& lock;
};

}  // namespace scenarios
