// The C library's most common functions on bytes and strings, with their accesses checked. The linker sends the
// program's calls here.
#include <unistd.h>

#include <algorithm>
#include <cstdarg>
#include <cstdio>
#include <cstring>

#include "stand_in.hpp"

extern "C" {
decltype(::memmove) __real_memmove;
decltype(::memcpy) __real_memcpy;
decltype(::memset) __real_memset;
decltype(::memcmp) __real_memcmp;
decltype(::strlen) __real_strlen;
decltype(::strcmp) __real_strcmp;
decltype(::strncmp) __real_strncmp;
decltype(::vsnprintf) __real_vsnprintf;
decltype(::write) __real_write;
void* __real_memchr(const void*, int, std::size_t);
}

namespace aqs::check::detail {
namespace {

[[gnu::noinline]] void check_copy(void* to, const void* from, std::size_t size) noexcept {
  check_access(from, size, use::read);
  check_access(to, size, use::write);
}

/// Up to the first difference, or the end of the strings.
[[gnu::noinline]] void check_comparison(const char* one, const char* other, std::size_t most,
                                        bool are_strings) noexcept {
  std::size_t size = 0;
  while (size < most && one[size] == other[size] && (!are_strings || one[size] != '\0')) ++size;
  size = are_strings ? std::min(size + 1, most) : most;
  check_access(one, size, use::read);
  check_poll(other, size);
}

}  // namespace

extern "C" {

void* __wrap_memcpy(void* to, const void* from, std::size_t size) {
  if (is_watched) check_copy(to, from, size);
  return __real_memcpy(to, from, size);
}

void* __wrap_memmove(void* to, const void* from, std::size_t size) {
  if (is_watched) check_copy(to, from, size);
  return __real_memmove(to, from, size);
}

void* __wrap_memset(void* to, int value, std::size_t size) {
  if (is_watched) check_access(to, size, use::write);
  return __real_memset(to, value, size);
}

[[gnu::alias("__wrap_memmove")]] decltype(__wrap_memmove) __tsan_memcpy;
[[gnu::alias("__wrap_memmove")]] decltype(__wrap_memmove) __tsan_memmove;
[[gnu::alias("__wrap_memmove")]] decltype(__wrap_memmove) __aqs_memcpy;
[[gnu::alias("__wrap_memset")]] decltype(__wrap_memset) __tsan_memset;
[[gnu::alias("__wrap_memset")]] decltype(__wrap_memset) __aqs_memset;

int __wrap_memcmp(const void* one, const void* other, std::size_t size) {
  if (is_watched) check_comparison(static_cast<const char*>(one), static_cast<const char*>(other), size, false);
  return __real_memcmp(one, other, size);
}

int __wrap_strcmp(const char* one, const char* other) {
  if (is_watched) check_comparison(one, other, ~std::size_t{0}, true);
  return __real_strcmp(one, other);
}

int __wrap_strncmp(const char* one, const char* other, std::size_t most) {
  if (is_watched) check_comparison(one, other, most, true);
  return __real_strncmp(one, other, most);
}

void* __wrap_memchr(const void* bytes, int wanted, std::size_t size) {
  void* const found = __real_memchr(bytes, wanted, size);
  if (is_watched) check_poll(bytes, found != nullptr ? address_of(found) - address_of(bytes) + 1 : size);
  return found;
}

std::size_t __wrap_strlen(const char* text) {
  const std::size_t length = __real_strlen(text);
  if (is_watched) check_poll(text, length + 1);
  return length;
}

char* __wrap_strcpy(char* to, const char* from) {
  return static_cast<char*>(__wrap_memcpy(to, from, __real_strlen(from) + 1));
}

char* __wrap_strcat(char* to, const char* from) {
  __wrap_strcpy(to + __wrap_strlen(to), from);
  return to;
}

int __wrap_vsnprintf(char* to, std::size_t room, const char* format, std::va_list values) {
  if (is_watched) {
    std::va_list again;
    va_copy(again, values);
    const int length = __real_vsnprintf(nullptr, 0, format, again);
    va_end(again);
    check_access(to, std::min(static_cast<std::size_t>(length) + 1, room), use::write);
  }
  return __real_vsnprintf(to, room, format, values);
}

int __wrap_snprintf(char* to, std::size_t room, const char* format, ...) {
  std::va_list values;
  va_start(values, format);
  const int length = __wrap_vsnprintf(to, room, format, values);
  va_end(values);
  return length;
}

int __wrap_sprintf(char* to, const char* format, ...) {
  std::va_list values;
  va_start(values, format);
  const int length = __wrap_vsnprintf(to, ~0U >> 1U, format, values);
  va_end(values);
  return length;
}

ssize_t __wrap_write(int file, const void* bytes, std::size_t size) {
  if (is_watched && file != STDOUT_FILENO && file != STDERR_FILENO)
    stop_with(verdict::error, "calls write(), whose effect the checker cannot take back");
  check_access(bytes, size, use::read);
  return __real_write(file, bytes, size);
}

}  // extern "C"

}  // namespace aqs::check::detail
