// The calls of one execution as a table: a column for each thread, and time running down.
#pragma once

#include <aqs/check/detail/call_table.hpp>
#include <string>
#include <vector>

#include "script.hpp"

namespace aqs::check::detail {

std::string name_of_exception(effect thrown);

class timetable {
 public:
  explicit timetable(unsigned threads) : threads_(threads) {}

  // Each gives the event's line for a trace.
  std::string begin(const slot& call);
  std::string end(const slot& call, effect result);

  /// `if_open` is said of each call that has not ended.
  [[nodiscard]] std::vector<std::string> lines(const std::string& if_open) const;

 private:
  struct row {
    unsigned thread;
    std::string text;
    bool is_open;
  };

  unsigned threads_;
  std::vector<row> rows_;
};

}  // namespace aqs::check::detail
