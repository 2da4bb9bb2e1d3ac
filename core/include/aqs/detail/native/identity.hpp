// Which thread, and which process, is running. Each answer is worked out afresh.
//
// Compilers take the thread pointer, pthread_self() and the address of a thread-local to be the same
// throughout a function, which a fiber or coroutine that moves to another thread makes false. So each
// comes from a volatile asm, or from a function that holds one and is never inlined.
//
// Whatever has static storage is hidden. Otherwise g++ makes it a unique symbol, and a shared object
// that has one can never be unloaded. Nothing here needs two shared objects to have the same copy.
#pragma once

#include <pthread.h>
#include <unistd.h>

#include <aqs/detail/native/pages.hpp>
#include <aqs/detail/native/undisturbed.hpp>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <thread>
#include <type_traits>

namespace aqs::detail {

[[gnu::noinline]] inline std::thread::id current_thread_id() noexcept {
  __asm__ volatile("");
  return std::this_thread::get_id();
}

/// The same in every shared object, from a thread's first instruction to its last, and across fork.
#if defined(__linux__) && (defined(__x86_64__) || defined(__aarch64__))
inline std::uintptr_t current_thread_token() noexcept {
  std::uintptr_t pointer = 0;
#ifdef __x86_64__
  __asm__ volatile("mov {%%fs:0, %0|%0, fs:[0]}" : "=r"(pointer));
#else
  __asm__ volatile("mrs %0, tpidr_el0" : "=r"(pointer));
#endif
  return pointer;
}
#else
[[gnu::noinline]] inline std::uintptr_t current_thread_token() noexcept {
  __asm__ volatile("");
  return std::bit_cast<std::uintptr_t>(::pthread_self());
}
#endif

/// With no destructor to run, the object stays usable while its thread exits.
template <class T>
  requires std::is_trivially_destructible_v<T>
[[gnu::noinline, gnu::visibility("hidden")]] T& current_threads() noexcept {
  static constinit thread_local T object{};
  T* address = &object;
  __asm__ volatile("" : "+r"(address));
  return *address;
}

/// Each call from one shared object gives another number, from 1.
[[gnu::visibility("hidden")]] inline std::uint32_t next_serial() noexcept {
  static constinit std::atomic<std::uint32_t> last{0};
  // Relaxed: the number orders nothing.
  return last.fetch_add(1, std::memory_order_relaxed) + 1;
}

/// getpid() without the system call. The id is kept on a page that the kernel zeroes in a child, which
/// needs no fork handler and so has no order among the program's own.
class [[gnu::visibility("hidden")]] current_process {
 public:
  static std::uint32_t id() noexcept {
    const std::uint32_t known = kept().id.load();
    return known != 0 ? known : ask();
  }

 private:
#if defined(__x86_64__) || defined(__i386__)
  static constexpr std::size_t largest_page = 4096;
#else
  static constexpr std::size_t largest_page = 65536;
#endif

  struct alignas(largest_page) page {
    std::atomic<std::uint32_t> id{0};
  };

  static page& kept() noexcept {
    static constinit page own;
    return own;
  }

  [[gnu::noinline]] static std::uint32_t ask() noexcept {
    static constinit std::atomic<bool> cannot_keep{false};
    const auto own = static_cast<std::uint32_t>(::getpid());
    if (cannot_keep.load()) return own;
    if (wipe_in_children()) {
      kept().id.store(own);
    } else {
      cannot_keep.store(true);
    }
    return own;
  }

  static bool wipe_in_children() noexcept {
    const errno_kept unchanged;
    return static_cast<std::size_t>(::sysconf(_SC_PAGESIZE)) <= sizeof(page) &&
           pages::wipe_in_children(&kept(), sizeof(page));
  }
};

}  // namespace aqs::detail
