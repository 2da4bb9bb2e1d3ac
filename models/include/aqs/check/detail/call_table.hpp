// An object's calls and their specification with the types erased, so that the rest is compiled once.
#pragma once

#include <any>
#include <aqs/check/explore.hpp>
#include <aqs/check/specification.hpp>
#include <aqs/check/stop_token.hpp>
#include <concepts>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

namespace aqs::check {

/// The size of the programs that are generated.
struct shape {
  unsigned threads = 2;
  /// The most by each thread.
  unsigned calls = 2;
};

namespace detail {

/// What came of a call. A call with no result counts as giving true.
struct effect {
  // Eight bytes wide: this is part of a state, which has no padding.
  enum class kind : std::uint64_t { blocked, next_step, number, nothing, exception };

  kind what = kind::blocked;
  /// For an exception, the address of its std::type_info.
  std::int64_t value = 0;
};

template <class T>
concept plain_result = std::integral<T> || (std::is_enum_v<T> && !std::same_as<T, unfinished>);

template <class T>
concept optional_result =
    plain_result<typename T::value_type> && std::same_as<T, std::optional<typename T::value_type>>;

/// What the object's calls may give.
template <class T>
concept call_result = std::is_void_v<T> || plain_result<T> || optional_result<T>;

inline effect effect_of(std::true_type /*done*/) noexcept { return {effect::kind::number, 1}; }

inline effect effect_of(unfinished why) noexcept {
  return {why == blocked ? effect::kind::blocked : effect::kind::next_step};
}

template <plain_result T>
effect effect_of(T value) noexcept {
  return {effect::kind::number, static_cast<std::int64_t>(value)};
}

template <optional_result T>
effect effect_of(const T& value) noexcept {
  return value ? effect_of(*value) : effect{effect::kind::nothing};
}

template <std::copyable T>
effect effect_of(const blocking<T>& answer) noexcept {
  return answer.why_unfinished() ? effect_of(*answer.why_unfinished()) : effect_of(answer.value());
}

/// A call on a `Target`, with or without a stop token after it.
template <class Call, class Target>
concept call_on = std::copy_constructible<Call> &&
                  (std::invocable<const Call&, Target&> || std::invocable<const Call&, Target&, const stop_token&>);

template <std::destructible Target, call_on<Target> Call>
auto apply_call(const Call& call, Target& target, const stop_token& stop) {
  if constexpr (std::invocable<const Call&, Target&>) {
    return std::invoke(call, target);
  } else {
    return std::invoke(call, target, stop);
  }
}

template <std::destructible Target, call_on<Target> Call>
using result_of = decltype(apply_call(std::declval<const Call&>(), std::declval<Target&>(), stop_token()));

template <std::destructible Target, call_on<Target> Call>
effect effect_of_call(const Call& call, Target& target, const stop_token& stop) {
  if constexpr (std::is_void_v<result_of<Target, Call>>) {
    apply_call(call, target, stop);
    return effect_of(true);
  } else {
    return effect_of(apply_call(call, target, stop));
  }
}

/// An enumeration is shown by its own to_string, if it has one.
template <call_result T>
std::string show_as([[maybe_unused]] std::int64_t value) {
  if constexpr (std::is_void_v<T>) {
    return "";
  } else if constexpr (optional_result<T>) {
    return show_as<typename T::value_type>(value);
  } else if constexpr (std::same_as<T, bool>) {
    return value != 0 ? "true" : "false";
  } else if constexpr (requires(T named) { std::string(to_string(named)); }) {
    return std::string(to_string(static_cast<T>(value)));
  } else {
    return std::is_unsigned_v<T> ? std::to_string(static_cast<std::uint64_t>(value)) : std::to_string(value);
  }
}

struct call_type {
  std::string name;
  /// Both empty for the stop request, which the checker makes itself.
  std::function<effect(void* object, const stop_token&)> on_object{};
  std::function<effect(std::any& specification)> on_specification{};
  std::string (*show)(std::int64_t) = &show_as<void>;
  bool has_result = false;
  /// The result that means "I gave up", if its type has one.
  std::optional<effect> gave_up{};
  bool is_timed = false;
  bool is_stoppable = false;

  std::optional<unsigned> only_on{};
  std::vector<std::string> only_after{};
  bool is_for_threads = true;

  [[nodiscard]] bool requests_stop() const noexcept { return !on_object; }
};

struct call_table {
  std::function<void*()> make_object;
  void (*destroy_object)(void*) = nullptr;
  std::function<std::any()> make_specification;
  /// Null if the specification has no operator==.
  bool (*are_equal)(const std::any&, const std::any&) = nullptr;

  std::vector<call_type> calls;
  std::vector<std::vector<std::string>> starts;
  std::vector<std::string> ending;
  bool ending_suits_any_thread = false;
  /// A wrong use of the builder, which the search reports.
  std::string mistake;
};

/// All the programs of one shape, as one subject for explore() and the runner.
program generate(call_table table, shape size, std::string identity);

}  // namespace detail

}  // namespace aqs::check
