// Counts threads that may still touch an object after another thread has been told that it may
// destroy it, so that the destructor can wait for them. Unlike a pin, a guest holds back no node, and
// so may sleep.
#pragma once

#include <aqs/detail/platform.hpp>
#include <cstdint>
#include <utility>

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

  /// Marks the calling thread, which is a guest, as being in a user's hook. That hook may call exit(), and
  /// so run the destructor, which must not wait for its own thread.
  class in_hook {
   public:
    explicit in_hook(const guests& host) noexcept
        : host_(host), outer_(std::exchange(Platform::innermost_hook(), this)) {}
    in_hook(const in_hook&) = delete;
    in_hook& operator=(const in_hook&) = delete;
    ~in_hook() { Platform::innermost_hook() = outer_; }

    static std::uint32_t count_for(const guests& host) noexcept {
      std::uint32_t count = 0;
      for (const void* link = Platform::innermost_hook(); link != nullptr;
           link = static_cast<const in_hook*>(link)->outer_)
        count += &static_cast<const in_hook*>(link)->host_ == &host ? 1 : 0;
      return count;
    }

   private:
    const guests& host_;
    const void* outer_;
  };

  void see_off() const noexcept {
    typename Platform::backoff backoff;
    for (std::uint32_t count = 0; (count = word_.load() & count_mask) != 0 && count > in_hook::count_for(*this);)
      backoff.pause();
  }

 private:
  static constexpr std::uint32_t bit(visit why) noexcept { return static_cast<std::uint32_t>(why); }
  static constexpr std::uint32_t count_mask = static_cast<std::uint32_t>(visit::latch_wait) - 1;

  atomic<Platform, std::uint32_t, role::guests> word_{0};
};

}  // namespace aqs::detail
