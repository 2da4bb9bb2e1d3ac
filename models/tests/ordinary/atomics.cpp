// The standard's atomics, and the compilers' builtins.
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <bit>
#include <cstdint>
#include <memory>

#include "twins.hpp"

TWINS(lost_update, assertion) {
  std::atomic<int> n = 0;
  twice([&] { right ? ++n : n = n + 1; });
  AQS_CHECK(n == 2);
}

TWINS(message_passing, data_race) {
  int data = 0;
  std::atomic<bool> ready = false;
  both([&] { data = 1, ready.store(true, right ? release : relaxed); },
       [&] { AQS_CHECK(!ready.load(acquire) || data == 1); });
}

TWINS(message_passing_sequential, data_race, {.memory = aqs::check::memory_model::sequential}) {
  int data = 0;
  std::atomic<bool> ready = false;
  both([&] { right ? (data = 1, ready = true) : (ready = true, data = 1); }, [&] { AQS_CHECK(!ready || data >= 0); });
}

TWINS(store_buffering, assertion) {
  const auto store = right ? std::memory_order_seq_cst : release;
  const auto load = right ? std::memory_order_seq_cst : acquire;
  std::atomic<int> x = 0;
  std::atomic<int> y = 0;
  int one = 0;
  int other = 0;
  both([&] { x.store(1, store), one = y.load(load); }, [&] { y.store(1, store), other = x.load(load); });
  AQS_CHECK(one + other > 0);
}

TWINS(store_order, assertion) {
  const auto order = right ? std::memory_order_seq_cst : release;
  std::atomic<int> x = 0;
  std::atomic<int> y = 0;
  both([&] { x.store(1, order), y.store(2, order); }, [&] { y.store(1, order), x.store(2, order); });
  AQS_CHECK(x == 2 || y == 2);
}

TWINS(fences, data_race) {
  int data = 0;
  std::atomic<bool> ready = false;
  both(
      [&] {
        data = 1;
        std::atomic_thread_fence(release);
        ready.store(true, relaxed);
      },
      [&] {
        if (!ready.load(relaxed)) return;
        right ? std::atomic_thread_fence(acquire) : std::atomic_signal_fence(acquire);
        AQS_CHECK(data == 1);
      });
}

TWINS(seq_cst_fences, assertion) {
  std::atomic<int> x = 0;
  std::atomic<int> y = 0;
  std::atomic<int> inside = 0;
  const auto enter = [&](std::atomic<int>& own, const std::atomic<int>& other) {
    own.store(1, relaxed);
    std::atomic_thread_fence(right ? std::memory_order_seq_cst : std::memory_order_acq_rel);
    if (other.load(relaxed) == 0) inside.fetch_add(1, relaxed);
  };
  both([&] { enter(x, y); }, [&] { enter(y, x); });
  AQS_CHECK(inside < 2);
}

TWINS(weak_compare_exchange, assertion) {
  std::atomic<int> n = 0;
  int expected = 0;
  while (!n.compare_exchange_weak(expected, 1) && right) {
  }
  AQS_CHECK(n == 1);
}

TWINS(atomic_ref, data_race) {
  int n = 0;
  both([&] { ++std::atomic_ref(n); }, [&] { right ? ++std::atomic_ref(n) : ++n; });
  AQS_CHECK(n == 2);
  n = 7;
  twice([&] { AQS_CHECK(std::atomic_ref(n).load(relaxed) == 7); });
}

TWINS(atomic_flag, data_race) {
  std::atomic_flag taken;
  int n = 0;
  twice([&] {
    while (taken.test_and_set(right ? acquire : relaxed)) {
    }
    ++n;
    taken.clear(release);
  });
  AQS_CHECK(n == 2);
}

template <class T>
static void wait_for_a_store(bool notifies) {
  std::atomic<T> flag = T{0};
  both([&] { flag.wait(T{0}); },
       [&] {
         flag.store(T{1}, release);
         if (notifies) flag.notify_one();
       });
}

TWINS(wait_on_an_int, deadlock) { wait_for_a_store<int>(right); }
TWINS(wait_on_a_bool, deadlock) { wait_for_a_store<bool>(right); }

TWINS(atomic_builtins, data_race) {
  int ready = 0;
  int data = 0;
  both([&] { data = 1, __atomic_store_n(&ready, 1, __ATOMIC_RELEASE); },
       [&] {
         int expected = 1;
         if (__atomic_compare_exchange_n(&ready, &expected, 2, true, right ? __ATOMIC_ACQUIRE : __ATOMIC_RELAXED,
                                         __ATOMIC_RELAXED))
           AQS_CHECK(data == 1);
       });
}

TWINS(sync_builtins, data_race) {
  int taken = 0;
  int n = 0;
  twice([&] {
    while (!__sync_bool_compare_and_swap(&taken, 0, 1)) {
    }
    if (right) ++n;
    __sync_lock_release(&taken);
    if (!right) ++n;
  });
  AQS_CHECK(__sync_fetch_and_add(&n, 0) == 2);
}

template <class T>
static void add_twice(bool at_once) {
  std::atomic<T> sum = T{};
  twice([&] {
    T seen = sum.load(relaxed);
    const auto more = [](T old) { return ++old.first, ++old.last, old; };
    if (!at_once) return sum.store(more(seen));
    while (!sum.compare_exchange_weak(seen, more(seen))) {
    }
  });
  AQS_CHECK(sum.load().first == 2 && sum.load().last == 2);
}

struct two_words {
  std::uint64_t first, last;
};
struct three_words {
  std::uint64_t first, middle, last;
};

TWINS(atomic_of_16_bytes, assertion) { add_twice<two_words>(right); }
TWINS(atomic_of_24_bytes, assertion) { add_twice<three_words>(right); }

TWINS(atomic_double, assertion) {
  std::atomic<double> sum = 0;
  twice([&] { right ? sum += 0.5 : sum = sum + 0.5; });
  AQS_CHECK(sum == 1);
}

TWINS(atomic_is_built_before_use, data_race) {
  std::atomic<std::atomic<int>*> published = nullptr;
  both([&] { published.store(new std::atomic<int>(0), right ? release : relaxed); },
       [&] {
         if (auto* const found = published.load(acquire)) ++*found;
       });
  delete published;
}

TWINS(atomic_is_rebuilt, data_race) {
  std::atomic<int> n = 0;
  std::jthread user([&] { n.store(5, relaxed); });
  if (right) user.join();
  std::construct_at(&n, 1);
  twice([&] { AQS_CHECK(n.load(relaxed) == 1 || !right); });
}

TWINS(atomics_of_two_sizes, error) {
  std::uint64_t word = 0;
  std::jthread whole([&] { __atomic_fetch_add(&word, 1, __ATOMIC_SEQ_CST); });
  if (right) whole.join();
  __atomic_fetch_add(reinterpret_cast<std::uint32_t*>(&word) + 1, 1, __ATOMIC_SEQ_CST);
}

/// The atomic holds an address that is shifted by that many bits.
static void reuse_an_address(bool expects_it, unsigned shift) {
  const auto make = [shift] { return std::bit_cast<std::uintptr_t>(new int) << shift; };
  const auto drop = [shift](std::uintptr_t word) { delete std::bit_cast<int*>(word >> shift); };
  std::atomic<std::uintptr_t> top;
  top = make();
  std::atomic<int> generation = 0;
  both(
      [&] {
        drop(top.exchange(0));
        ++generation;
        top = make();
      },
      [&] {
        const int before = generation;
        const std::uintptr_t first = top;
        const int middle = generation;
        const bool looks_unchanged = first != 0 && generation == 1 && top == first;
        AQS_CHECK(!looks_unchanged || middle == 1 || (expects_it && before == 0));
      });
  drop(top);
}

TWINS(aba, assertion) {
  std::atomic<int*> top = new int(1);
  std::atomic<int> generation = 0;
  both(
      [&] {
        delete top.exchange(nullptr);
        ++generation;
        top = new int(2);
      },
      [&] {
        const int before = generation;
        const int* const first = top;
        const int middle = generation;
        const bool looks_unchanged = first != nullptr && generation == 1 && top == first;
        AQS_CHECK(!looks_unchanged || middle == 1 || (right && before == 0));
      });
  delete top;
}

TWINS(aba_of_a_shifted_address, assertion) { reuse_an_address(right, 16); }

TWINS(global_holds_a_shifted_address, leak) {
  static std::uintptr_t word = 0;
  word = std::bit_cast<std::uintptr_t>(new int) << 16U;
  if (!right) word = 0;
}

TWINS(builtin_swaps_in_null, assertion) {
  int only = 0;
  int* tail = &only;
  int* expected = right ? &only : nullptr;
  // NOLINTNEXTLINE(modernize-use-nullptr): an integer must do.
  AQS_CHECK(__atomic_compare_exchange_n(&tail, &expected, 0, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST));
}

TWINS(notify_the_right_atomic, deadlock) {
  std::array<std::atomic<bool>, 2> flags{};
  both([&] { flags[0].wait(false); }, [&] { flags[0] = true, flags[right ? 0 : 1].notify_one(); });
}

TWINS(notify_every_waiter, deadlock) {
  std::atomic<bool> open = false;
  both([&] { twice([&] { open.wait(false); }); }, [&] { open = true, right ? open.notify_all() : open.notify_one(); });
}

TWINS(notification_orders_nothing, data_race) {
  int data = 0;
  std::atomic<bool> ready = false;
  both([&] { data = 1, ready.notify_one(), ready.store(true, right ? release : relaxed); },
       [&] {
         if (!ready.load(acquire)) return;
         ready.notify_one();
         AQS_CHECK(data == 1);
       });
}

TWINS(futex, deadlock) {
  std::atomic<int> word = 0;
  both([&] { syscall(SYS_futex, &word, FUTEX_WAIT, 0, nullptr, nullptr, 0); },
       [&] {
         word = 1;
         if (right) syscall(SYS_futex, &word, FUTEX_WAKE, 1, nullptr, nullptr, 0);
       });
}

AQS_MODEL("passed/bytes_of_an_atomic_are_used_again_at_another_size") {
  std::uint64_t word = 0;
  __atomic_store_n(&word, 0, __ATOMIC_RELAXED);
  twice([&] { __atomic_fetch_add(reinterpret_cast<std::uint32_t*>(&word), 1, __ATOMIC_RELAXED); });
  AQS_CHECK(word == 2);
}

TWINS(weak_swap_of_an_odd_size, assertion) {
  using triple = std::array<int, 3>;
  std::atomic<triple> shared{triple{}};
  triple expected{};
  AQS_CHECK(right ? shared.compare_exchange_strong(expected, {1}) : shared.compare_exchange_weak(expected, {1}));
}

#ifdef __has_feature
#if __has_feature(thread_sanitizer)
#define SPARES_THE_SANITIZER
#endif
#endif

TWINS(code_that_ships, data_race) {
  int data = 0;
  std::atomic<bool> ready = false;
#if defined(__SANITIZE_THREAD__) || defined(SPARES_THE_SANITIZER)
  right = true;
#endif
  both([&] { data = 1, ready.store(true, right ? release : relaxed); }, [&] { AQS_CHECK(!ready || data == 1); });
}

TWINS(storing_in_a_weak_loop, data_race) {
  struct node {
    std::atomic<node*> next = nullptr;
    int value = 0;
  } only;
  std::atomic<node*> head = nullptr;
  const auto push = [&] {
    only.value = 1;
    node* top = head.load(relaxed);
    do only.next.store(top, relaxed);
    while (!head.compare_exchange_weak(top, &only, right ? release : relaxed));
  };
  both(push, [&] {
    const node* const top = head.load(acquire);
    AQS_CHECK(only.next.load(relaxed) == nullptr && (top == nullptr || top->value == 1));
  });
}

TWINS(atomic_of_two_words, assertion) {
  struct alignas(16) tagged {
    long value;
    long tag;
  };
  std::atomic<tagged> shared{{0, 0}};
  twice([&] {
    tagged seen = shared.load();
    if (!right) return shared.store({seen.value + 1, 0});
    while (!shared.compare_exchange_strong(seen, {seen.value + 1, seen.tag + 1})) {
    }
  });
  AQS_CHECK(shared.load().value == 2);
}
