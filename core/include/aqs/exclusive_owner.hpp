#pragma once

#include <aqs/detail/platform.hpp>
#include <aqs/native_platform.hpp>
#include <atomic>
#include <concepts>
#include <cstdint>

namespace aqs {

/// Remembers which thread holds a lock. Call claim() after taking the state, and clear() before
/// giving it away.
///
/// All relaxed: the state's own operations order the writes of successive holders, and a thread
/// asks only about its own token, which no other thread writes. Coherence shows it that token
/// exactly from its own claim() to its own clear().
template <detail::platform Platform = native_platform>
class exclusive_owner {
 public:
  void claim() noexcept {
    static_cast<void>(claim_if([] { return true; }));
  }

  /// Claims if `take` gives true. It is quicker than claim(), as it asks who is running beforehand.
  template <std::predicate Take>
  [[nodiscard]] bool claim_if(Take take) {
    const std::uintptr_t own = Platform::this_thread_token();
    if (!take()) return false;
    set_token(own);
    return true;
  }

  void clear() noexcept { set_token(0); }

  [[nodiscard]] bool is_current_thread() const noexcept {
    return token_.load(std::memory_order_relaxed) == Platform::this_thread_token();
  }

 private:
  /// The checker knows the token by this function and is_current_thread(), so neither may run a caller's code.
  void set_token(std::uintptr_t token) noexcept { token_.store(token, std::memory_order_relaxed); }

  detail::atomic<Platform, std::uintptr_t, detail::role::owner> token_{0};
};

}  // namespace aqs
