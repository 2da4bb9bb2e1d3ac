// Happens-before, as Relacy computes it: its vector clocks, atomic operations, fences and race
// check. Relacy keeps three stores an atomic, so the caller keeps them instead, and hands each
// operation the one it acts on.
#pragma once

#include <algorithm>
#include <aqs/check/explore.hpp>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "port.hpp"

namespace aqs::check::detail {

using stamp = std::uint32_t;
using vector_clock = std::array<stamp, max_threads>;

inline void join(vector_clock& into, const vector_clock& other) noexcept {
  for (unsigned i = 0; i < max_threads; ++i) into[i] = std::max(into[i], other[i]);
}

/// Whether the clock has reached any of the stamps. Zero is no stamp.
inline bool reaches(const vector_clock& clock, const vector_clock& stamps) noexcept {
  bool reached = false;
  for (unsigned i = 0; i < max_threads; ++i) reached |= stamps[i] - 1 < clock[i];
  return reached;
}

/// Each thread's last read and write of one variable.
struct accesses {
  vector_clock reads{};
  vector_clock writes{};
};

class clocks {
 public:
  struct of_thread {
    vector_clock known{};
    vector_clock at_acquire_fence{};  ///< What its next acquire fence will add.
    vector_clock at_release_fence{};  ///< What its relaxed stores release.
  };

  clocks();
  clocks(const clocks&) = delete;
  clocks& operator=(const clocks&) = delete;
  ~clocks();

  [[nodiscard]] of_thread get(unsigned thread) const noexcept;
  [[nodiscard]] vector_clock known(unsigned thread) const noexcept;
  [[nodiscard]] stamp now(unsigned thread) const noexcept;
  void set(unsigned thread, const of_thread& value) noexcept;

  // `released` is the clock that a store carries to those who acquire it.
  void load(unsigned thread, std::memory_order order, const vector_clock& released) noexcept;
  [[nodiscard]] vector_clock store(unsigned thread, std::memory_order order) noexcept;
  [[nodiscard]] vector_clock modify(unsigned thread, std::memory_order order, const vector_clock& released) noexcept;
  void fence(unsigned thread, std::memory_order order) noexcept;

  // These give false for a data race.
  /// `acquired` is what the same operation is about to acquire.
  [[nodiscard]] bool read(unsigned thread, accesses& history, const vector_clock& acquired = {}) noexcept;
  [[nodiscard]] bool write(unsigned thread, accesses& history) noexcept;

 private:
  struct engine;
  std::unique_ptr<engine> relacy_;
};

}  // namespace aqs::check::detail
