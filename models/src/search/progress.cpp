#include "progress.hpp"

#include <unistd.h>

#include <chrono>
#include <iostream>
#include <utility>

namespace aqs::check::detail {
namespace {

using namespace std::chrono_literals;

constexpr const char* rub_out = "\r\x1b[K";

struct audience_of_progress {
  std::function<void(std::uint64_t)> listener;
  std::chrono::steady_clock::time_point started;
  std::chrono::steady_clock::time_point due;
  bool has_shown = false;
};

audience_of_progress& current() {
  static audience_of_progress one;
  return one;
}

}  // namespace

progress::progress() {
  current().started = std::chrono::steady_clock::now();
  current().due = current().started + 1s;
}

progress::~progress() {
  if (std::exchange(current().has_shown, false)) std::cerr << rub_out << std::flush;
}

void progress::send_to(std::function<void(std::uint64_t)> listener) { current().listener = std::move(listener); }

void progress::tell(std::uint64_t states) {
  const auto now = std::chrono::steady_clock::now();
  if (now < current().due) return;
  current().due = now + 500ms;
  if (current().listener) return current().listener(states);
  if (::isatty(STDERR_FILENO) == 0) return;
  current().has_shown = true;
  std::cerr << rub_out << "aqs::check: " << states << " states in " << (now - current().started) / 1s << " s"
            << std::flush;
}

}  // namespace aqs::check::detail
