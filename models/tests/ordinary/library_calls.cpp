// What the compiled C and C++ libraries read and write for the program.
#include <strings.h>

#include <array>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <cwchar>
#include <filesystem>
#include <list>
#include <memory_resource>
#include <sstream>
#include <stdexcept>
#include <string>

#include "twins.hpp"
#include "uninstrumented.hpp"

/// A program in which `call` reads `text`, while another thread may change that.
#define READS_TEXT(name, ...)                                       \
  TWINS(name, data_race) {                                          \
    char text[] = "12";                                             \
    meet(right, [&] { text[1] = '3'; }, [&] { use(__VA_ARGS__); }); \
  }

/// The same for a call that writes to `target`, while another thread may read that.
#define WRITES(name, type, ...)                                         \
  TWINS(name, data_race) {                                              \
    type target{};                                                      \
    meet(right, [&] { use(type(target)); }, [&] { use(__VA_ARGS__); }); \
  }

/// A compiler drops a call that only computes, unless its result is used.
template <class T>
static void use(const T& /*result*/) {}

using letters = std::array<char, 32>;
using pointer = char*;

READS_TEXT(printf_of_text, std::printf("%d %5.1f %Lf %c %% %s\n", 1, 2.0, 3.0L, 'a', text))
READS_TEXT(printf_of_many, std::fprintf(stdout, "%d%ld%zu%lld%hhd%p%*d%-4s\n", 1, 2L, 3UL, 4LL, 5, nullptr, 2, 6, text))
READS_TEXT(printf_by_position, std::printf("%2$s %1$d\n", 1, text))
READS_TEXT(snprintf_of_text, std::snprintf(nullptr, 0, "%s", text))
READS_TEXT(puts, std::puts(text))
READS_TEXT(fwrite, std::fwrite(text, 1, 2, stdout))
READS_TEXT(strnlen, ::strnlen(text, 2))
READS_TEXT(strrchr, std::strrchr(text, '1'))
READS_TEXT(strstr, std::strstr("0123", text))
READS_TEXT(strcasecmp, ::strcasecmp("12", text))
READS_TEXT(strtof, std::strtof(text, nullptr))
READS_TEXT(atol, std::atol(text))
READS_TEXT(text_of_an_exception, std::runtime_error(text))
READS_TEXT(number_from_text, [&] {
  double number = 0;
  return std::from_chars(text, text + 2, number);
}())
READS_TEXT(text_is_written_to_a_stream, std::ostringstream().write(text, 2))

TWINS(printf_of_part_of_a_text, data_race) {
  char text[] = "123";
  both([&] { text[right ? 2 : 1] = '4'; }, [&] { std::printf("%.*s %.2s\n", 2, text, text); });
}

TWINS(printf_of_a_freed_text, use_after_free) {
  auto* const name = new std::string(40, 'a');
  meet(right, [text = name->c_str()] { std::printf("%s\n", text); }, [=] { delete name; });
}

TWINS(string_of_an_exception, data_race) {
  std::string text = "12";
  meet(right, [&] { text[1] = '3'; }, [&] { static_cast<void>(std::logic_error(text)); });
}

WRITES(int_from_a_stream, int, std::istringstream("1") >> target)
WRITES(double_from_a_stream, double, std::istringstream("1") >> target)
WRITES(letter_from_a_stream, char, std::istringstream("1") >> target)
WRITES(word_from_a_stream, std::string, std::istringstream("1") >> target)
WRITES(line_from_a_stream, std::string, std::getline(std::istringstream("1"), target))
WRITES(bytes_from_a_stream, letters, std::istringstream("1").read(target.data(), 1))
WRITES(double_to_text, letters, std::to_chars(target.begin(), target.end(), 1.5))
WRITES(double_from_text, double, std::from_chars(&"1"[0], &"1"[1], target))
WRITES(end_of_a_number, pointer, std::strtol("1", &target, 10))
WRITES(seed, unsigned, ::rand_r(&target))
WRITES(exponent, int, std::frexp(1.0, &target))

TWINS(text_beside_a_number, data_race) {
  letters shared{};
  both([&] { shared[right ? 3 : 2] = 'a'; }, [&] { std::to_chars(shared.begin(), shared.end(), 1.5); });
}

TWINS(contents_of_a_stream, data_race) {
  std::ostringstream log;
  meet(right, [&] { log << 1; }, [&] { AQS_CHECK(log.str().size() <= 1); });
}

TWINS(state_of_a_stream, data_race) {
  std::istringstream input;
  meet(right, [&] { input.get(); }, [&] { input.clear(); });
}

TWINS(monotonic_resource, data_race) {
  letters room;
  std::pmr::monotonic_buffer_resource arena(room.data(), room.size());
  share(right, [&] { static_cast<void>(arena.allocate(4, 4)); });
}

TWINS(pool_resource, data_race) {
  std::pmr::unsynchronized_pool_resource pool;
  share(right, [&] { pool.deallocate(pool.allocate(8), 8); });
}

static std::pmr::unsynchronized_pool_resource global_pool;
static const std::pmr::list<int> keeps_it_in_use({1, 2}, &global_pool);

TWINS(global_pool_resource, data_race) {
  share(right, [] { AQS_CHECK(std::pmr::list<int>({3}, &global_pool).front() == 3); });
}

TWINS(block_goes_back_to_a_pool, use_after_free) {
  std::pmr::unsynchronized_pool_resource pool;
  int* const number = new (pool.allocate(sizeof(int))) int(1);
  meet(right, [&] { use(int(*number)); }, [&] { pool.deallocate(number, sizeof(int)); });
}

TWINS(dynamic_cast, data_race) {
  std::atomic<std::exception*> shared = nullptr;
  both([&] { shared.store(new std::bad_cast, right ? release : relaxed); },
       [&] { use(dynamic_cast<std::bad_cast*>(shared.load(acquire))); });
  delete shared.load();
}

TWINS(exception_is_assigned, data_race) {
  std::runtime_error last("one");
  meet(right, [&] { last = std::runtime_error("two"); }, [&] { use(last.what()); });
}

TWINS(path_is_read, data_race) {
  std::filesystem::path file = "a/b";
  meet(right, [&] { file.replace_extension("c"); }, [&] { use(file.has_filename()); });
}

TWINS(part_of_a_path, data_race) {
  std::filesystem::path file = "a/b";
  meet(right, [&] { file /= "c"; }, [&] { use(file.parent_path()); });
}

AQS_MODEL("error/last_write_time") { use(std::filesystem::last_write_time(".")); }

TWINS(copy_in_a_shared_library, data_race) {
  letters shared{};
  share(right, [&] { elsewhere::copy(shared.data(), "abc", 3); });
}

TWINS(length_in_a_shared_library, data_race) {
  char text[] = "12";
  meet(right, [&] { text[1] = '3'; }, [&] { use(elsewhere::length_of(text)); });
}

TWINS(global_of_a_shared_library, data_race) {
  share(right, [] { ++elsewhere::total; });
  AQS_CHECK(elsewhere::total == 2);
}

TWINS(thread_begins_in_a_library, data_race) {
  int count = 0;
  pthread_t other{};
  pthread_create(&other, nullptr, elsewhere::count_once, &count);
  if (!right) ++count;
  pthread_join(other, nullptr);
}

static constexpr std::time_t a_time = 1'000'000;
static constexpr std::tm a_date{};

WRITES(date, std::tm, ::localtime_r(&a_time, &target))
WRITES(text_of_a_date, letters, std::strftime(target.data(), target.size(), "%Y", &a_date))
WRITES(text_is_added, letters, std::strncat(target.data(), "abc", 2))

TWINS(text_after_a_number, data_race) {
  char text[] = "12 ab";
  both([&] { text[right ? 3 : 1] = '3'; }, [&] { use(std::strtol(text, nullptr, 10)); });
}
