// Opens once, for one sleeper whom the opener knows, and so needs no queue.
//
// A parker's permit does not say who gave it, so a sleeper that a stop request can wake too would not know when
// the opener is done with it. Here the opener's only access is the one that the sleeper waits to see.
#pragma once

#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <cstdint>

namespace aqs::detail {

template <platform Platform>
class gate {
 public:
  /// The gate may be gone afterwards, and even before the futex wake (see deferred_unpark).
  void open() noexcept {
    if (word_.exchange(opened) == sleeping) Platform::wake(&word_);
  }

  /// Gives false if the deadline or a stop request came first.
  [[nodiscard]] bool wait(deadline<Platform> limit) {
    if (limit.expired()) return false;
    for (unsigned round = 0; Platform::spin(spin_for::event, round, limit.at()); ++round) {
      if (word_.load() == opened) return true;
    }
    const auto lie_down = [](std::uint32_t seen) { return proposal<std::uint32_t>{sleeping, seen == empty}; };
    for (;;) {
      const std::uint32_t seen = Platform::update(word_, lie_down);
      if (seen == opened) return true;
      if (seen == interrupted || limit.expired()) return false;
      static_cast<void>(Platform::wait(word_, sleeping, limit.at()));
    }
  }

  [[nodiscard]] bool wait(const typename Platform::stop_token& stop, deadline<Platform> limit) {
    const auto interrupt = [this]() noexcept {
      const std::uint32_t seen = word_.exchange(interrupted);
      if (seen == sleeping) Platform::wake(&word_);
      // The sleeper stays until this callback has returned.
      if (seen == opened) word_.store(opened);
    };
    const typename Platform::template stop_callback<decltype(interrupt)> on_stop(stop, interrupt);
    return wait(limit);
  }

  /// For a sleeper that has given up too late.
  void wait_after_all() noexcept {
    std::uint32_t seen = interrupted;
    word_.compare_exchange_strong(seen, empty);
    static_cast<void>(wait({}));
  }

 private:
  static constexpr std::uint32_t empty = 0;
  static constexpr std::uint32_t interrupted = 1;
  static constexpr std::uint32_t sleeping = 2;
  static constexpr std::uint32_t opened = 3;

  atomic<Platform, std::uint32_t, role::parker> word_{empty};
};

}  // namespace aqs::detail
