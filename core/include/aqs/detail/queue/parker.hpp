// A semaphore with one permit, for one sleeper, on a futex.
#pragma once

#include <aqs/detail/platform.hpp>
#include <cstdint>

namespace aqs::detail {

template <platform Platform>
class parker {
 public:
  /// Takes the permit, sleeping until there is one. Gives false if `until` came first.
  bool park(instant until = {}) noexcept {
    std::uint32_t seen = empty;
    if (word_.compare_exchange_strong(seen, sleeping)) {
      while (Platform::wait(word_, sleeping, until)) {
        seen = permit;
        if (word_.compare_exchange_strong(seen, empty)) return true;
      }
    }
    return word_.exchange(empty) == permit;
  }

  /// Spins briefly, in the hope that the next park() need not sleep.
  void watch(instant until = {}, spin_for what = spin_for::permit) const noexcept {
    for (unsigned round = 0; Platform::spin(what, round, until); ++round) {
      if (word_.load() == permit) return;
    }
  }

  void unpark() noexcept {
    if (const void* sleeper = give_permit()) Platform::wake(sleeper);
  }

  /// The first half of unpark(). Gives the address to wake, or null if nobody sleeps.
  [[nodiscard]] const void* give_permit() noexcept { return word_.exchange(permit) == sleeping ? &word_ : nullptr; }

 private:
  static constexpr std::uint32_t empty = 0;
  static constexpr std::uint32_t permit = 1;
  static constexpr std::uint32_t sleeping = 2;

  atomic<Platform, std::uint32_t, role::parker> word_{empty};
};

/// An unpark whose system call is put off to the end of the scope. A woken thread often preempts
/// its waker, which should hold no pin by then. The parker may be gone too: a futex wake does not
/// access its address, and every user of a futex must tolerate a stray one.
template <platform Platform>
class deferred_unpark {
 public:
  deferred_unpark() = default;
  deferred_unpark(const deferred_unpark&) = delete;
  deferred_unpark& operator=(const deferred_unpark&) = delete;
  ~deferred_unpark() { flush(); }

  void add(parker<Platform>& target) noexcept {
    flush();
    sleeper_ = target.give_permit();
  }

 private:
  void flush() noexcept {
    if (sleeper_ != nullptr) Platform::wake(sleeper_);
  }

  const void* sleeper_ = nullptr;
};

}  // namespace aqs::detail
