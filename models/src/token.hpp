// Replay tokens: "aqs1-SCENARIO-FLAGS-MOVES-CHECKSUM".
//
// SCENARIO and CHECKSUM are eight hexadecimal digits. FLAGS is `w` or `s` for the memory model,
// then `r` if addresses are reused, then `g` and the calls of a generated program (generated/script.cpp),
// then `l` if the moves lead into a livelock. In MOVES a letter
// from `a` names a thread; lower case is followed by how many ordinary steps it takes, and upper
// case by the way that one step goes.
#pragma once

#include <aqs/check/explore.hpp>
#include <aqs/check/options.hpp>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>

#include "machine.hpp"

namespace aqs::check::detail {

struct token {
  std::uint32_t scenario = 0;
  memory_model memory = memory_model::weak;
  bool reuse_addresses = false;
  bool is_livelock = false;
  schedule moves;
  std::string calls{};
};

inline constexpr const char* token_is_anothers = "the replay token belongs to another scenario";
inline constexpr const char* token_does_not_fit =
    "the replay token does not fit: the scenario or the code under it has changed";

std::uint32_t scenario_id(const program& subject);
std::string encode(const token& contents);
/// Throws std::invalid_argument, with the cause, if the text is not a whole token.
token decode(std::string_view text);

}  // namespace aqs::check::detail
