// Plain data wherever it is, and the library that works on it.
#include <array>
#include <cassert>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <iostream>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <sstream>
#include <stdexcept>
#include <unordered_map>
#include <vector>

#include "twins.hpp"

TWINS(heap, data_race) {
  const auto n = std::make_unique<int>(0);
  share(right, [&] { ++*n; });
  AQS_CHECK(*n == 2);
}

TWINS(neighbouring_bytes, data_race) {
  alignas(8) std::array<char, 2> bytes{};
  both([&] { bytes[0] = 1; }, [&] { bytes[right ? 1 : 0] = 1; });
}

static int global = 5;

TWINS(global, data_race) {
  share(right, [] { ++global; });
  AQS_CHECK(global == 7);
}

static std::vector<int> global_vector{1, 2};
static std::map<int, int> global_map{{1, 1}, {2, 2}, {3, 3}, {4, 4}};
static std::list<int> global_list{1};
static std::string global_string(30, 'a');

TWINS(global_containers, data_race) {
  share(right, [] {
    global_vector.push_back(3);
    global_map[global_map.rbegin()->first + 1] = 0;
    global_map.erase(global_map.begin());
    global_list.push_front(0);
    global_string += global_string;
  });
  AQS_CHECK(global_vector.size() == 4 && global_map.begin()->first == 3 && global_map.rbegin()->first == 6);
  AQS_CHECK(global_list.size() == 3 && global_list.back() == 1 && global_string.size() == 120);
}

TWINS(global_is_freed, use_after_free) {
  const int* const first = global_vector.data();
  if (!right) global_vector.resize(100);
  AQS_CHECK(*first == 1);
}

TWINS(function_static, data_race) {
  twice([right] {
    static const std::vector<int> table{1, 2, 3};
    static int uses = 0;
    AQS_CHECK(table[1] == 2);
    if (!right) ++uses;
  });
}

TWINS(static_is_built_once_in_each_execution, assertion) {
  std::atomic<int> builds = 0;
  twice([&] {
    static const int* const never_freed = new int(++builds);
    AQS_CHECK(*never_freed == 1);
  });
  AQS_CHECK(builds == (right ? 1 : 0));
}

static thread_local int own = 1;

TWINS(thread_local_is_own, assertion) {
  own = 2;
  both([&] { AQS_CHECK(own++ == (right ? 1 : 2)); }, [] {});
  both([&] { AQS_CHECK(own++ == 1); }, [] { AQS_CHECK(own == 2); });
}

TWINS(thread_local_is_shared, data_race) {
  int* const mains = &own;
  both([&] { ++*(right ? &own : mains); }, [] { ++own; });
}

TWINS(thread_local_is_destroyed, use_after_free) {
  const std::string* kept = nullptr;
  std::jthread([&] {
    thread_local const std::string name(40, 'a');
    kept = &name;
    AQS_CHECK(kept->size() == 40);
  }).join();
  AQS_CHECK(right || kept->size() == 40);
}

TWINS(error_number, assertion) {
  std::atomic<bool> is_set = false;
  errno = 0;
  both(
      [&] {
        static_cast<void>(std::strtol("99999999999999999999", nullptr, 10));
        is_set = true;
        AQS_CHECK(errno == ERANGE);
      },
      [&] { AQS_CHECK(errno == (is_set && !right ? ERANGE : 0)); });
}

TWINS(other_threads_stack, use_after_free) {
  std::jthread reader;
  [&] {
    const int local = 1;
    reader = std::jthread([seen = &local] { AQS_CHECK(*seen == 1); });
    if (right) reader.join();
  }();
}

TWINS(freed_field, use_after_free) {
  const auto* const node = new std::pair(1, 2);
  std::jthread reader([node] { AQS_CHECK(node->second == 2); });
  if (right) reader.join();
  delete node;
}

// Threads that follow each other have one number, and so one pool.
TWINS(freed_by_an_earlier_thread, use_after_free) {
  int* first = nullptr;
  std::jthread([&] { delete (first = new int); }).join();
  std::jthread([&] {
    const auto second = std::make_unique<int>();
    *(right ? second.get() : first) = 1;  // NOLINT(clang-analyzer-cplusplus.NewDelete)
  }).join();
}

TWINS(address_comes_back_in_a_later_thread, assertion) {
  std::atomic<int*> first = nullptr;
  std::jthread([&] {
    first = new int;
    if (!right) delete first.load();
  }).join();
  std::jthread([&] { AQS_CHECK(std::make_unique<int>().get() != first.load()); }).join();
  if (right) delete first.load();
}

TWINS(malloc, use_after_free) {
  auto* const first = static_cast<int*>(std::calloc(2, sizeof(int)));
  share(true, [first] { ++first[1]; });
  auto* const moved = static_cast<int*>(std::realloc(first, 100));
  AQS_CHECK((right ? moved : first)[1] == 2);
  std::free(moved);
}

TWINS(malloc_is_freed, leak) {
  char* const copy = strdup("text");
  if (right) std::free(copy);
}

TWINS(freed_once, use_after_free) {
  std::atomic<int*> owned = new int;
  twice([&] { delete (right ? owned.exchange(nullptr) : owned.load()); });
}

using record = std::array<long, 12>;

TWINS(memcpy, data_race) {
  record shared{};
  both([&] { shared[right ? 11 : 10] = 1; },
       [&] {
         record copy;
         std::memcpy(copy.data(), shared.data(), 11 * sizeof(long));
       });
}

TWINS(memset, data_race) {
  record shared{};
  both([&] { AQS_CHECK(shared[right ? 4 : 3] == 0); }, [&] { std::memset(shared.data(), 0, 4 * sizeof(long)); });
}

TWINS(builtin_memset, data_race) {
  record shared{};
  share(right, [&] { __builtin_memset(shared.data(), 0, 32); });
}

TWINS(memset_after_free, use_after_free) {
  char* const block = new char[64];
  if (!right) delete[] block;
  std::memset(block, 0, 64);
  if (right) delete[] block;
}

struct point {
  long x, y;
};

static point make_point() { return {1, 2}; }
static long sum_of(point given) { return given.x + given.y; }

TWINS(struct_from_a_call, data_race) {
  point shared{};
  share(right, [&] { shared = make_point(); });
}

TWINS(struct_as_an_argument, data_race) {
  point shared{};
  both([&] { AQS_CHECK(sum_of(shared) <= 1); },
       [&] {
         if (!right) shared.y = 1;
       });
}

TWINS(struct_is_built_from_a_call, data_race) {
  std::atomic<point*> published = nullptr;
  both([&] { published.store(new point(make_point()), right ? release : relaxed); },
       [&] {
         if (const point* const found = published.load(acquire)) AQS_CHECK(found->y == 2);
       });
  delete published;
}

TWINS(text_in_a_buffer, data_race) {
  static std::array<char, 16> text;
  share(right, [] { std::snprintf(text.data(), text.size(), "%zu", std::strlen(text.data())); });
  AQS_CHECK(std::strcmp(text.data(), "1") == 0);
}

TWINS(containers, data_race) {
  std::unordered_map<int, std::string> names;
  share(right, [&] { names[static_cast<int>(names.size())] = (std::ostringstream() << "number " << 1.5).str(); });
  AQS_CHECK(names.size() == 2);
}

TWINS(shared_ptr, data_race) {
  auto shared = std::make_shared<int>(1);
  const std::jthread reader(
      [&shared, right, copy = shared] { AQS_CHECK((right ? copy : shared) == nullptr || *copy == 1); });
  shared.reset();
}

TWINS(weak_ptr, assertion) {
  auto shared = std::make_shared<int>(1);
  const std::jthread reader([right, weak = std::weak_ptr(shared)] {
    if (weak.expired()) return;
    const std::shared_ptr<int> held = weak.lock();
    AQS_CHECK(held != nullptr ? *held == 1 : right);
  });
  shared.reset();
}

TWINS(function, data_race) {
  std::function<int()> count = [calls = record{}]() mutable { return static_cast<int>(++calls[0]); };
  share(right, [&] { count(); });
}

TWINS(exception, assertion) {
  std::atomic<int> n = 0;
  twice([&] {
    const int own_number = ++n;
    try {
      throw std::runtime_error(std::to_string(own_number));
    } catch (const std::runtime_error& thrown) {
      if (n == 2 && !right) throw;
      AQS_CHECK(thrown.what() == std::to_string(own_number));
    }
  });
}

TWINS(c_assert, assertion) {
  std::atomic<int> n = 0;
  twice([&] { right ? ++n : n = n + 1; });
  assert(n == 2);
}

TWINS(null_pointer, use_after_free) {
  std::atomic<const int*> published = right ? &global : nullptr;
  both([&] { published = &global; }, [&] { AQS_CHECK(*published.load() == 5); });
}

TWINS(printing, data_race) {
  int n = 0;
  twice([&] {
    std::printf("n is %d\n", right ? n : ++n);
    std::cout << "and again " << n << std::endl;
  });
}

TWINS(long_plain_loop, data_race) {
  long total = 0;
  share(right, [&] {
    for (int turn = 0; turn < 100'000; ++turn) ++total;
  });
  AQS_CHECK(total == 200'000);
}

__attribute__((no_sanitize("thread"))) static void add_unseen(int& n) { ++n; }

TWINS(function_that_asks_not_to_be_checked, data_race) {
  int n = 0;
  share(right, [&] { add_unseen(n); });
}

TWINS(stream, data_race) {
  std::ostringstream log;
  share(right, [&] { log << 1; });
}

static std::ostringstream global_log;

TWINS(global_stream, assertion) {
  std::atomic<int> next = 0;
  share(true, [&] { global_log << ++next; });
  AQS_CHECK(global_log.str() == (right ? "12" : "21"));
}

TWINS(walk_through_a_tree, data_race) {
  std::map<int, int> tree{{1, 1}, {5, 5}};
  auto first = tree.begin();
  both([&] { ++first; }, [&] { right ? tree.at(5) = 3 : tree[3] = 3; });
}

TWINS(text_is_read_by_the_library, data_race) {
  std::string text = "12";
  both([&] { AQS_CHECK(std::stoi(text) > 0); },
       [&] {
         if (!right) text[1] = '3';
       });
}

TWINS(struct_is_built_in_place, data_race) {
  point slot{};
  std::atomic<bool> ready = false;
  both([&] { new (&slot) point(make_point()), ready.store(true, right ? release : relaxed); },
       [&] { AQS_CHECK(!ready.load(acquire) || slot.y == 2); });
}

TWINS(error_number_is_shared, data_race) {
  int* const mains = &errno;
  both([&] { *(right ? &errno : mains) = 1; }, [] { errno = 2; });
}

TWINS(exception_ptr_orders_nothing, data_race) {
  const std::exception_ptr thrown = std::make_exception_ptr(1);
  int data = 0;
  std::atomic<bool> ready = false;
  both([&] { data = 1, void(std::exception_ptr(thrown)), ready.store(true, right ? release : relaxed); },
       [&] {
         if (!ready.load(acquire)) return;
         void(std::exception_ptr{thrown});
         AQS_CHECK(data == 1);
       });
}

/// Turns of each length come to a halt at another access, or at the end of a call.
template <int Calls>
static bool is_set(const bool& flag) {
  if constexpr (Calls == 0) {
    return flag;
  } else {
    return is_set<Calls - 1>(flag);
  }
}

template <int Calls>
static void spin_on_plain_data(bool joins) {
  bool flag = false;
  meet(
      joins, [&] { flag = true; },
      [&] {
        while (!is_set<Calls>(flag)) {
        }
      });
}

TWINS(spin_through_one_call, data_race) { spin_on_plain_data<0>(right); }
TWINS(spin_through_two_calls, data_race) { spin_on_plain_data<1>(right); }
TWINS(spin_through_three_calls, data_race) { spin_on_plain_data<2>(right); }

TWINS(spin_on_a_string, data_race) {
  static std::array<char, 2> text{};
  char* const start = text.data();
  std::jthread writer([=] { *start = 'a'; });
  if (right) writer.join();
  while (std::strlen(start) == 0) {
  }
}

TWINS(container_is_not_empty, assertion) {
  std::vector<int> numbers{1};
  if (!right) numbers.clear();
  numbers.pop_back();
}

AQS_MODEL("passed/local_that_is_returned_is_not_copied") {
  struct guard {
    int& ends;
    ~guard() { ++ends; }
  };
  int ends = 0;
  [&] {
    guard made{ends};
    return made;
  }();
  AQS_CHECK(ends == 1);
}

__attribute__((target_clones("avx2", "default"))) static int add_one_to(int& n) { return ++n; }

TWINS(function_that_the_loader_picks, data_race) {
  int n = 0;
  share(right, [&] { add_one_to(n); });
}
