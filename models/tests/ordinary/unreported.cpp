// Accesses that one compiler or both make without a word to the sanitizer.
#include <array>
#include <complex>
#include <string>

#include "twins.hpp"
#include "uninstrumented.hpp"

namespace {

struct pair {
  int first, second;
  [[nodiscard]] int one() const { return first; }
  [[nodiscard]] int other() const { return second; }
};

struct large {
  std::array<long, 6> numbers;
};

pair make_pair() { return {1, 1}; }
large make_large() { return {{1, 1, 1, 1, 1, 1}}; }

/// Hands a number to a thread that runs already. Only if `right` does that order what came before.
class handover {
 public:
  explicit handover(bool right) : order_(right ? release : relaxed) {}

  void show(const void* number) {
    shown_.store(static_cast<const int*>(number), order_);
    reader_.join();
  }

 private:
  std::memory_order order_;
  std::atomic<const int*> shown_ = nullptr;
  std::jthread reader_{[this] {
    if (const int* const number = shown_.load(acquire)) AQS_CHECK(*number == 1);
  }};
};

}  // namespace

TWINS(pointer_to_a_member_function, data_race) {
  auto chosen = &pair::one;
  meet(right, [&] { chosen = &pair::other; }, [&] { AQS_CHECK((make_pair().*chosen)() == 1); });
}

TWINS(long_double, data_race) {
  long double total = 0;
  share(right, [&] { total += 1; });
}

TWINS(complex_number, data_race) {
  std::complex<double> total;
  share(right, [&] { total *= total; });
}

TWINS(wide_vector, data_race) {
  using eight = int __attribute__((vector_size(32)));
  eight total{};
  share(right, [&] { total += total; });
}

TWINS(bit_fields_of_three_bytes, data_race) {
  struct [[gnu::packed]] {
    unsigned low : 12, high : 12;
    char apart;
  } all{};
  both([&] { all.low = 1; }, [&] { right ? void(all.apart = 1) : void(all.high = 1); });
}

TWINS(bit_fields_beside_a_member, data_race) {
  struct {
    unsigned low : 3, high : 17;
    char apart;
  } all{};
  both([&] { AQS_CHECK(all.high == 0); }, [&] { right ? void(all.apart = 1) : void(all.low = 1); });
}

TWINS(member_of_a_local, data_race) {
  pair local{};
  const std::jthread reader([&local] { AQS_CHECK(local.second <= 1); });
  if (right) local.first = 1;
  if (!right) local.second = 1;
}

TWINS(member_of_a_local_is_read, data_race) {
  pair local{};
  const std::jthread writer([&local] { local.second = 1; });
  if (right) AQS_CHECK(local.first == 0);
  if (!right) AQS_CHECK(local.second <= 1);
}

TWINS(spin_on_a_member_of_a_local, data_race) {
  pair local{};
  std::atomic<bool> is_spinning = false;
  const std::jthread writer([&] {
    while (!is_spinning) std::this_thread::yield();
    if (!right) local.second = 1;
  });
  is_spinning = true;
  double turns = 0;
  while (local.second == 0 && (!right || turns < 20'000)) turns += right ? 0.5 : 0;
  AQS_CHECK(turns == 20'000);
}

TWINS(element_of_a_local, data_race) {
  int local[4]{};
  const std::jthread reader([&local] { AQS_CHECK(local[2] <= 1); });
  const int index = right ? 1 : 2;
  local[index] = 1;
}

TWINS(parameter, data_race) {
  handover to(right);
  [&](int given) { to.show(&given); }(1);
}

TWINS(parameter_on_the_stack, data_race) {
  handover to(right);
  const large own = make_large();
  [&](large given) { to.show(&given.numbers[5]); }(own);
}

TWINS(local_from_a_call, data_race) {
  handover to(right);
  const pair local = make_pair();
  to.show(&local.second);
}

TWINS(large_local_from_a_call, data_race) {
  handover to(right);
  const large local = make_large();
  to.show(&local.numbers[5]);
}

TWINS(temporary_from_a_call, data_race) {
  handover to(right);
  [&](const pair& given) { to.show(&given.second); }(make_pair());
}

TWINS(static_from_a_call, data_race) {
  handover to(right);
  static const pair kept = make_pair();
  to.show(&kept.second);
}

TWINS(member_from_a_call, data_race) {
  struct holder {
    explicit holder(bool right) : to(right) {}
    handover to;
    pair held = make_pair();
  } all(right);
  all.to.show(&all.held.second);
}

TWINS(constant_local, data_race) {
  handover to(right);
  const large local{{1, 1, 1, 1, 1, 1}};
  to.show(&local.numbers[5]);
}

TWINS(long_array_is_cleared, data_race) {
  struct many {
    long numbers[64];
  } all{};
  meet(right, [&] { all = {}; }, [&] { AQS_CHECK(all.numbers[63] == 0); });
}

TWINS(result_is_copied_from_a_global, data_race) {
  static large kept;
  meet(right, [] { kept.numbers[5] = 1; }, [] { AQS_CHECK([] { return kept; }().numbers[0] == 0); });
}

TWINS(assembly_that_stores, data_race) {
  int flag = 0;
  share(right, [&] { __asm__ volatile("movl $1, %0" : "=m"(flag)); });
}

TWINS(assembly_that_copies, data_race) {
  std::array<char, 40> from{};
  both([&] { from[right ? 39 : 38] = 1; },
       [&] {
         std::array<char, 40> copy{};
         char* to = copy.data();
         const char* next = from.data();
         long count = 39;
         __asm__ volatile("rep movsb" : "+D"(to), "+S"(next), "+c"(count) : : "memory");
       });
}

TWINS(uninstrumented_write, data_race) {
  int n = 0;
  share(right, [&] { elsewhere::add_one(n); });
  AQS_CHECK(n == 2);
}

TWINS(uninstrumented_read, use_after_free) {
  const auto* const numbers = new long[3]{1, 2, 3};
  meet(right, [=] { elsewhere::sum_of(numbers, 3); }, [=] { delete[] numbers; });
}

TWINS(uninstrumented_read_of_nothing, use_after_free) { AQS_CHECK(elsewhere::sum_of(nullptr, right ? 0 : 1) == 0); }

TWINS(uninstrumented_global, data_race) {
  share(right, elsewhere::next_number);
  AQS_CHECK(elsewhere::next_number() == 3);
}

static elsewhere::counter counted_outside;

TWINS(uninstrumented_virtual_call, data_race) {
  elsewhere::counter* const unknown = &counted_outside;
  share(right, [&] { unknown->add_one(); });
  AQS_CHECK(unknown->count == 2);
}

/// A derived class keeps its first member in the padding at the end of this one.
template <class Number, std::size_t Count>
struct padded {
  std::array<Number, Count> numbers{};
  char last = 0;
};

template <class Base>
static void assign_a_base(bool touches_the_neighbour) {
  struct derived : Base {
    char neighbour = 'n';
  } whole;
  static_assert(sizeof(whole) == sizeof(Base));
  Base other;
  other.numbers.back() = 7;
  other.last = 'l';
  Base& base = whole;
  AQS_CHECK(&(base = other) == &base && whole.numbers.back() == 7 && whole.last == 'l' && whole.neighbour == 'n');
  both([&] { (touches_the_neighbour ? whole.neighbour : whole.last) = 'x'; }, [&] { other = base = other; });
}

TWINS(assigned_base_of_4_bytes, data_race) { assign_a_base<padded<short, 1>>(right); }
TWINS(assigned_base_of_8_bytes, data_race) { assign_a_base<padded<int, 1>>(right); }
TWINS(assigned_base_of_16_bytes, data_race) { assign_a_base<padded<long, 1>>(right); }
TWINS(assigned_base_of_many_bytes, data_race) { assign_a_base<padded<long, 1100>>(right); }

TWINS(stack_grows_beside_a_thread, data_race) {
  const volatile std::size_t size = 16;
  auto* const first = static_cast<char*>(__builtin_alloca(size));
  const std::jthread writer([first] { *first = 1; });
  auto* const second = static_cast<char*>(__builtin_alloca(size));
  *(right ? second : first) = 2;
}
