// Which process the queue belongs to.
//
// HOME  A thread settles before it pins, queues or counts as a guest. So whatever the first to settle
//       in the child of a fork finds there was left by threads that do not exist, and it may clear
//       all that away.
#pragma once

#include <aqs/detail/platform.hpp>
#include <concepts>
#include <cstdint>

namespace aqs::detail {

template <platform Platform>
class home {
 public:
  /// False until the first contention, in this process or an ancestor.
  [[nodiscard]] bool is_claimed() const noexcept { return process_.load() != unclaimed; }

  /// Returns once the queue is this process's. If it was another's, one caller runs `forget`.
  template <std::invocable Forget>
  void settle(Forget forget) noexcept {
    const std::uint32_t here = Platform::this_process();
    if (const std::uint32_t seen = process_.load(); seen != here) [[unlikely]]
      move_in(here, seen, forget);
  }

 private:
  static constexpr std::uint32_t unclaimed = 0;
  static constexpr std::uint32_t moving = std::uint32_t{1} << 31U;

  template <std::invocable Forget>
  [[gnu::noinline]] void move_in(std::uint32_t here, std::uint32_t seen, Forget forget) noexcept {
    for (typename Platform::backoff backoff; seen != here; seen = process_.load()) {
      if (seen == (here | moving)) {
        backoff.pause();
      } else if (seen == unclaimed) {
        if (process_.compare_exchange_strong(seen, here)) return;
      } else if (process_.compare_exchange_strong(seen, here | moving)) {
        forget();
        return process_.store(here);
      }
    }
  }

  atomic<Platform, std::uint32_t, role::home> process_{unclaimed};
};

}  // namespace aqs::detail
