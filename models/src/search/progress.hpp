// Tells whoever waits how far a long search has come.
#pragma once

#include <cstdint>
#include <functional>

namespace aqs::check::detail {

class progress {
 public:
  /// While it lives, tell() is heard. It rubs out what it has shown.
  progress();
  progress(const progress&) = delete;
  progress& operator=(const progress&) = delete;
  ~progress();

  /// In place of a line on the terminal.
  static void send_to(std::function<void(std::uint64_t states)> listener);
  /// It reads a clock, so call it now and then.
  static void tell(std::uint64_t states);
};

}  // namespace aqs::check::detail
