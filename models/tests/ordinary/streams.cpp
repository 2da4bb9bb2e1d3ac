// Streams, whose code is compiled into the library.
#include <fstream>
#include <iomanip>
#include <iostream>
#include <iterator>
#include <sstream>
#include <syncstream>

#include "twins.hpp"

/// A program in which two threads use one stream of that type, called `it`.
#define USES_OF(name, type, one, other)        \
  TWINS(name, data_race) {                     \
    type it;                                   \
    meet(right, [&] { one; }, [&] { other; }); \
  }

USES_OF(stream_as_a_pipe, std::stringstream, it << 1, it.get())
USES_OF(text_of_a_two_way_stream, std::stringstream, it << 1, AQS_CHECK(it.str().size() <= 1))
USES_OF(stream_is_emptied, std::stringstream, it << 1, it.str(""))
USES_OF(stream_is_replaced, std::ostringstream, it << 1, it = std::ostringstream())
USES_OF(stream_is_tested, std::istringstream, it.get(), AQS_CHECK(!it.bad()))
USES_OF(base_of_a_stream, std::ostringstream, it << 1, it << std::hex)
USES_OF(width_of_a_stream, std::ostringstream, it << 1, it << std::setw(3))
USES_OF(fill_of_a_stream, std::ostringstream, it << 1, it << std::setfill('0'))
USES_OF(iterator_of_a_stream, std::ostringstream, it << 1, *std::ostreambuf_iterator<char>(it) = 'a')
USES_OF(wide_stream, std::wostringstream, it << 1, it << 2)
USES_OF(buffer_of_two_streams, std::stringbuf, std::ostream(&it) << 1, std::ostream(&it) << 2)
USES_OF(buffer_alone, std::stringbuf, it.sputn("a", 1), AQS_CHECK(it.str().size() <= 1))

TWINS(stream_ends_before_its_thread, use_after_free) {
  std::jthread worker;
  std::stringstream log;
  worker = std::jthread([&] { log << 1; });
  if (right) worker.join();
}

TWINS(settings_of_cout, data_race) {
  AQS_CHECK((std::cout.flags() & std::ios::fixed) == 0);
  meet(right, [] { std::cout << std::fixed; }, [] { std::cout << ""; });
}

TWINS(captured_cout, data_race) {
  std::stringbuf captured;
  std::streambuf* const before = std::cout.rdbuf(right ? std::cout.rdbuf() : &captured);
  twice([] { std::cout << "" << std::flush; });
  std::cout.rdbuf(before);
}

TWINS(buffer_that_locks_for_itself, data_race) {
  struct counting : std::streambuf {
    int overflow(int letter) override {
      std::unique_lock hold(lock, std::defer_lock);
      if (locks) hold.lock();
      return ++count, letter;
    }
    bool locks = false;
    std::mutex lock;
    int count = 0;
  } shared;
  shared.locks = right;
  twice([&] { std::ostream(&shared) << 'a'; });
}

TWINS(synchronized_stream, data_race) {
  std::ostringstream log;
  twice([&] { right ? void(std::osyncstream(log) << 1) : void(log << 1); });
}

static std::ofstream opened_before("/dev/null");

AQS_MODEL("error/file stream") { opened_before << 1; }
AQS_MODEL("error/imbue") { std::cout.imbue(std::locale::classic()); }
AQS_MODEL("error/sync_with_stdio") { std::ios::sync_with_stdio(false); }
