// What a sequential specification may say beyond a plain result. See generated.hpp.
#pragma once

#include <concepts>
#include <cstdint>
#include <optional>
#include <type_traits>
#include <utility>

namespace aqs::check {

enum class unfinished : std::uint8_t { blocked, next_step };

/// The call cannot go on in this state. Whatever it changed on the way to saying so is dropped.
inline constexpr unfinished blocked = unfinished::blocked;
/// The call has taken one of its steps. Other calls may take effect before it is made again.
inline constexpr unfinished next_step = unfinished::next_step;

/// The result of a call that may block, or that takes several steps. `blocking<>` finishes with `return {};`.
template <std::copyable T = std::true_type>
class blocking {
 public:
  blocking() = default;
  blocking(unfinished why) : why_(why) {}  // NOLINT(google-explicit-constructor): for `return blocked;`.
  template <std::convertible_to<T> Value>
  blocking(Value value) : value_(std::move(value)) {}  // NOLINT(google-explicit-constructor): for `return value;`.

  [[nodiscard]] std::optional<unfinished> why_unfinished() const noexcept { return why_; }
  [[nodiscard]] const T& value() const noexcept { return value_; }

 private:
  T value_{};
  std::optional<unfinished> why_;
};

/// Questions about the call that a specification is carrying out. Elsewhere they throw std::logic_error.
namespace spec {

/// The index of the calling thread.
unsigned thread();

/// How many times this call has returned `next_step`.
unsigned step();

/// Both answers are tried, and either may explain an execution. `reason` tells the reader why the
/// object is allowed this freedom.
bool may(const char* reason);

// A first step that asks neither of these may give up with no effect: a timed one if it is blocked,
// and a stoppable one after a stop request.

/// Either answer in a timed call, and in a stoppable one after a request. Otherwise false.
bool gives_up();

/// Whether the call is stoppable, and stop has been requested.
bool stop_requested();

}  // namespace spec

}  // namespace aqs::check
