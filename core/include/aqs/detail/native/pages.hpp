// Memory straight from the kernel. <sys/mman.h> would take names that programs use, such as mlock and MAP_TYPE, so
// where its constants are known it is left out.
#pragma once

#include <cstddef>
#include <cstdint>

#if !defined(__linux__) || !defined(__LP64__) || !(defined(__x86_64__) || defined(__aarch64__))
#include <sys/mman.h>
#endif

namespace aqs::detail::pages {

#if defined(__linux__) && defined(__LP64__) && (defined(__x86_64__) || defined(__aarch64__))

[[gnu::visibility("default")]] void* mmap(void* address, std::size_t size, int rights, int flags, int file,
                                          long offset) noexcept __asm__("mmap");
[[gnu::visibility("default")]] int munmap(void* address, std::size_t size) noexcept __asm__("munmap");
[[gnu::visibility("default")]] int madvise(void* address, std::size_t size, int advice) noexcept __asm__("madvise");

constexpr int read_and_write = 0x3;
constexpr int private_and_anonymous = 0x22;
constexpr int wipe_on_fork = 18;

#else

using ::madvise;
using ::mmap;
using ::munmap;

constexpr int read_and_write = PROT_READ | PROT_WRITE;
constexpr int private_and_anonymous = MAP_PRIVATE | MAP_ANONYMOUS;
#ifdef MADV_WIPEONFORK
constexpr int wipe_on_fork = MADV_WIPEONFORK;
#else
constexpr int wipe_on_fork = -1;
#endif

#endif

/// Gives null if there is no room.
inline void* map(std::size_t size) noexcept {
  void* const start = pages::mmap(nullptr, size, read_and_write, private_and_anonymous, -1, 0);
  return reinterpret_cast<std::intptr_t>(start) != -1 ? start : nullptr;
}

/// Has the kernel zero them in the child of a fork, and gives whether it will.
inline bool wipe_in_children(void* start, std::size_t size) noexcept {
  // An emulator may accept any advice and act on none.
  constexpr int no_such_advice = -1;
  return pages::madvise(start, size, no_such_advice) != 0 && pages::madvise(start, size, wipe_on_fork) == 0;
}

}  // namespace aqs::detail::pages
