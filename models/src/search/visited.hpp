// The set of states that a search has reached, by a 96-bit digest of each.
#pragma once

#include <cstddef>
#include <cstdint>

#include "common/digest.hpp"

namespace aqs::check::detail {

class visited {
 public:
  struct lookup {
    std::uint32_t number;  ///< States are numbered from 1 as they are found.
    bool is_new;
  };

  visited();
  visited(const visited&) = delete;
  visited& operator=(const visited&) = delete;
  ~visited();

  /// Zero if it has none.
  [[nodiscard]] std::uint32_t find(digest key) const noexcept {
    return slot_for(key.low, static_cast<std::uint32_t>(key.high)).number;
  }
  void prefetch(digest key) const noexcept { __builtin_prefetch(&slots_[key.low >> shift_]); }
  /// Needs !is_full().
  lookup insert(digest key) noexcept { return insert(key, size_ + 1); }
  /// The same, with the caller's own number for a key that is new.
  lookup insert(digest key, std::uint32_t number) noexcept;
  /// For a table whose owner keeps to the memory limit. Throws std::bad_alloc.
  lookup grow_and_insert(digest key);

  [[nodiscard]] bool is_full() const noexcept { return size_ >= capacity_ / 5 * 4; }
  /// Gives false if the larger table would not fit in `budget` bytes, or cannot be had.
  [[nodiscard]] bool grow(std::size_t budget) noexcept;
  [[nodiscard]] std::uint32_t size() const noexcept { return size_; }
  [[nodiscard]] std::size_t bytes() const noexcept { return capacity_ * sizeof(slot); }

 private:
  struct slot {
    std::uint64_t low;
    std::uint32_t high;
    std::uint32_t number;
  };

  [[nodiscard]] slot& slot_for(std::uint64_t low, std::uint32_t high) const noexcept;

  slot* slots_ = nullptr;
  std::size_t capacity_ = 0;
  unsigned shift_ = 0;
  std::uint32_t size_ = 0;
};

}  // namespace aqs::check::detail
