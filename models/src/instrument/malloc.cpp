// Sends the program's calls of malloc and its kin to the scenario's heap. The C library's own calls do not come here.
#include <malloc.h>

#include <algorithm>
#include <aqs/check/platform.hpp>
#include <aqs/native_platform.hpp>
#include <cerrno>
#include <cstdlib>
#include <cstring>

#include "code_map.hpp"
#include "stand_in.hpp"

extern "C" {
decltype(::malloc) __real_malloc;
decltype(::malloc) __real___libc_malloc;
decltype(::calloc) __real_calloc;
decltype(::realloc) __real_realloc;
decltype(::aligned_alloc) __real_aligned_alloc;
decltype(::posix_memalign) __real_posix_memalign;
decltype(::free) __real_free;
decltype(::free) __real___libc_free;
}

namespace aqs::check::detail {
namespace {

void* from_the_heap(std::size_t size, std::size_t alignment = alignof(std::max_align_t)) noexcept {
  return pointer_to(perform({.what = operation::allocate}, site{}, nullptr, size, alignment).value);
}

/// A pointer to a queue node is never disguised, so it can go where the model's own nodes do. Their slots must all be
/// of one size.
void* from_beneath_malloc(std::size_t size, const void* caller) noexcept {
  constexpr std::size_t of_a_node = sizeof(aqs::detail::node<native_platform>) + sizeof(aqs::detail::allocator);
  constexpr std::size_t of_a_slot = sizeof(aqs::detail::node<platform>);
  static_assert(of_a_node <= of_a_slot);
  const auto is_ours = [](std::uintptr_t code, std::uintptr_t, std::uintptr_t) -> std::uint64_t {
    return code_map::at(code).name == "aqs::detail::allocate" ? 1 : 0;
  };
  if (size != of_a_node || aside(address_of(caller), 0, 0, is_ours) == 0) return from_the_heap(size);
  const opcode code{.what = operation::allocate, .role = whole_node};
  return pointer_to(perform(code, site{}, nullptr, of_a_slot, alignof(std::max_align_t)).value);
}

std::uint64_t size_of_block(std::uintptr_t address, std::uintptr_t /*unused*/, std::uintptr_t /*unused*/) {
  if (!heap::contains(address)) return ::malloc_usable_size(pointer_to(address));
  return machine::active().now().blocks.find(address).value_or(heap::block{}).size;
}

}  // namespace

extern "C" {

void* __wrap_malloc(std::size_t size) { return is_watched ? from_the_heap(size) : __real_malloc(size); }
void* __wrap___libc_malloc(std::size_t size) {
  return is_watched ? from_beneath_malloc(size, AQS_CALLER) : __real___libc_malloc(size);
}

void __wrap_free(void* block) { is_watched ? ::operator delete(block) : __real_free(block); }
void __wrap___libc_free(void* block) { is_watched ? ::operator delete(block) : __real___libc_free(block); }

void* __wrap_calloc(std::size_t count, std::size_t each) {
  if (!is_watched) return __real_calloc(count, each);
  std::size_t size = 0;
  return __builtin_mul_overflow(count, each, &size) ? nullptr : std::memset(from_the_heap(size), 0, size);
}

void* __wrap_realloc(void* block, std::size_t size) {
  if (!is_watched) return __real_realloc(block, size);
  if (block == nullptr) return from_the_heap(size);
  void* const moved = size != 0 ? from_the_heap(size) : nullptr;
  if (moved != nullptr) std::memcpy(moved, block, std::min(size, aside(address_of(block), 0, 0, size_of_block)));
  ::operator delete(block);
  return moved;
}

void* __wrap_aligned_alloc(std::size_t alignment, std::size_t size) {
  if (!is_watched) return __real_aligned_alloc(alignment, size);
  return std::has_single_bit(alignment) ? from_the_heap(size, alignment) : nullptr;
}

int __wrap_posix_memalign(void** block, std::size_t alignment, std::size_t size) {
  if (!is_watched) return __real_posix_memalign(block, alignment, size);
  if (!std::has_single_bit(alignment) || alignment < sizeof(void*)) return EINVAL;
  void* const made = from_the_heap(size, alignment);
  check_pointer(block, use::write);
  *block = made;
  return 0;
}

char* __wrap_strdup(const char* text) {
  const std::size_t size = std::strlen(text) + 1;
  void* const copy = __wrap_malloc(size);
  return static_cast<char*>(copy != nullptr ? std::memcpy(copy, text, size) : nullptr);
}

}  // extern "C"

}  // namespace aqs::check::detail
