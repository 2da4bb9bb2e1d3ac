// Programs that are wrong under C++20, on unmodified Relacy with its own driver and full search.
// It passes each, which is why the checker keeps the stores itself. litmus_test.cpp has the same
// programs, and there each is caught. The first one is a control, which Relacy does catch.
#include <relacy/relacy.hpp>

namespace {

template <class Derived>
struct program : rl::test_suite<Derived, 2> {
  rl::atomic<int> x, y;
  rl::var<int> data;

  void before() {
    x.store(0, rl::mo_relaxed, $);
    y.store(0, rl::mo_relaxed, $);
    data($) = 0;
  }

  void thread(unsigned index) {
    index == 0 ? static_cast<Derived*>(this)->write() : static_cast<Derived*>(this)->read();
  }

  void write() {
    x.store(1, rl::mo_relaxed, $);
    y.store(1, rl::mo_relaxed, $);
  }

  void read() { RL_ASSERT(y.load(rl::mo_relaxed, $) == 0 || x.load(rl::mo_relaxed, $) != 0); }
};

struct stale_by_one : program<stale_by_one> {};

struct stale_by_several : program<stale_by_several> {
  void write() {
    for (int value = 1; value <= 5; ++value) x.store(value, rl::mo_relaxed, $);
    y.store(1, rl::mo_relaxed, $);
  }
};

struct stale_after_yield : program<stale_after_yield> {
  void read() {
    x.load(rl::mo_relaxed, $);
    rl::yield(1, $);
    program::read();
  }
};

struct stale_failed_cas : program<stale_failed_cas> {
  void read() {
    int expected = 1;
    RL_ASSERT(y.load(rl::mo_relaxed, $) == 0 || x.compare_exchange_strong(expected, 2, rl::mo_relaxed, $));
  }
};

struct release_sequence : program<release_sequence> {
  void write() {
    data($) = 1;
    x.store(1, rl::mo_release, $);
    x.store(2, rl::mo_relaxed, $);
  }
  void read() { RL_ASSERT(x.load(rl::mo_acquire, $) != 2 || data($) == 1); }
};

struct fences_alone : program<fences_alone> {
  bool fenced = false;

  void write() {
    data($) = 1;
    rl::atomic_thread_fence(rl::mo_seq_cst, $);
    fenced = true;
  }
  void read() {
    if (!fenced) return;
    rl::atomic_thread_fence(rl::mo_seq_cst, $);
    data($) = 2;
  }
};

struct unordered_free : program<unordered_free> {
  rl::atomic<int>* object = new rl::atomic<int>(0);

  void write() {
    object->store(1, rl::mo_seq_cst, $);
    y.store(1, rl::mo_relaxed, $);
  }
  void read() {
    while (y.load(rl::mo_acquire, $) == 0) rl::yield(1, $);
    delete object;
  }
};

template <class Program>
bool passes() {
  rl::ostringstream log;
  rl::test_params params;
  params.search_type = rl::sched_full;
  params.output_stream = params.progress_stream = &log;
  const bool passed = rl::simulate<Program>(params);
  std::cout << params.test_name << (passed ? " passes\n" : " fails\n");
  return passed;
}

}  // namespace

int main() {
  const bool as_recorded = !passes<stale_by_one>() && passes<stale_by_several>() && passes<stale_after_yield>() &&
                           passes<stale_failed_cas>() && passes<release_sequence>() && passes<fences_alone>() &&
                           passes<unordered_free>();
  return as_recorded ? 0 : 1;
}
