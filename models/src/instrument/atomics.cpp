// The calls that -fsanitize=thread makes for atomic operations, and those that compilers make to libatomic.
//
// Outside the checker they are all seq_cst, and those of odd sizes take one lock.
#include <cstring>

#include "code_map.hpp"
#include "stand_in.hpp"

namespace aqs::check::detail {
namespace {

__extension__ using sixteen_bytes = unsigned __int128;

constexpr std::size_t widest_atomic = 255;

/// Less the bits for lock elision, and g++'s mark of a __sync builtin.
std::uint8_t order_from(int model) noexcept { return static_cast<std::uint8_t>(model & 7); }

std::uint64_t is_in_an_owner(std::uintptr_t code, std::uintptr_t /*unused*/, std::uintptr_t /*unused*/) {
  const std::string& name = code_map::at(code).name;
  return name == "aqs::exclusive_owner::set_token" || name == "aqs::exclusive_owner::is_current_thread" ? 1 : 0;
}

[[gnu::always_inline]] inline answer operate(operation what, const volatile void* object, std::size_t size, int order,
                                             int failure_order, std::uint64_t first = 0, std::uint64_t second = 0) {
  // A bad pointer faults here, in the thread. To touch another's stack would make this step depend on it.
  if (!fiber::holding(std::bit_cast<std::uintptr_t>(object), max_threads))
    static_cast<void>(*static_cast<const volatile char*>(object));
  const bool is_a_token = order == __ATOMIC_RELAXED && size == sizeof(std::uintptr_t) &&
                          aside(address_of(AQS_CALLER), 0, 0, is_in_an_owner) != 0;
  return perform({.what = what,
                  .order = order_from(order),
                  .failure_order = order_from(failure_order),
                  .role = in_place,
                  .kind = is_a_token ? of_an_owner : value_kind::opaque,
                  .size = static_cast<std::uint8_t>(size)},
                 site{}, const_cast<const void*>(object), first, second);
}

std::uint64_t value_from(const void* bytes, std::size_t size) noexcept {
  if (size > widest_atomic) stop_with(verdict::error, "uses an atomic of more than 255 bytes");
  return aside(address_of(bytes), size, 0, [](std::uintptr_t from, std::uintptr_t count, std::uintptr_t) {
    return machine::active().work().data().value_at(pointer_to(from), count);
  });
}

void value_to(void* bytes, std::size_t size, std::uint64_t value) noexcept {
  aside(address_of(bytes), size, value, [](std::uintptr_t to, std::uintptr_t count, std::uintptr_t given) {
    machine::active().work().data().put_value(pointer_to(to), count, given);
    return std::uint64_t{0};
  });
}

/// Gives whether it wrote. `found` and `expected` may be null, and may be the same.
bool operate_for_real(void* object, std::size_t size, void* found, const void* expected, const void* desired) noexcept {
  static constinit std::atomic_flag is_taken;
  while (is_taken.test_and_set()) __builtin_ia32_pause();
  const bool writes = desired != nullptr && (expected == nullptr || std::memcmp(object, expected, size) == 0);
  for (std::size_t index = 0; index < size; ++index) {
    std::byte& own = static_cast<std::byte*>(object)[index];
    const std::byte before = writes ? std::exchange(own, static_cast<const std::byte*>(desired)[index]) : own;
    if (found != nullptr) static_cast<std::byte*>(found)[index] = before;
  }
  is_taken.clear();
  return writes;
}

bool operate_on_bytes(operation what, const volatile void* object, std::size_t size, void* found, const void* desired,
                      int order, int failure_order) noexcept {
  const void* const expected = compares(what) ? found : nullptr;
  if (!is_watched) return operate_for_real(const_cast<void*>(object), size, found, expected, desired);
  static_cast<void>(value_from(const_cast<const void*>(object), size));
  if (expected != nullptr) check_access(expected, size, use::read);
  if (desired != nullptr) check_access(desired, size, use::read);
  const answer got =
      operate(what, object, size, order, failure_order, desired != nullptr ? value_from(desired, size) : 0,
              expected != nullptr ? value_from(expected, size) : 0);
  if (found == nullptr || (expected != nullptr && got.succeeded != 0)) return true;
  check_access(found, size, use::write);
  value_to(found, size, got.value);
  return false;
}

template <class T>
concept atomic_word = std::unsigned_integral<T> || std::same_as<T, sixteen_bytes>;

template <atomic_word T>
[[gnu::always_inline]] inline bool compare(operation what, volatile T* object, T* expected, T desired, int order,
                                           int failure_order) noexcept {
  if constexpr (sizeof(T) > sizeof(std::uint64_t)) {
    return operate_on_bytes(what, object, sizeof(T), expected, &desired, order, failure_order);
  } else {
    if (!is_watched)
      return __atomic_compare_exchange_n(object, expected, desired, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
    check_access(expected, sizeof(T), use::read);
    const answer got = operate(what, object, sizeof(T), order, failure_order, desired, *expected);
    if (got.succeeded != 0) return true;
    check_access(expected, sizeof(T), use::write);
    *expected = static_cast<T>(got.value);
    return false;
  }
}

template <atomic_word T>
[[gnu::always_inline]] inline T load(const volatile T* object, int order) noexcept {
  if constexpr (sizeof(T) > sizeof(std::uint64_t)) {
    T found = 0;
    operate_on_bytes(operation::load, object, sizeof(T), &found, nullptr, order, order);
    return found;
  } else {
    if (!is_watched) return __atomic_load_n(object, __ATOMIC_SEQ_CST);
    return static_cast<T>(operate(operation::load, object, sizeof(T), order, order).value);
  }
}

/// For what the machine has no operation for, and for real threads.
template <atomic_word T, std::regular_invocable<T> Change>
T change_in_a_loop(volatile T* object, int order, Change change) noexcept {
  T seen = load(object, __ATOMIC_RELAXED);
  while (
      !compare<T>(operation::compare_exchange, object, &seen, static_cast<T>(change(seen)), order, __ATOMIC_RELAXED)) {
  }
  return seen;
}

template <atomic_word T, std::regular_invocable<T> Change>
[[gnu::always_inline]] inline T modify(operation what, volatile T* object, T operand, int order,
                                       Change change) noexcept {
  if constexpr (sizeof(T) > sizeof(std::uint64_t)) {
    if (what != operation::store && what != operation::exchange) return change_in_a_loop(object, order, change);
    T found = 0;
    operate_on_bytes(what, object, sizeof(T), &found, &operand, order, order);
    return found;
  } else {
    if (!is_watched) return change_in_a_loop(object, order, change);
    return static_cast<T>(operate(what, object, sizeof(T), order, order, operand).value);
  }
}

}  // namespace

// NOLINTBEGIN(bugprone-macro-parentheses): T is a type.
#define AQS_MODIFY(name, T, what, result)                                                                         \
  T name(volatile T* object, T operand, int order) {                                                              \
    return modify(operation::what, object, operand, order, [operand]([[maybe_unused]] T old) { return result; }); \
  }

#define AQS_ATOMICS(bits, T)                                                                               \
  T __tsan_atomic##bits##_load(const volatile T* object, int order) { return load(object, order); }        \
  AQS_MODIFY(__tsan_atomic##bits##_store, T, store, operand)                                               \
  AQS_MODIFY(__tsan_atomic##bits##_exchange, T, exchange, operand)                                         \
  AQS_MODIFY(__tsan_atomic##bits##_fetch_add, T, fetch_add, old + operand)                                 \
  AQS_MODIFY(__tsan_atomic##bits##_fetch_sub, T, fetch_sub, old - operand)                                 \
  AQS_MODIFY(__tsan_atomic##bits##_fetch_and, T, fetch_and, old& operand)                                  \
  AQS_MODIFY(__tsan_atomic##bits##_fetch_or, T, fetch_or, old | operand)                                   \
  AQS_MODIFY(__tsan_atomic##bits##_fetch_xor, T, fetch_xor, old ^ operand)                                 \
  T __tsan_atomic##bits##_fetch_nand(volatile T* object, T operand, int order) {                           \
    return change_in_a_loop(object, order, [operand](T old) { return ~(old & operand); });                 \
  }                                                                                                        \
  int __tsan_atomic##bits##_compare_exchange_strong(volatile T* object, T* expected, T desired, int order, \
                                                    int failure_order) {                                   \
    return compare(operation::compare_exchange, object, expected, desired, order, failure_order);          \
  }                                                                                                        \
  int __tsan_atomic##bits##_compare_exchange_weak(volatile T* object, T* expected, T desired, int order,   \
                                                  int failure_order) {                                     \
    return compare(operation::compare_exchange_weak, object, expected, desired, order, failure_order);     \
  }                                                                                                        \
  T __tsan_atomic##bits##_compare_exchange_val(volatile T* object, T expected, T desired, int order,       \
                                               int failure_order) {                                        \
    compare(operation::compare_exchange, object, &expected, desired, order, failure_order);                \
    return expected;                                                                                       \
  }
// NOLINTEND(bugprone-macro-parentheses)

extern "C" {

AQS_ATOMICS(8, std::uint8_t)
AQS_ATOMICS(16, std::uint16_t)
AQS_ATOMICS(32, std::uint32_t)
AQS_ATOMICS(64, std::uint64_t)
AQS_ATOMICS(128, sixteen_bytes)

void __tsan_atomic_thread_fence(int order) {
  if (!is_watched) return __atomic_thread_fence(__ATOMIC_SEQ_CST);
  perform({.what = operation::fence, .order = order_from(order)}, site{});
}

void __tsan_atomic_signal_fence(int /*order*/) {}

int __aqs_compare_exchange_weak(const volatile void* object, void* expected, const void* desired, std::size_t size,
                                int order, int failure_order) {
  const auto in_a_word = [&]<atomic_word T>(T* wanted) {
    return compare(operation::compare_exchange_weak, static_cast<volatile T*>(const_cast<volatile void*>(object)),
                   wanted, *static_cast<const T*>(desired), order, failure_order);
  };
  switch (size) {
    case 1: return in_a_word(static_cast<std::uint8_t*>(expected));
    case 2: return in_a_word(static_cast<std::uint16_t*>(expected));
    case 4: return in_a_word(static_cast<std::uint32_t*>(expected));
    case 8: return in_a_word(static_cast<std::uint64_t*>(expected));
    default:
      return operate_on_bytes(operation::compare_exchange_weak, object, size, expected, desired, order, failure_order);
  }
}

// clang calls it after each load of this size that it has reported, and does not use what it gives.
__uint128_t __wrap___atomic_load_16(void* object, int order) {
  __uint128_t found = 0;
  if (is_watched) take_over(nullptr, 0, AQS_CALLER, "__atomic_load_16");
  operate_on_bytes(operation::load, object, sizeof(found), &found, nullptr, order, order);
  return found;
}
void __wrap___atomic_load(std::size_t size, void* object, void* found, int order) {
  operate_on_bytes(operation::load, object, size, found, nullptr, order, order);
}

void __wrap___atomic_store(std::size_t size, void* object, void* desired, int order) {
  operate_on_bytes(operation::store, object, size, nullptr, desired, order, order);
}

void __wrap___atomic_exchange(std::size_t size, void* object, void* desired, void* found, int order) {
  operate_on_bytes(operation::exchange, object, size, found, desired, order, order);
}

bool __wrap___atomic_compare_exchange(std::size_t size, void* object, void* expected, void* desired, int order,
                                      int failure_order) {
  return operate_on_bytes(operation::compare_exchange, object, size, expected, desired, order, failure_order);
}

bool __wrap___atomic_is_lock_free(std::size_t size, const void* /*object*/) {
  return size <= sizeof(std::uint64_t) && std::has_single_bit(size);
}

}  // extern "C"

}  // namespace aqs::check::detail
