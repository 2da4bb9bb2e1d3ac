// [thread.once]
#include "suite.hpp"

namespace conformance {
namespace {

CASE(real, once, has_the_standard_interface) {
  CHECK(std::is_nothrow_default_constructible_v<lib::once_flag>);
  CHECK(immovable<lib::once_flag>);
  lib::once_flag flag = {};
  const auto gives_a_value = [] { return 1; };
  CHECK_TYPE(lib::call_once(flag, gives_a_value), void);
  lib::call_once(flag, gives_a_value);
}

CASE(real, once, takes_explicit_template_arguments_and_what_converts_to_a_flag) {
  lib::once_flag flags[2];
  int calls = 0;
  const auto count = [&] { ++calls; };
  lib::call_once<decltype(count)&>(flags[0], count);
  lib::call_once(std::ref(flags[1]), count);
  CHECK(calls == 2);
}

CASE(small, once, flag_is_constant_initialized) {
  static constinit lib::once_flag flag;
  static constinit int calls = 0;
  lib::call_once(flag, [] { ++calls; });
  CHECK(calls == 1);
}

CASE(small, once, later_calls_are_passive_whatever_they_name) {
  lib::once_flag flag;
  int value = 0;
  lib::call_once(flag, [&] { value += 1; });
  lib::call_once(flag, [&] { value += 10; });
  elsewhere([&] { lib::call_once(flag, [&] { value += 100; }); });
  CHECK(value == 1);
}

void race_to_call(int threads) {
  lib::once_flag flag;
  int calls = 0;
  on_threads(threads, [&] {
    lib::call_once(flag, [&] {
      std::this_thread::yield();
      ++calls;
    });
    CHECK(calls == 1);
  });
}

CASE(small, once, passive_call_sees_what_the_active_one_did) { race_to_call(2); }

CASE(real, once, one_of_many_threads_is_active) {
  for (int round = 0; round < 20; ++round) race_to_call(6);
}

CASE(small, once, active_call_runs_on_its_caller) {
  lib::once_flag flag;
  on_threads(2, [&] {
    const auto caller = std::this_thread::get_id();
    lib::call_once(flag, [&] { CHECK(std::this_thread::get_id() == caller); });
  });
}

CASE(small, once, calls_on_different_flags_nest) {
  lib::once_flag outer;
  lib::once_flag inner;
  int calls = 0;
  const auto count = [&] { ++calls; };
  lib::call_once(outer, [&] { lib::call_once(inner, count); });
  lib::call_once(inner, count);
  lib::call_once(outer, count);
  CHECK(calls == 1);
}

CASE(small, once, calls_on_different_flags_do_not_wait_for_each_other) {
  lib::once_flag outer;
  lib::once_flag inner;
  int calls = 0;
  lib::call_once(outer, [&] { elsewhere([&] { lib::call_once(inner, [&] { ++calls; }); }); });
  CHECK(calls == 1);
}

// libstdc++ calls pthread_once, and ThreadSanitizer's stand-in for that hangs after an exception.
#if !defined(CONFORMANCE_LIBSTDCXX) || !defined(__SANITIZE_THREAD__)

CASE(small, once, exception_reaches_the_caller_and_leaves_the_flag_unset) {
  lib::once_flag flag;
  int calls = 0;
  const auto call = [&] {
    lib::call_once(flag, [&] {
      if (++calls <= 2) throw planted_error{};
    });
  };
  CHECK(throws_planted_error(call));
  CHECK(throws_planted_error(call));
  CHECK(!throws_planted_error(call));
  CHECK(!throws_planted_error(call));
  CHECK(calls == 3);
}

void race_to_throw(int threads, int failures) {
  lib::once_flag flag;
  int calls = 0;
  std::atomic<int> caught = 0;
  const auto attempt = [&] {
    std::this_thread::yield();
    if (++calls <= failures) throw planted_error{};
  };
  on_threads(threads, [&] {
    if (throws_planted_error([&] { lib::call_once(flag, attempt); })) {
      caught.fetch_add(1, std::memory_order_relaxed);
    } else {
      CHECK(calls == failures + 1);
    }
  });
  CHECK(caught == failures);
}

CASE(small, once, waiter_takes_over_after_an_exception) { race_to_throw(2, 1); }

CASE(real, once, waiters_take_over_one_at_a_time) {
  for (int round = 0; round < 20; ++round) race_to_throw(6, 3);
}

#endif

/// With a fresh flag.
template <class... Arguments>
void call(Arguments&&... arguments) {
  lib::once_flag flag;
  lib::call_once(flag, std::forward<Arguments>(arguments)...);
}

struct account {
  void add(int amount) { total += amount; }
  int total = 0;
};

void add_to(int& total, int amount) { total += amount; }

CASE(small, once, invokes_functions_and_member_pointers) {
  account target;
  call(&account::add, target, 1);
  call(&account::add, &target, 2);
  call(&account::add, std::ref(target), 4);
  call(add_to, target.total, 8);
  call(&add_to, std::ref(target.total), 16);
  call(&account::total, target);
  CHECK(target.total == 31);

  const auto owned = std::make_unique<account>();
  call(&account::add, owned, 1);
  CHECK(owned->total == 1);
}

struct category_probe {
  explicit category_probe(char& into) : seen(into) {}
  category_probe(const category_probe&) = delete;

  void operator()() & { seen = 'l'; }
  void operator()() const& { seen = 'c'; }
  void operator()() && { seen = 'r'; }

  char& seen;
};

CASE(small, once, forwards_the_callable_without_a_copy) {
  char seen = 0;
  category_probe probe(seen);
  call(probe);
  CHECK(seen == 'l');
  call(std::as_const(probe));
  CHECK(seen == 'c');
  call(category_probe(seen));
  CHECK(seen == 'r');
}

CASE(small, once, only_the_active_call_consumes_its_arguments) {
  lib::once_flag flag;
  std::unique_ptr<int> kept;
  const auto keep = [&](std::unique_ptr<int> given) { kept = std::move(given); };
  auto first = std::make_unique<int>(1);
  auto second = std::make_unique<int>(2);
  lib::call_once(flag, keep, std::move(first));
  lib::call_once(flag, keep, std::move(second));
  CHECK(*kept == 1);
  CHECK(first == nullptr && second != nullptr);  // NOLINT(bugprone-use-after-move): whether it moved is the question.
}

CASE(small, once, arguments_do_not_decay) {
  const int numbers[3] = {};
  const void* seen = nullptr;
  call([&](const int(&given)[3]) { seen = &given; }, numbers);
  CHECK(seen == &numbers);
}

}  // namespace
}  // namespace conformance
