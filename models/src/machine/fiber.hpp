// One of Relacy's fibers, made so that it can be saved, compared and restored.
//
// A suspended fiber is its callee-saved registers, the live part of its stack, its exception
// state and its errno. All else on the stack is kept zero, so that equal states have equal bytes more often.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

#include "common/bytes.hpp"

namespace aqs::check::detail {

class fiber {
 public:
  static constexpr std::size_t stack_size = std::size_t{60} << 10U;
  static constexpr std::size_t annex_size = 256;

  /// The process's fiber with this index. All explorations share them.
  static fiber& at(unsigned index);

  /// The fiber that the calling system thread is inside, or null.
  static fiber* running() noexcept;

  /// For code that runs on its behalf, but is the checker's. Gives the one before.
  static fiber* set_running(fiber* inside) noexcept;
  /// How often any has been resumed. A signal handler may ask.
  static std::uint64_t resumptions() noexcept;

  fiber(const fiber&) = delete;
  fiber& operator=(const fiber&) = delete;
  ~fiber();

  /// The next resume() calls `body` on an empty stack. `body` must not return.
  void restart(void (*body)());
  /// Forgets where the fiber was.
  void clear() noexcept;

  /// From the search: runs the fiber until it calls suspend() or abandon().
  void resume() noexcept;
  /// The same for instrumented code, which gets that thread pointer.
  void resume_watched(std::uintptr_t thread_pointer) noexcept;
  /// From inside.
  void suspend() noexcept;
  /// From inside, a signal handler included. The fiber cannot be resumed.
  [[noreturn]] void abandon() noexcept;

  /// Zeroes what the last run left below the live stack. `thorough` is for deep, sparse frames.
  void wipe(bool thorough) noexcept;

  void save(byte_stack& out) const;
  void restore(byte_reader& in) noexcept;

  /// Room for the caller's use, in the same pages as the stack.
  [[nodiscard]] void* annex() const noexcept;
  /// While the fiber is hidden, any access to those pages faults.
  void hide();
  void reveal() noexcept;
  [[nodiscard]] bool hides(std::uintptr_t address) const noexcept;
  [[nodiscard]] static bool hides_any(std::uintptr_t address) noexcept;

  [[nodiscard]] bool holds(std::uintptr_t address) const noexcept;
  /// Of the first `count` fibers, the index of the one on whose stack the address is.
  [[nodiscard]] static std::optional<unsigned> holding(std::uintptr_t address, unsigned count);
  /// For an address that it holds: whether that is in no frame that is still there.
  [[nodiscard]] bool has_left(std::uintptr_t address) const noexcept;
  [[nodiscard]] std::uintptr_t lowest_live() const noexcept;
  [[nodiscard]] bool is_guard(std::uintptr_t address) const noexcept;
  /// The end of the stack from which it grows down.
  [[nodiscard]] std::uintptr_t top() const noexcept;
  [[nodiscard]] std::size_t usable_bytes() const noexcept;

 private:
  struct impl;

  explicit fiber(unsigned index);
  static void entry(void* self);
  void cross_over(bool inwards) noexcept;

  std::unique_ptr<impl> impl_;
};

}  // namespace aqs::check::detail
