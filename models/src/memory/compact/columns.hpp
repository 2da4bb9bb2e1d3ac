// A holder is whatever carries a clock: a thread, its fences, or a store. Each has one column for a whole search.
#pragma once

#include <aqs/check/explore.hpp>
#include <array>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "event.hpp"

namespace aqs::check::detail {

using column = unsigned;

class holder_set {
 public:
  static constexpr column capacity = 256;

  [[nodiscard]] bool has(column which) const noexcept { return (words_[which / 64] >> (which % 64) & 1U) != 0; }
  void add(column which, bool wanted = true) noexcept { words_[which / 64] |= std::uint64_t{wanted} << (which % 64); }
  void remove(column which) noexcept { words_[which / 64] &= ~(std::uint64_t{1} << (which % 64)); }
  void assign(column which, bool wanted) noexcept {
    remove(which);
    add(which, wanted);
  }

  [[nodiscard]] bool has_all_of(const holder_set& other) const noexcept {
    std::uint64_t lacking = 0;
    for (std::size_t index = 0; index < words_.size(); ++index) lacking |= other.words_[index] & ~words_[index];
    return lacking == 0;
  }
  [[nodiscard]] bool has_threads(unsigned mask) const noexcept { return (words_[0] & mask) == mask; }
  void add_all(const holder_set& other) noexcept {
    for (std::size_t index = 0; index < words_.size(); ++index) words_[index] |= other.words_[index];
  }
  void remove_all(const holder_set& other) noexcept {
    for (std::size_t index = 0; index < words_.size(); ++index) words_[index] &= ~other.words_[index];
  }

  template <std::invocable<column> Visit>
  void for_each(Visit visit) const {
    for (unsigned index = 0; index < words_.size(); ++index) {
      for (std::uint64_t left = words_[index]; left != 0; left &= left - 1)
        visit((64 * index) + static_cast<column>(std::countr_zero(left)));
    }
  }

  /// How many pieces of 32 bits hold all its columns.
  [[nodiscard]] unsigned width() const noexcept {
    for (unsigned index = capacity / 64; index-- > 0;) {
      if (words_[index] != 0) return (2 * index) + (words_[index] >> 32U != 0 ? 2 : 1);
    }
    return 0;
  }
  [[nodiscard]] std::uint32_t piece(unsigned index) const noexcept {
    return static_cast<std::uint32_t>(words_[index / 2] >> (32 * (index % 2)));
  }
  void add_piece(unsigned index, std::uint32_t bits) noexcept {
    words_[index / 2] |= std::uint64_t{bits} << (32 * (index % 2));
  }

  auto operator<=>(const holder_set&) const = default;

 private:
  std::array<std::uint64_t, capacity / 64> words_{};
};

class columns {
 public:
  static constexpr unsigned most_stores = 64;

  enum class kind : std::uint8_t { thread, acquire_fence, release_fence, store };
  struct holder {
    kind what;
    std::uint32_t owner;  ///< A thread, or a cell.
    unsigned age;
  };

  /// A thread's own column is its index.
  columns(unsigned threads, bool has_fences) : threads_(threads) {
    for (const kind each : {kind::thread, kind::acquire_fence, kind::release_fence}) {
      for (unsigned thread = 0; thread < threads && (has_fences || each == kind::thread); ++thread)
        holders_.push_back({each, thread, 0});
    }
  }

  /// What the thread's next acquire fence will add.
  [[nodiscard]] column of_acquire_fence(unsigned thread) const noexcept { return threads_ + thread; }
  /// What its relaxed stores release.
  [[nodiscard]] column of_release_fence(unsigned thread) const noexcept { return (2 * threads_) + thread; }

  column of_store(std::uint32_t cell, unsigned age) {
    if (cell >= by_cell_.size()) by_cell_.resize(cell + 1);
    if (age >= most_stores) throw beyond_reach();
    std::uint8_t& known = by_cell_[cell][age];
    if (known == 0) {
      if (holders_.size() == holder_set::capacity) throw beyond_reach();
      known = static_cast<std::uint8_t>(holders_.size());
      holders_.push_back({kind::store, cell, age});
    }
    return known;
  }
  column of(holder wanted) {
    return wanted.what == kind::store ? of_store(wanted.owner, wanted.age)
                                      : (static_cast<unsigned>(wanted.what) * threads_) + wanted.owner;
  }
  [[nodiscard]] holder at(column which) const noexcept { return holders_[which]; }
  [[nodiscard]] column size() const noexcept { return static_cast<column>(holders_.size()); }

 private:
  unsigned threads_;
  std::vector<holder> holders_;
  std::vector<std::array<std::uint8_t, most_stores>> by_cell_;
};

}  // namespace aqs::check::detail
