// Memory that was there before the search began: globals, thread-local variables, the caller's stack and its heap.
//
// A piece becomes part of the state when instrumented code first uses it. A state holds what differs from the start.
// Code that is not instrumented may have written first, and may write beside what is seen, so a variable is kept whole
// and its start is taken from a copy of all variables.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "common/bytes.hpp"
#include "image/modules.hpp"

namespace aqs::check::detail {

class outside_memory {
 public:
  enum class standing : std::uint8_t {
    kept,
    kept_late,  ///< It had already changed, so the states that have been saved lack it.
    ignored,    ///< A constant, or the runtime's own.
    unknown,
  };

  outside_memory() = default;
  outside_memory(const outside_memory&) = delete;
  outside_memory& operator=(const outside_memory&) = delete;
  ~outside_memory() { reset(); }

  /// Copies the program's variables.
  void begin();

  [[nodiscard]] standing look_up(extent used) const noexcept;
  /// For what look_up() does not know. It must be readable.
  standing learn(extent used);
  /// Even if it would be ignored.
  void keep(extent used);

  /// A block from the real heap is only marked, since the next execution needs it again.
  void release(extent block) { released_.push_back(block); }
  [[nodiscard]] bool is_released(std::uintptr_t address) const noexcept;

  void reset() noexcept;
  void reset(extent only) noexcept;
  void save(byte_stack& out) const;
  void restore(byte_reader& in);
  /// Appends every word that is kept.
  void copy_to(byte_stack& out) const;
  [[nodiscard]] std::size_t size() const noexcept { return size_; }

 private:
  struct piece {
    extent place;
    std::vector<std::byte> at_the_start;
  };

  /// Gives whether any of it has changed.
  bool add(extent wanted);
  [[nodiscard]] piece piece_for(extent place) const;
  static void put_back(const piece& kept) noexcept;

  std::vector<piece> copies_;
  std::vector<piece> pieces_;  ///< By address.
  std::vector<extent> ignored_;
  std::vector<extent> released_;
  std::size_t size_ = 0;
};

}  // namespace aqs::check::detail
