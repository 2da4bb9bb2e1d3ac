// Saved states, as bytes.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>
#include <vector>

namespace aqs::check::detail {

template <class T>
concept plain_data = std::is_trivially_copyable_v<T>;

/// What free memory is filled with. As a pointer it faults.
inline constexpr int poison = 0xdd;

inline std::uintptr_t address_of(const void* pointer) noexcept { return std::bit_cast<std::uintptr_t>(pointer); }

inline void* pointer_to(std::uint64_t address) noexcept {
  return std::bit_cast<void*>(static_cast<std::uintptr_t>(address));
}

/// One to one, and every bit of the result depends on every bit of the number.
constexpr std::uint64_t scrambled(std::uint64_t number) noexcept {
  constexpr std::uint64_t odd = 0xd6e8'feb8'6659'fd93;
  number = (number ^ (number >> 32U)) * odd;
  number = (number ^ (number >> 32U)) * odd;
  return number ^ (number >> 32U);
}

/// A stack of bytes that, unlike a vector, does not clear what it grows into.
class byte_stack {
 public:
  void push(const void* data, std::size_t size) {
    if (size != 0) std::memcpy(extend(size), data, size);
  }

  template <plain_data T>
  void push(const T& value) {
    push(&value, sizeof(T));
  }

  /// Pads what has been pushed since `start`, so that a word which comes next can be found again.
  void align(std::size_t start) {
    const std::size_t padding = (start - size_) % sizeof(std::uint64_t);
    std::memset(extend(padding), 0, padding);
  }

  std::byte* extend(std::size_t size) {
    if (size_ + size > storage_.size()) storage_.resize(std::max(2 * storage_.size(), size_ + size));
    size_ += size;
    return storage_.data() + (size_ - size);
  }

  void truncate(std::size_t size) noexcept { size_ = size; }
  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] std::size_t capacity() const noexcept { return storage_.size(); }
  [[nodiscard]] const std::byte* at(std::size_t offset) const noexcept { return storage_.data() + offset; }

 private:
  std::vector<std::byte> storage_;
  std::size_t size_ = 0;
};

class byte_reader {
 public:
  explicit byte_reader(const std::byte* position) noexcept : position_(position) {}

  void read(void* to, std::size_t size) noexcept {
    if (size != 0) std::memcpy(to, position_, size);
    position_ += size;
  }

  void skip(std::size_t size) noexcept { position_ += size; }

  template <plain_data T>
  T read() noexcept {
    T value;
    read(&value, sizeof(T));
    return value;
  }

 private:
  const std::byte* position_;
};

}  // namespace aqs::check::detail
