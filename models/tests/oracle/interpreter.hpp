// Runs a program under the checker.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "program.hpp"

namespace oracle {

/// These programs are so small that the exhaustive search would use no reduction by itself.
enum class search : std::uint8_t { exhaustive, reduced, full };

struct checked {
  bool racy = false;
  /// Why the search neither passed exhaustively nor found a race. Empty if it did either.
  std::string trouble;
  std::vector<outcome> missed;
  /// Outcomes that were not expected: at least one if there is any, but perhaps not all.
  std::vector<outcome> unexpected;
};

checked run_checker(const program& code, const std::set<outcome>& expected, search how);

}  // namespace oracle
