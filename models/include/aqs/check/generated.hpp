// Scenarios that nobody has to write: every small program over an object's calls, held against a
// plain sequential class.
#pragma once

#include <any>
#include <aqs/check/detail/call_table.hpp>
#include <aqs/check/explore.hpp>
#include <aqs/check/options.hpp>
#include <aqs/check/registry.hpp>
#include <aqs/check/result.hpp>
#include <aqs/check/specification.hpp>
#include <concepts>
#include <string>
#include <type_traits>
#include <typeinfo>
#include <utility>
#include <vector>

namespace aqs::check {

/// The calls of a concurrent `Object`, and what each does to a sequential `Specification`.
///
/// A call is a function of the object, and perhaps of a stop_token after it. One generic function may
/// serve both classes, or each may have its own. It gives nothing, an integer, a bool, an enumeration or
/// a std::optional of one, or it throws; the specification's may also give a `blocking`. A call that
/// takes a token adds request_stop() to the programs.
template <std::destructible Object, std::copy_constructible Specification>
class operations {
 public:
  /// Both classes are constructed from `args`.
  template <class... Args>
    requires(!std::derived_from<Args, operations> && ...) && (std::copy_constructible<Args> && ...) &&
            std::constructible_from<Object, const Args&...> && std::constructible_from<Specification, const Args&...>
  explicit operations(const Args&... args) {
    table_.make_object = [args...]() -> void* { return new Object(args...); };
    table_.destroy_object = [](void* object) { delete static_cast<Object*>(object); };
    table_.make_specification = [args...] { return std::make_any<Specification>(args...); };
    if constexpr (std::equality_comparable<Specification>) {
      table_.are_equal = [](const std::any& one, const std::any& other) {
        return *std::any_cast<Specification>(&one) == *std::any_cast<Specification>(&other);
      };
    }
  }

  /// A call that waits for as long as the specification says `blocked`.
  template <detail::call_on<Object> OnObject, detail::call_on<Specification> OnSpecification>
  operations& call(const std::string& name, OnObject on_object, OnSpecification on_specification) {
    return add(name, on_object, on_specification, false);
  }
  template <detail::call_on<Object> OnBoth>
  operations& call(const std::string& name, OnBoth on_both) {
    return call(name, on_both, on_both);
  }

  /// A call that may give false or std::nullopt, with no effect, when the specification says `blocked`.
  template <detail::call_on<Object> OnObject, detail::call_on<Specification> OnSpecification>
  operations& timed(const std::string& name, OnObject on_object, OnSpecification on_specification) {
    return add(name, on_object, on_specification, true);
  }
  template <detail::call_on<Object> OnBoth>
  operations& timed(const std::string& name, OnBoth on_both) {
    return timed(name, on_both, on_both);
  }

  // These three restrict the call that was added last.

  operations& only_on(unsigned thread) {
    return restrict([thread](detail::call_type& last) { last.only_on = thread; });
  }
  /// A thread makes it only once that thread has made one of these, whatever came of it.
  operations& only_after(const std::vector<std::string>& names) {
    return restrict([&names](detail::call_type& last) { last.only_after = names; });
  }
  /// It serves start() and finally() alone.
  operations& not_for_threads() {
    return restrict([](detail::call_type& last) { last.is_for_threads = false; });
  }

  /// One way for programs to begin: thread 0 makes these calls before the others start. With no
  /// start at all, programs begin with a new object.
  operations& start(std::vector<std::string> names) {
    table_.starts.push_back(std::move(names));
    return *this;
  }

  /// Thread 0 makes these calls once every thread has finished.
  operations& finally(std::vector<std::string> names) {
    table_.ending = std::move(names);
    table_.ending_suits_any_thread = false;
    return *this;
  }

  /// The same, on your word that it does not matter which thread makes them. That spares the programs
  /// which differ only in which thread is thread 0.
  operations& finally_on_any_thread(std::vector<std::string> names) {
    finally(std::move(names));
    table_.ending_suits_any_thread = true;
    return *this;
  }

  [[nodiscard]] const detail::call_table& table() const noexcept { return table_; }

 private:
  template <detail::call_on<Object> OnObject, detail::call_on<Specification> OnSpecification>
  operations& add(const std::string& name, OnObject on_object, OnSpecification on_specification, bool is_timed) {
    using type = detail::result_of<Object, OnObject>;
    static_assert(detail::call_result<type>,
                  "a call gives nothing, an integer, a bool, an enumeration, or a std::optional of one");
    detail::call_type& added = table_.calls.emplace_back(detail::call_type{.name = name});
    added.on_object = [on_object](void* object, const stop_token& stop) {
      return detail::effect_of_call(on_object, *static_cast<Object*>(object), stop);
    };
    added.on_specification = [on_specification](std::any& state) {
      return detail::effect_of_call(on_specification, *std::any_cast<Specification>(&state),
                                    detail::token_of_a_specification());
    };
    added.show = &detail::show_as<type>;
    added.has_result = !std::is_void_v<type>;
    if constexpr (std::is_void_v<type>) {
      added.gave_up = detail::effect_of(true);
    } else if constexpr (std::same_as<type, bool> || detail::optional_result<type>) {
      added.gave_up = detail::effect_of(type{});
    }
    added.is_timed = is_timed;
    added.is_stoppable = !std::invocable<const OnObject&, Object&>;
    return *this;
  }

  template <std::invocable<detail::call_type&> Change>
  operations& restrict(Change change) {
    if (table_.calls.empty()) {
      table_.mistake = "only_on(), only_after() and not_for_threads() must follow a call";
    } else {
      change(table_.calls.back());
    }
    return *this;
  }

  detail::call_table table_;
};

/// Searches each program of the shape, or options::sample of them. The first that fails is shrunk.
template <std::destructible Object, std::copy_constructible Specification>
[[nodiscard]] result explore_generated(const operations<Object, Specification>& calls, shape size = {},
                                       const options& how = {}) {
  return detail::explore(detail::generate(calls.table(), size, typeid(calls).name()), how);
}

/// Adds those programs to the runner, under one name.
template <std::destructible Object, std::copy_constructible Specification>
bool add_generated(const std::string& name, const operations<Object, Specification>& calls, shape size = {},
                   std::vector<run_plan> runs = {run_plan{}}) {
  detail::registry().push_back({name, detail::generate(calls.table(), size, name), std::move(runs)});
  return true;
}

}  // namespace aqs::check
