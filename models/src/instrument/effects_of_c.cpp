// What functions of the C library read and write through their arguments.
#include <cstring>
#include <ctime>
#include <cwchar>

#include "common/bytes.hpp"
#include "effect_tables.hpp"
#include "formats.hpp"

namespace aqs::check::detail::effects {
namespace {

measure product(unsigned one, unsigned other) {
  return [=](std::uintptr_t /*start*/, const registers& now) { return now.argument(one) * now.argument(other); };
}

measure text_within(unsigned count) {
  return [=](std::uintptr_t start, const registers& now) { return size_of_text(start, now.argument(count)); };
}

/// Of strncat()'s result.
measure joined_text() {
  return [](std::uintptr_t start, const registers& now) {
    return size_of_text(start, ~std::size_t{0}) +
           ::strnlen(static_cast<const char*>(pointer_to(now.argument(1))), now.argument(2));
  };
}

/// As far as the first space after it.
measure first_word() {
  return [](std::uintptr_t start, const registers& /*now*/) {
    constexpr const char* spaces = " \t\n\v\f\r";
    probes::check({start, 1}, read);
    const auto* const all = static_cast<const char*>(pointer_to(start));
    const std::size_t skipped = std::strspn(all, spaces);
    return skipped + std::strcspn(all + skipped, spaces) + 1;
  };
}

measure wide_text() {
  return [](std::uintptr_t start, const registers& /*now*/) {
    probes::check({start, sizeof(wchar_t)}, read);
    return (std::wcslen(static_cast<const wchar_t*>(pointer_to(start))) + 1) * sizeof(wchar_t);
  };
}

/// As far as the byte that the second argument gives, within the third.
measure search() {
  return [](std::uintptr_t start, const registers& now) {
    const void* const found = std::memchr(pointer_to(start), static_cast<int>(now.argument(1)), now.argument(2));
    return found != nullptr ? address_of(found) - start + 1 : now.argument(2);
  };
}

effect of_a_format(unsigned argument, bool has_a_list) {
  return [=](const instruction& at, const registers& now) { check_format(at, now, argument, has_a_list); };
}

}  // namespace

std::vector<row> rows_for_c() {
  const effect first_text = through(0, read, text());
  const effect second_text = through(1, read, text());
  return {
      // A shared library that is not instrumented calls these, and not those of strings.cpp.
      {"memcpy memmove", {through(1, read, items(2)), through(0, write, items(2))}},
      {"memset", {through(0, write, items(2))}},
      {"memchr", {through(0, read, search())}},
      {"snprintf", {of_a_format(2, false), through(0, write, items(1))}},
      {"vsnprintf", {of_a_format(2, true), through(0, write, items(1))}},

      {"__dynamic_cast", {of_the_object(read)}},
      {"sincosf", {through(0, write, bytes(sizeof(float))), through(1, write, bytes(sizeof(float)))}},
      {"sincos sincosl", {through(0, write, bytes(sizeof(double))), through(1, write, bytes(sizeof(double)))}},
      {"printf", {of_a_format(0, false)}},
      {"vprintf", {of_a_format(0, true)}},
      {"fprintf __wrap_sprintf", {of_a_format(1, false)}},
      {"vfprintf", {of_a_format(1, true)}},
      {"__wrap_snprintf", {of_a_format(2, false)}},
      {"__wrap_vsnprintf", {of_a_format(2, true)}},
      {"strlen puts fputs perror getenv strchr strrchr __wrap_strdup", {first_text}},
      {"strtol strtoll strtoul strtoull strtof strtod strtold __isoc23_strto*",
       {through(0, read, first_word()), through(1, write, bytes(sizeof(char*)))}},
      {"atoi atol atoll atof", {through(0, read, first_word())}},
      {"gmtime_r localtime_r",
       {through(0, read, bytes(sizeof(std::time_t))), through(1, write, bytes(sizeof(std::tm)))}},
      {"strftime", {through(2, read, text()), through(3, read, bytes(sizeof(std::tm))), through(0, write, items(1))}},
      {"strerror_r __xpg_strerror_r", {through(1, write, items(2))}},
      {"strncat", {through(1, read, text_within(2)), through(0, write, joined_text())}},
      {"strcmp strcasecmp strstr strspn strcspn strpbrk", {first_text, second_text}},
      {"strnlen", {through(0, read, text_within(1))}},
      {"strncmp strncasecmp", {through(0, read, text_within(2)), through(1, read, text_within(2))}},
      {"strncpy", {through(1, read, text_within(2)), through(0, write, items(2))}},
      {"memrchr", {through(0, read, items(2))}},
      {"memcmp bcmp", {through(0, read, items(2)), through(1, read, items(2))}},
      {"memmem", {through(0, read, items(1)), through(2, read, items(3))}},
      {"fwrite", {through(0, read, product(1, 2))}},
      {"qsort", {through(0, write, product(1, 2))}},
      {"wcslen", {through(0, read, wide_text())}},
      {"wcscmp", {through(0, read, wide_text()), through(1, read, wide_text())}},
      {"wmemchr", {through(0, read, items(2, sizeof(wchar_t)))}},
      {"wmemcmp", {through(0, read, items(2, sizeof(wchar_t))), through(1, read, items(2, sizeof(wchar_t)))}},
      {"wmemcpy wmemmove", {through(1, read, items(2, sizeof(wchar_t))), through(0, write, items(2, sizeof(wchar_t)))}},
      {"wmemset", {through(0, write, items(2, sizeof(wchar_t)))}},
      {"rand_r frexp* modff remquo* lgamma*_r", {through(0, write, bytes(sizeof(int)))}},
      {"modf modfl", {through(0, write, bytes(sizeof(double)))}},
  };
}

}  // namespace aqs::check::detail::effects
