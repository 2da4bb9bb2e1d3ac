// Sends a scenario's allocations, its exceptions included, to the heap that the search saves and
// restores. Outside a scenario's threads, these do what the functions they replace would.
#include <cxxabi.h>

#include <cstdlib>
#include <cstring>
#include <new>

#include "foreign_calls.hpp"
#include "machine/fiber.hpp"
#include "machine/machine.hpp"

namespace {

using aqs::check::operation;
using aqs::check::site;
using namespace aqs::check::detail;

constexpr std::size_t default_alignment = __STDCPP_DEFAULT_NEW_ALIGNMENT__;

/// More than any runtime keeps in front of a thrown object.
constexpr std::size_t exception_header = 160;

void* allocate(std::size_t size, std::size_t alignment) {
  if (fiber::running() != nullptr)
    return pointer_to(perform({.what = operation::allocate}, site{}, nullptr, size, alignment).value);
  for (;;) {
    void* block = nullptr;
    if (alignment <= default_alignment) {
      block = std::malloc(size == 0 ? 1 : size);
    } else if (::posix_memalign(&block, alignment, size) != 0) {
      block = nullptr;
    }
    if (block != nullptr) return block;
    const std::new_handler handler = std::get_new_handler();
    if (handler == nullptr) throw std::bad_alloc();
    handler();
  }
}

void deallocate(void* block) noexcept {
  if (block == nullptr) return;
  if (fiber::running() != nullptr) {
    perform({.what = operation::deallocate}, site{}, block);
  } else if (!heap::contains(address_of(block))) {
    std::free(block);
  }
}

void* allocate_exception(std::size_t size) {
  machine::active().note_exception();
  return std::memset(allocate(exception_header + size, default_alignment), 0, exception_header + size);
}

}  // namespace

// The standard library's array and nothrow forms call these.
void* operator new(std::size_t size) { return allocate(size, default_alignment); }
void* operator new(std::size_t size, std::align_val_t alignment) {
  return allocate(size, static_cast<std::size_t>(alignment));
}
void operator delete(void* block) noexcept { deallocate(block); }
void operator delete(void* block, std::size_t /*size*/) noexcept { deallocate(block); }
void operator delete(void* block, std::align_val_t /*alignment*/) noexcept { deallocate(block); }
void operator delete(void* block, std::size_t /*size*/, std::align_val_t /*alignment*/) noexcept { deallocate(block); }

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,readability-inconsistent-declaration-parameter-name):
// the ABI's names.
namespace __cxxabiv1 {

extern "C" void* __cxa_allocate_exception(std::size_t size) noexcept {
  if (fiber::running() != nullptr) return static_cast<std::byte*>(allocate_exception(size)) + exception_header;
  static auto* const original = runtime_function<void*(std::size_t)>("__cxa_allocate_exception");
  return original(size);
}

extern "C" void __cxa_free_exception(void* thrown) noexcept {
  if (heap::contains(address_of(thrown))) return deallocate(static_cast<std::byte*>(thrown) - exception_header);
  static auto* const original = runtime_function<void(void*)>("__cxa_free_exception");
  original(thrown);
}

extern "C" __cxa_dependent_exception* __cxa_allocate_dependent_exception() noexcept {
  if (fiber::running() != nullptr) return static_cast<__cxa_dependent_exception*>(allocate_exception(0));
  static auto* const original = runtime_function<__cxa_dependent_exception*()>("__cxa_allocate_dependent_exception");
  return original();
}

extern "C" void __cxa_free_dependent_exception(__cxa_dependent_exception* thrown) noexcept {
  if (heap::contains(address_of(thrown))) return deallocate(thrown);
  static auto* const original = runtime_function<void(__cxa_dependent_exception*)>("__cxa_free_dependent_exception");
  original(thrown);
}

}  // namespace __cxxabiv1
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
