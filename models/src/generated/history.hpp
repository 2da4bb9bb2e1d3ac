// What the calls of one execution gave, and whether the specification can explain that.
#pragma once

#include <aqs/check/detail/call_table.hpp>
#include <cstdint>
#include <optional>
#include <vector>

#include "script.hpp"
#include "search/search.hpp"

namespace aqs::check::detail {

struct call_record {
  /// `blocked` until the call returns.
  effect result;
  /// A bit for each slot whose call had returned when this one began.
  std::uint32_t after = 0;
  std::uint32_t has_begun = 0;

  [[nodiscard]] bool has_returned() const noexcept { return result.what != effect::kind::blocked; }
  [[nodiscard]] bool is_under_way() const noexcept { return has_begun != 0 && !has_returned(); }
};

/// A record for each slot.
using history = std::vector<call_record>;

/// What an order must make of the calls that have not returned.
enum class open_calls : std::uint8_t { are_blocked, are_free };

struct out_of_time {};

struct ruling {
  bool has_an_order = false;
  /// An exception from the specification where the object gave none like it, which may be a fault of its own.
  std::optional<effect> stray_exception;
};

/// Whether the calls' steps can be put in an order that respects real time, and in which the
/// specification gives the same results. Throws out_of_time, and std::logic_error for a wrong specification.
ruling find_order(const call_table& table, const std::vector<slot>& slots, const history& seen, open_calls rule,
                  const stopwatch& watch);

/// For the exception that is being handled.
effect current_exception_as_effect() noexcept;

}  // namespace aqs::check::detail
