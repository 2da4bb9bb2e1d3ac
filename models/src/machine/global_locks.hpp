#pragma once

#include <pthread.h>

#include <algorithm>
#include <array>
#include <utility>

namespace aqs::check::detail {

/// The real mutexes outside the scenario that its threads hold, with an entry for each hold.
class global_locks {
 public:
  void note_locked(pthread_mutex_t* lock) noexcept { replace(nullptr, lock); }
  void note_unlocked(const pthread_mutex_t* lock) noexcept { replace(lock, nullptr); }

  [[nodiscard]] bool any_is_held() const noexcept {
    return std::ranges::any_of(held_, [](const pthread_mutex_t* lock) { return lock != nullptr; });
  }

  /// For an execution that is given up.
  void release() noexcept {
    for (pthread_mutex_t*& lock : held_) {
      if (lock != nullptr) ::pthread_mutex_unlock(std::exchange(lock, nullptr));
    }
  }

 private:
  void replace(const pthread_mutex_t* old, pthread_mutex_t* with) noexcept {
    auto* const entry = std::ranges::find(held_, old);
    if (entry != held_.end()) *entry = with;
  }

  std::array<pthread_mutex_t*, 16> held_{};
};

}  // namespace aqs::check::detail
