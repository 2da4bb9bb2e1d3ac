// Counts threads that may still touch an object after another thread has been told that it may
// destroy it, so that the destructor can wait for them. Unlike a pin, a guest holds back no node, and
// so may sleep.
#pragma once

#include <aqs/detail/platform.hpp>
#include <cstdint>

namespace aqs::detail {

/// Why a thread is a guest. Each reason can be found to have lapsed, for good.
enum class visit : std::uint32_t {
  exclusive_release = 1U << 31U,  ///< A user's hook may let a thread through without writing the state.
  shared_release = 1U << 30U,     ///< The same.
  latch_wait = 1U << 29U,         ///< The latch may still be shut.
};

template <platform Platform>
class guests {
 public:
  [[nodiscard]] bool has_lapsed(visit why) const noexcept { return (word_.load() & bit(why)) != 0; }
  void mark_lapsed(visit why) noexcept { word_.fetch_or(bit(why)); }

  void add(std::uint32_t count) noexcept { word_.fetch_add(count); }
  /// The object may be gone afterwards.
  void remove(std::uint32_t count) noexcept { word_.fetch_sub(count); }
  void forget() noexcept { word_.store(0); }

  void see_off() const noexcept {
    for (typename Platform::backoff backoff; (word_.load() & count_mask) != 0;) backoff.pause();
  }

 private:
  static constexpr std::uint32_t bit(visit why) noexcept { return static_cast<std::uint32_t>(why); }
  static constexpr std::uint32_t count_mask = static_cast<std::uint32_t>(visit::latch_wait) - 1;

  atomic<Platform, std::uint32_t, role::guests> word_{0};
};

}  // namespace aqs::detail
