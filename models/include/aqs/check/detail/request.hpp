// How a scenario's thread calls the compiled checker. Nothing of Relacy shows on this side.
#pragma once

#include <aqs/check/operation.hpp>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <type_traits>

namespace aqs::check::detail {

/// How a trace prints a value.
enum class value_kind : std::uint8_t { opaque, boolean, signed_number, unsigned_number, pointer, real_number };

/// Fits one register, so that a request leaves nothing on the stack, which is part of the state.
struct opcode {
  operation what = operation::start;
  std::uint8_t order = 0;
  std::uint8_t failure_order = 0;
  field role = field::other;
  value_kind kind = value_kind::opaque;
  std::uint8_t size = 0;
  std::uint16_t line = 0;
};

/// As a role: the stop state's own books, from which the caller learns nothing that it is not ordered after.
inline constexpr field stop_books{0x80};
/// The same, for steps that a token without the flag `c` does not count (src/search/token.hpp).
inline constexpr field stop_extras{0x81};
/// As the role of an allocation.
inline constexpr field whole_node{0x82};

struct answer {
  std::uint64_t value = 0;
  std::uint64_t succeeded = 0;
};

/// Suspends the calling thread until the checker has carried the operation out.
/// Throws std::logic_error outside an exploration.
answer perform(opcode code, const void* address, std::uint64_t first, std::uint64_t second, const char* file,
               const char* function);

[[gnu::always_inline]] inline answer perform(opcode code, site where, const void* address = nullptr,
                                             std::uint64_t first = 0, std::uint64_t second = 0) {
  code.line = static_cast<std::uint16_t>(where.line);
  return perform(code, address, first, second, where.file, where.function);
}

/// An atomic's newest value. `in_the_cell` is what its cell holds, where not every search keeps that value.
std::uint64_t newest_value(const void* cell, std::uint64_t in_the_cell) noexcept;

unsigned current_thread();
std::uint32_t current_process();
std::uint32_t next_serial();
const void*& innermost_hook();

inline constexpr std::size_t thread_storage_size = 32;
void* thread_storage();

template <class T>
concept fits_a_word = std::is_trivially_copyable_v<T> && sizeof(T) <= sizeof(std::uint64_t);

template <class T>
  requires std::is_object_v<T>
constexpr value_kind kind_of() noexcept {
  if (std::is_same_v<T, bool>) return value_kind::boolean;
  if (std::is_pointer_v<T>) return value_kind::pointer;
  if (std::is_integral_v<T> && std::is_signed_v<T>) return value_kind::signed_number;
  return std::is_integral_v<T> || std::is_enum_v<T> ? value_kind::unsigned_number : value_kind::opaque;
}

template <fits_a_word T>
std::uint64_t to_bits(const T& value) noexcept {
  std::uint64_t bits = 0;
  std::memcpy(&bits, static_cast<const void*>(&value), sizeof(T));
#if __has_builtin(__builtin_clear_padding)
  if constexpr (std::is_class_v<T> && std::is_copy_constructible_v<T>) {
    // A compare-and-swap does not compare padding.
    T cleared = value;
    __builtin_clear_padding(std::addressof(cleared));
    std::memcpy(&bits, static_cast<const void*>(std::addressof(cleared)), sizeof(T));
  }
#endif
  return bits;
}

template <fits_a_word T>
T from_bits(std::uint64_t bits) noexcept {
  T value;
  std::memcpy(static_cast<void*>(&value), &bits, sizeof(T));
  return value;
}

/// The eight bytes by whose address the checker knows an atomic or a variable.
class cell {
 public:
  [[gnu::always_inline]] cell(opcode code, std::uint64_t value, const char* name, site where) {
    perform(code, where, this, value, to_bits(name));
  }
  cell(const cell&) = delete;
  cell& operator=(const cell&) = delete;
  ~cell() { perform({.what = operation::destroy}, site{}, this); }

  [[nodiscard]] std::uint64_t newest() const noexcept { return newest_value(this, bits_); }

 private:
  mutable std::uint64_t bits_ = 0;
};

}  // namespace aqs::check::detail
