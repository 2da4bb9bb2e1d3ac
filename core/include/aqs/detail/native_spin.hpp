// How real threads wait without parking.
#pragma once

#include <aqs/detail/platform.hpp>
#include <cerrno>
#include <chrono>
#include <thread>

namespace aqs::detail {

inline void relax_cpu(unsigned times) noexcept {
  for (unsigned i = 0; i < times; ++i) {
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb");
#else
    __asm__ volatile("");
#endif
  }
}

inline bool native_spin(spin_for what, unsigned round) noexcept {
  if (what == spin_for::state) {
    if (round >= 3) return false;
    relax_cpu(128U << round);
    return true;
  }
  if (round >= 64) return false;
  relax_cpu(2);
  return true;
}

/// Waits for a thread that was preempted in the middle of a few steps. It ends up sleeping,
/// because yielding never lets a thread of lower real-time priority run.
class native_backoff {
 public:
  void pause() noexcept {
    const int saved = errno;
    if (yields_left_ > 0) {
      --yields_left_;
      std::this_thread::yield();
    } else {
      std::this_thread::sleep_for(std::chrono::microseconds(50));
    }
    errno = saved;
  }

 private:
  unsigned yields_left_ = 16;
};

}  // namespace aqs::detail
