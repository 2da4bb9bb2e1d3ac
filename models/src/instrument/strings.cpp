// The C library's functions on bytes and strings, with their accesses checked. The linker sends the program's calls
// here.
#include <unistd.h>

#include <algorithm>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <cwchar>

#include "stand_in.hpp"

extern "C" {
decltype(::memmove) __real_memmove;
decltype(::memcpy) __real_memcpy;
decltype(::memset) __real_memset;
decltype(::memcmp) __real_memcmp;
decltype(::strlen) __real_strlen;
decltype(::strcmp) __real_strcmp;
decltype(::strncmp) __real_strncmp;
decltype(::strncpy) __real_strncpy;
decltype(::vsnprintf) __real_vsnprintf;
decltype(::write) __real_write;
decltype(::wmemmove) __real_wmemmove;
decltype(::wmemset) __real_wmemset;
decltype(::qsort) __real_qsort;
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
  check_access(other, size, use::read);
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
  if (is_watched) check_access(bytes, found != nullptr ? address_of(found) - address_of(bytes) + 1 : size, use::read);
  return found;
}

std::size_t __wrap_strlen(const char* text) {
  const std::size_t length = __real_strlen(text);
  if (is_watched) check_access(text, length + 1, use::read);
  return length;
}

char* __wrap_strcpy(char* to, const char* from) {
  return static_cast<char*>(__wrap_memcpy(to, from, __real_strlen(from) + 1));
}

char* __wrap_strcat(char* to, const char* from) {
  __wrap_strcpy(to + __wrap_strlen(to), from);
  return to;
}

char* __wrap_strncpy(char* to, const char* from, std::size_t size) {
  check_access(from, std::min(::strnlen(from, size) + 1, size), use::read);
  check_access(to, size, use::write);
  return __real_strncpy(to, from, size);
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

wchar_t* __wrap_wmemmove(wchar_t* to, const wchar_t* from, std::size_t count) {
  check_copy(to, from, count * sizeof(wchar_t));
  return __real_wmemmove(to, from, count);
}

[[gnu::alias("__wrap_wmemmove")]] decltype(__wrap_wmemmove) __wrap_wmemcpy;

wchar_t* __wrap_wmemset(wchar_t* to, wchar_t value, std::size_t count) {
  check_access(to, count * sizeof(wchar_t), use::write);
  return __real_wmemset(to, value, count);
}

void __wrap_qsort(void* items, std::size_t count, std::size_t each, int (*compare)(const void*, const void*)) {
  check_access(items, count * each, use::write);
  __real_qsort(items, count, each, compare);
}

// NOLINTBEGIN(bugprone-macro-parentheses): they are types and lists.
#define AQS_READS_TEXT(result, name, parameters, arguments) \
  result __real_##name parameters;                          \
  result __wrap_##name parameters {                         \
    if (is_watched) __wrap_strlen(text);                    \
    return __real_##name arguments;                         \
  }
#define AQS_READS_A_NUMBER(result, name) \
  AQS_READS_TEXT(result, name, (const char* text, char** end, int base), (text, end, base))
// NOLINTEND(bugprone-macro-parentheses)

AQS_READS_TEXT(char*, strchr, (const char* text, int wanted), (text, wanted))
AQS_READS_TEXT(int, atoi, (const char* text), (text))
AQS_READS_TEXT(double, strtod, (const char* text, char** end), (text, end))
AQS_READS_A_NUMBER(long, strtol)
AQS_READS_A_NUMBER(unsigned long, strtoul)
AQS_READS_A_NUMBER(long long, strtoll)
AQS_READS_A_NUMBER(unsigned long long, strtoull)

ssize_t __wrap_write(int file, const void* bytes, std::size_t size) {
  if (is_watched && file != STDOUT_FILENO && file != STDERR_FILENO)
    stop_with(verdict::error, "calls write(), whose effect the checker cannot take back");
  check_access(bytes, size, use::read);
  return __real_write(file, bytes, size);
}

}  // extern "C"

}  // namespace aqs::check::detail
