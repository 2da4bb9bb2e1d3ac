// Memory straight from the system, for tables that grow large and are given back whole.
#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <new>
#include <utility>

#include "bytes.hpp"

namespace aqs::check::detail {

/// Where each of a scenario's regions is asked for. A program may hash an address or a thread's id, and its token must
/// still replay in another process.
enum class usual_place : std::uint32_t { heap = 0, stacks = 64U << 20U, thread_locals = 128U << 20U };

/// It goes elsewhere if that place is taken. Throws std::bad_alloc.
inline std::byte* map_at(usual_place place, std::size_t offset, std::size_t size) {
  constexpr std::uint64_t first = 0x2a00'0000'0000;
  void* const start = ::mmap(pointer_to(first + static_cast<std::uint32_t>(place) + offset), size,
                             PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (start == MAP_FAILED) throw std::bad_alloc();
  ::madvise(start, size, MADV_NOHUGEPAGE);
  return static_cast<std::byte*>(start);
}

/// An array that starts as zero bytes, and costs nothing until it is touched.
template <plain_data T>
class pages {
 public:
  pages() = default;
  explicit pages(std::size_t count) : count_(count) {
    void* const start = ::mmap(nullptr, bytes(), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) throw std::bad_alloc();
    data_ = static_cast<T*>(start);
    advise();
  }
  pages(pages&& other) noexcept : data_(std::exchange(other.data_, nullptr)), count_(std::exchange(other.count_, 0)) {}
  pages& operator=(pages other) noexcept {
    std::swap(data_, other.data_);
    std::swap(count_, other.count_);
    return *this;
  }
  ~pages() {
    if (data_ != nullptr) ::munmap(data_, bytes());
  }

  /// Keeps the contents, without copying them.
  void grow_to(std::size_t count) {
    if (data_ == nullptr) return void(*this = pages(count));
    void* const start = ::mremap(data_, bytes(), count * sizeof(T), MREMAP_MAYMOVE);
    if (start == MAP_FAILED) throw std::bad_alloc();
    data_ = static_cast<T*>(start);
    count_ = count;
    advise();
  }

  [[nodiscard]] T& operator[](std::size_t index) const noexcept { return data_[index]; }
  [[nodiscard]] T* data() const noexcept { return data_; }
  [[nodiscard]] std::size_t size() const noexcept { return count_; }
  [[nodiscard]] std::size_t bytes() const noexcept { return count_ * sizeof(T); }

 private:
  void advise() const noexcept {
    if (bytes() >= std::size_t{2} << 20U) ::madvise(data_, bytes(), MADV_HUGEPAGE);
  }

  T* data_ = nullptr;
  std::size_t count_ = 0;
};

/// A vector that never holds two copies of itself.
template <plain_data T>
class page_vector {
 public:
  /// Gives the first of `count` new elements, which are zero bytes.
  T* extend(std::size_t count) {
    constexpr std::size_t least = std::size_t{256} << 10U;
    if (size_ + count > storage_.size()) storage_.grow_to(std::max(2 * (size_ + count), least / sizeof(T)));
    size_ += count;
    return storage_.data() + (size_ - count);
  }
  void push_back(const T& value) { *extend(1) = value; }

  [[nodiscard]] T& operator[](std::size_t index) const noexcept { return storage_[index]; }
  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] std::size_t bytes() const noexcept { return size_ * sizeof(T); }

 private:
  pages<T> storage_;
  std::size_t size_ = 0;
};

}  // namespace aqs::check::detail
