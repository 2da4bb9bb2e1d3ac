// Where nodes come from.
//
// A lock may guard the program's operator new or malloc, so waiting for it must call neither. glibc
// exports its own allocator under a second name, which a program that replaces malloc leaves alone.
// It serves every shared object, and survives fork and dlclose.
#pragma once

#include <aqs/detail/native/pages.hpp>
#include <aqs/detail/native/undisturbed.hpp>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <new>

namespace aqs::detail {

/// A block is given back to where it came from, whichever thread or shared object does so.
enum class allocator : std::uint8_t { beneath_malloc, own_page, malloc, operator_new };

#ifdef __GLIBC__

// Weak, so that a static program with its own malloc does not get glibc's beside it; that one gets
// a page for each node. Under other names, so that they agree with any declaration of the program's own.
[[gnu::weak, gnu::visibility("default")]] void* libc_malloc(std::size_t size) noexcept __asm__("__libc_malloc");
[[gnu::weak, gnu::visibility("default")]] void libc_free(void* block) noexcept __asm__("__libc_free");
[[gnu::weak, gnu::visibility("default")]] std::size_t sanitizers_size_of(const volatile void* block) noexcept
    __asm__("__sanitizer_get_allocated_size");

inline allocator allocator_for_nodes() noexcept {
  // A sanitizer must see the nodes come and go.
  if (&sanitizers_size_of != nullptr) return allocator::malloc;
  return &libc_malloc != nullptr && &libc_free != nullptr ? allocator::beneath_malloc : allocator::own_page;
}

#else

inline void* libc_malloc(std::size_t size) noexcept { return std::malloc(size); }
inline void libc_free(void* block) noexcept { std::free(block); }
inline allocator allocator_for_nodes() noexcept { return allocator::malloc; }

#endif

/// The byte after the block records its source.
[[gnu::noinline]] inline void* allocate(std::size_t size, allocator source) {
  const errno_kept unchanged;
  void* block = nullptr;
  switch (source) {
    case allocator::beneath_malloc: block = libc_malloc(size + 1); break;
    case allocator::own_page: block = pages::map(size + 1); break;
    case allocator::malloc: block = std::malloc(size + 1); break;
    case allocator::operator_new: block = ::operator new(size + 1); break;
  }
  if (block == nullptr) {
#ifdef __cpp_exceptions
    throw std::bad_alloc();
#else
    fatal("aqs", "there is no memory for a wait");
#endif
  }
  static_cast<allocator*>(block)[size] = source;
  return block;
}

[[gnu::noinline]] inline void deallocate(void* block, std::size_t size) noexcept {
  const errno_kept unchanged;
  switch (static_cast<const allocator*>(block)[size]) {
    case allocator::beneath_malloc: return libc_free(block);
    case allocator::own_page: return static_cast<void>(pages::munmap(block, size + 1));
    case allocator::malloc: return std::free(block);
    case allocator::operator_new: return ::operator delete(block);
  }
}

}  // namespace aqs::detail
