// Objects that end while their storage stays. The right twins are there to show that none ends too early.
#include <array>
#include <condition_variable>
#include <coroutine>
#include <latch>
#include <locale>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

#include "twins.hpp"

static std::jthread reader_of(const int& number) {
  return std::jthread([&number] { AQS_CHECK(number == 1); });
}

TWINS(block_ends, use_after_free) {
  std::jthread reader;
  {
    const int local = 1;
    reader = reader_of(local);
    if (right) reader.join();
  }
}

TWINS(turn_of_a_loop_ends, use_after_free) {
  std::vector<std::jthread> readers;
  for (int turn = 0; turn < 1; ++turn) {
    const int local = 1;
    readers.push_back(reader_of(local));
    if (right) readers.back().join();
  }
}

TWINS(counter_of_a_loop_ends, use_after_free) {
  std::jthread reader;
  for (const int only : {1}) {
    reader = reader_of(only);
    if (right) reader.join();
  }
}

TWINS(block_is_left_by_a_break, use_after_free) {
  std::jthread reader;
  while (true) {
    const int local = 1;
    reader = reader_of(local);
    if (!right) break;
    reader.join();
    return;
  }
}

TWINS(block_is_left_by_an_exception, use_after_free) {
  std::jthread reader;
  try {
    const int local = 1;
    reader = reader_of(local);
    if (right) reader.join();
    throw std::runtime_error("");
  } catch (const std::runtime_error&) {
    if (reader.joinable()) reader.join();
  }
}

TWINS(case_of_a_switch_ends, use_after_free) {
  std::jthread reader;
  for (int turn = 0; turn < 6; ++turn) {
    const int outer = 1;
    switch (turn) {
      case 0: AQS_CHECK(outer == 1); break;
      case 1: continue;
      case 2: {
        const int local = 1;
        reader = reader_of(right ? outer : local);
        break;
      }
      case 3: AQS_CHECK(!reader.joinable()); break;
      case 4: std::this_thread::yield(); break;
      default: return;
    }
    if (reader.joinable()) reader.join();
  }
}

TWINS(blocks_destructors_come_first, use_after_free) {
  std::jthread late;
  for (int way_out = 0; way_out < 4; ++way_out) {
    try {
      const int local = 1;
      const std::jthread in_an_array[1]{reader_of(local)};
      if (way_out == 0) continue;
      if (way_out == 1) throw std::runtime_error("");
      if (way_out == 3 && !right) late = reader_of(local);
      if (way_out == 3) break;
    } catch (const std::runtime_error&) {
      AQS_CHECK(way_out == 1);
    }
  }
}

TWINS(block_in_an_aligned_frame_ends, use_after_free) {
  std::jthread reader;
  {
    alignas(128) const int local = 1;
    reader = reader_of(local);
    if (right) reader.join();
  }
}

TWINS(blocks_atomic_ends, use_after_free) {
  std::jthread notifier;
  {
    std::atomic<bool> done = false;
    notifier = std::jthread([&] {
      done = true;
      if (!right) done = true;
    });
    while (!done) std::this_thread::yield();
  }
}

TWINS(member_ends_before_the_thread, use_after_free) {
  struct in_order {
    std::string name = "short";
    std::jthread worker{[this] { AQS_CHECK(name.size() == 5); }};
  };
  struct out_of_order {
    out_of_order() {
      worker = std::jthread([this] { AQS_CHECK(name.size() == 5); });
    }
    std::jthread worker;
    std::string name = "short";
  };
  right ? void(in_order()) : void(out_of_order());
}

TWINS(local_ends_before_the_thread, use_after_free) {
  std::jthread late;
  std::vector<int> none;
  std::jthread early;
  (right ? early : late) = std::jthread([&] { AQS_CHECK(none.empty()); });
}

struct with_a_destructor {
  ~with_a_destructor() { AQS_CHECK(number == 1); }
  int number = 1;
  char last = 0;
};

TWINS(destructor_is_called, use_after_free) {
  alignas(with_a_destructor) std::array<std::byte, sizeof(with_a_destructor)> room{};
  auto* const built = new (room.data()) with_a_destructor;
  meet(right, [&] { AQS_CHECK(built->last == 0); }, [&] { built->~with_a_destructor(); });
}

TWINS(optional_is_reset, use_after_free) {
  std::optional<with_a_destructor> held(std::in_place);
  meet(right, [&number = held->number] { AQS_CHECK(number == 1); }, [&] { held.reset(); });
}

TWINS(element_is_popped, use_after_free) {
  std::vector<int> numbers{1, 1};
  const std::jthread reader = reader_of(numbers[right ? 0 : 1]);
  numbers.pop_back();
}

TWINS(elements_are_cleared, use_after_free) {
  std::vector<int> numbers{1, 1};
  const std::jthread reader = reader_of(numbers[1]);
  numbers.resize(right ? 2 : 0);
  if (right) numbers.erase(numbers.end(), numbers.end());
}

TWINS(object_ends_before_its_weak_owner, use_after_free) {
  auto owner = std::make_shared<int>(1);
  const std::weak_ptr<int> weak = owner;
  const std::jthread reader = reader_of(*owner);
  if (!right) owner.reset();
}

struct empty_with_a_destructor {
  ~empty_with_a_destructor() { std::this_thread::yield(); }
};

TWINS(neighbours_in_the_padding_live_on, use_after_free) {
  struct packed {
    [[no_unique_address]] empty_with_a_destructor empty;
    [[no_unique_address]] with_a_destructor padded;
    char in_the_padding = 0;
  } all;
  both([&] { AQS_CHECK((right ? all.in_the_padding : all.padded.last) == 0 && all.padded.number == 1); }, [] {});
  both([&] { AQS_CHECK((right ? all.in_the_padding : all.padded.last) == 0); }, [&] { std::destroy_at(&all.padded); });
  both([&] { AQS_CHECK(all.padded.number == 1); }, [&] { std::destroy_at(&all.empty); });
  new (&all) packed;
}

TWINS(virtual_base_lives_on, use_after_free) {
  struct base {
    int number = 1;
    std::jthread worker;
  };
  struct derived : virtual base {
    ~derived() { AQS_CHECK(own == 1); }
    int own = 1;
  };
  struct whole : derived {
  } all;
  all.worker = reader_of(right ? all.number : all.own);
}

TWINS(derived_part_ends_before_its_base, use_after_free) {
  struct base {
    std::jthread worker;
    int number = 1;
  };
  struct derived : base {
    with_a_destructor own;
  } all;
  all.worker = reader_of(right ? all.number : all.own.number);
}

TWINS(object_deletes_itself, use_after_free) {
  struct counted {
    virtual ~counted() = default;
    void let_go(std::memory_order order) {
      if (owners.fetch_sub(1, order) == 1) delete this;
    }
    std::atomic<int> owners = 2;
  };
  auto* const shared = new counted;
  twice([&] { shared->let_go(right ? std::memory_order_acq_rel : relaxed); });
}

static void lend_a_large_parameter(std::array<long, 5> given, std::jthread& worker, bool joins) {
  worker = std::jthread([&] { AQS_CHECK(given[0] == 0); });
  if (joins) worker.join();
}

TWINS(large_parameter, use_after_free) {
  std::jthread worker;
  lend_a_large_parameter({}, worker, right);
}

TWINS(block_is_left_by_return, use_after_free) {
  std::jthread worker;
  {
    int number = 1;
    worker = std::jthread([&] { AQS_CHECK(number == 1); });
    if (right) worker.join();
    return;
  }
}

TWINS(optional_number_is_reset, use_after_free) {
  std::optional<int> maybe = 1;
  meet(right, [&number = *maybe] { AQS_CHECK(number == 1); }, [&] { maybe.reset(); });
}

TWINS(variant_is_emptied, use_after_free) {
  std::variant<std::monostate, long> either = 1L;
  meet(right, [&number = std::get<long>(either)] { AQS_CHECK(number == 1); }, [&] { either = std::monostate(); });
}

TWINS(vector_is_given_fewer, use_after_free) {
  std::vector<int> numbers{1, 2};
  const std::vector<int> fewer{1};
  meet(right, [&last = numbers.back()] { AQS_CHECK(last == 2); }, [&] { numbers = fewer; });
}

TWINS(atomic_ends_before_its_notification, use_after_free) {
  auto done = std::make_unique<std::atomic<bool>>(false);
  std::jthread worker([&flag = *done] {
    flag = true;
    flag.notify_one();
  });
  done->wait(false);
  if (right) worker.join();
  done.reset();
}

TWINS(latch_ends_once_it_is_open, use_after_free) {
  auto done = std::make_unique<std::latch>(1);
  const std::jthread worker([&latch = *done] { latch.count_down(); });
  if (right) done->wait();
  done.reset();
}

/// Each block has a thread that its own destructors join, unless `outer` is to have it.
template <class Block>
static void in_a_block(bool right, Block block) {
  std::jthread outer;
  block([&](int& number) {
    std::jthread made([&number] { ++number; });
    if (!right) outer.swap(made);
    return made;
  });
}

TWINS(block_joins_its_thread, use_after_free) {
  in_a_block(right, [](auto start) {
    {
      int number = 0;
      const std::jthread worker = start(number);
    }
  });
}

TWINS(loop_joins_its_threads, data_race) {
  in_a_block(right, [](auto start) {
    for (int turn = 0; turn < 3; ++turn) {
      int number = 0;
      const std::array workers{start(number)};
      if (turn == 0) continue;
      if (turn == 2) break;
    }
  });
}

TWINS(block_joins_a_temporary, use_after_free) {
  in_a_block(right, [](auto start) {
    if (int number = 0; number == 0) {
      int other = 0;
      const auto& worker = start(other);
      const auto [first, second] = std::pair(start(number), 0);
    }
  });
}

TWINS(exception_joins_a_blocks_thread, use_after_free) {
  in_a_block(right, [](auto start) {
    try {
      int number = 0;
      const std::jthread worker = start(number);
      throw std::bad_cast();
    } catch (const std::bad_cast&) {
      return;
    }
  });
}

TWINS(copies_of_an_exception, use_after_free) {
  auto first = std::make_unique<std::runtime_error>("a message");
  const std::jthread worker(
      [copy = *first, original = first.get(), right] { AQS_CHECK(*(right ? copy.what() : original->what()) == 'a'); });
  AQS_CHECK(*first->what() == 'a');
  first.reset();
}

TWINS(copies_of_a_locale, use_after_free) {
  struct grouped : std::numpunct<char> {
    char mark = ',';
  };
  auto first = std::make_unique<std::locale>(std::locale::classic(), new grouped);
  const auto& facet = dynamic_cast<const grouped&>(std::use_facet<std::numpunct<char>>(*first));
  const std::jthread worker([&facet, copy = right ? *first : std::locale::classic()] { AQS_CHECK(facet.mark == ','); });
  first.reset();
}

static void add_one_under(std::mutex& lock, int& number) {
  const std::scoped_lock hold(lock);
  ++number;
}

TWINS(local_is_declared_before_its_thread, use_after_free) {
  int early = 0;
  std::jthread worker;
  int late = 0;
  worker = std::jthread([&number = right ? early : late] { ++number; });
}

TWINS(lock_is_declared_before_its_threads, use_after_free) {
  int number = 0;
  for (int round = 0; round < 2; ++round) {
    std::mutex early;
    std::vector<std::jthread> workers;
    std::mutex late;
    workers.emplace_back(add_one_under, std::ref(right ? early : late), std::ref(number));
  }
}

TWINS(local_outlives_other_objects_of_that_class, use_after_free) {
  std::jthread first;
  int number = 1;
  std::jthread reader = reader_of(number);
  std::jthread([] {}).join();
  first.~jthread();
  new (&first) std::jthread;
  if (!right) first.swap(reader);
}

TWINS(local_is_declared_before_an_array_of_threads, use_after_free) {
  int early = 0;
  std::jthread workers[2];
  int late = 0;
  workers[1] = std::jthread([&number = right ? early : late] { ++number; });
}

AQS_MODEL("passed/element_is_destroyed_and_built_again") {
  std::string texts[2];
  int number = 0;
  const std::jthread worker([&number] { ++number; });
  texts[0].~basic_string();
  new (&texts[0]) std::string;
}

TWINS(local_is_declared_before_a_reference_to_a_thread, use_after_free) {
  int early = 0;
  auto&& worker = std::jthread();
  int late = 0;
  worker = std::jthread([&number = right ? early : late] { ++number; });
}

namespace {

struct lazy_task {
  struct promise_type {
    lazy_task get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
    std::suspend_always initial_suspend() { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() {}
  };

  std::coroutine_handle<> handle;
};

lazy_task write_beside_a_thread(bool leaves_it_alone) {
  int number = 0;
  const std::jthread writer([&number] { number = 1; });
  if (!leaves_it_alone) number = 2;
  co_return;
}

}  // namespace

TWINS(locals_of_a_coroutine, data_race) { write_beside_a_thread(right).handle.resume(); }

// To clang, all of a macro's argument has one position.
#define IN_A_MACRO(...) __VA_ARGS__

TWINS(block_ends_in_a_macro, use_after_free) {
  IN_A_MACRO(std::jthread outer; {
    const int number = 1;
    std::jthread inner = reader_of(number);
    if (!right) outer.swap(inner);
  } if (!right) outer.join();)
}

TWINS(condition_is_built_before_its_thread, data_race) {
  struct worker {
    std::condition_variable early;
    std::jthread notifier;
    std::condition_variable late;
    explicit worker(bool is_early) : notifier([this, is_early] { (is_early ? early : late).notify_one(); }) {}
    ~worker() { notifier.join(); }
  };
  const worker one(right);
}

static std::exception_ptr made_earlier = std::make_exception_ptr(std::runtime_error("early"));

AQS_MODEL("passed/exception_from_before_the_search") {
  twice([] {
    try {
      std::rethrow_exception(made_earlier);
    } catch (const std::runtime_error& caught) {
      AQS_CHECK(caught.what() == std::string("early"));
    }
  });
  made_earlier = nullptr;
}
