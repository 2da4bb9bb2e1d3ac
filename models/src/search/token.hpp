// Replay tokens: "aqs1-SCENARIO-FLAGS-MOVES-CHECKSUM".
//
// SCENARIO and CHECKSUM are eight hexadecimal digits. FLAGS is, in this order:
//   `w` or `s`  the memory model
//   `r`         addresses are reused
//   `c`         C++20's rules. Without it a wait on an atomic is a spin, a notification is no step, and
//               fewer stores are kept: the token was written by a checker that worked so
//   `o`         the seq_cst order need not be the order of execution
//   `i` or `n`  deadlines pass when idle, or never
//   `g`         and the calls of a generated program (generated/script.cpp)
//   `l`         the moves lead into a livelock
// In MOVES a letter from `a` names a thread; lower case is followed by how many ordinary steps it takes,
// and upper case by the way that one step goes (memory::list_placings, and `move` in
// machine/request.hpp).
#pragma once

#include <aqs/check/explore.hpp>
#include <aqs/check/options.hpp>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>

#include "machine/request.hpp"

namespace aqs::check::detail {

struct token {
  std::uint32_t scenario = 0;
  memory_model memory = memory_model::weak;
  bool reuse_addresses = false;
  bool is_livelock = false;
  schedule moves;
  std::string calls{};
  check::timeouts timeouts = check::timeouts::anywhere;
  bool first_rules = false;
  bool seq_cst_order = false;
};

inline constexpr const char* token_is_anothers = "the replay token belongs to another scenario";
inline constexpr const char* token_does_not_fit =
    "the replay token does not fit: the scenario or the code under it has changed";

std::uint32_t scenario_id(const program& subject);
std::string encode(const token& contents);
/// Throws std::invalid_argument, with the cause, if the text is not a whole token.
token decode(std::string_view text);

}  // namespace aqs::check::detail
