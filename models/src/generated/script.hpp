// One generated program: who makes which calls.
#pragma once

#include <aqs/check/detail/call_table.hpp>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace aqs::check::detail {

/// A history has a bit for each call.
inline constexpr std::size_t max_calls = 32;

/// Indexes into call_table::calls.
using call_list = std::vector<unsigned>;

struct script {
  call_list start;
  std::vector<call_list> threads;
  call_list ending;
  /// Whether the threads tell each other of their returns through release and acquire. See run.hpp.
  bool tells_of_returns = false;

  [[nodiscard]] std::size_t size() const noexcept;
  /// The start, each thread's calls and the ending.
  [[nodiscard]] std::vector<call_list*> parts();
};

/// A call of a script. They are numbered in the order of script::parts().
struct slot {
  const call_type* type;
  unsigned thread;
};
std::vector<slot> slots_of(const call_table& table, const script& program);

/// Throws std::invalid_argument for a name that no call has.
call_list calls_named(const call_table& table, const std::vector<std::string>& names);

/// Whether the call's restrictions let the thread make it after `earlier`.
bool may_follow(const call_table& table, unsigned thread, const call_list& earlier, unsigned call);
bool keeps_restrictions(const call_table& table, const script& program);

/// In one line, for a message.
std::string describe(const call_table& table, const script& program);

/// For a replay token: digits, dots and underscores.
std::string to_text(const call_table& table, script program);
/// Throws std::invalid_argument if the text was made for other calls.
script from_text(const call_table& table, std::string_view text);

}  // namespace aqs::check::detail
