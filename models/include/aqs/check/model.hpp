// Checks ordinary C++. It needs the CMake target aqs::instrument.
#pragma once

#include <aqs/check/explore.hpp>
#include <aqs/check/options.hpp>
#include <aqs/check/registry.hpp>
#include <aqs/check/result.hpp>
#include <concepts>
#include <memory>
#include <string>
#include <type_traits>
#include <typeinfo>
#include <utility>
#include <vector>

namespace aqs::check {
namespace detail {

/// The program refers to `body`.
template <std::invocable Body>
program erase_model(Body* body, std::string identity) {
  program erased;
  erased.identity = std::move(identity);
  erased.threads = 1;
  erased.create = [body]() -> void* { return const_cast<std::remove_const_t<Body>*>(body); };
  erased.thread = [](void* self, unsigned /*index*/) { static_cast<void>((*static_cast<Body*>(self))()); };
  erased.destroy = [](void* /*self*/) {};
  erased.runtime = runtime_of_this_file();
  erased.is_a_model = true;
  return erased;
}

}  // namespace detail

/// Searches the executions of `body`, run as a main thread that may start others. Every execution starts from the
/// globals, and the captured variables, as they are now, and the search leaves them so.
template <class Body>
  requires std::invocable<Body&>
[[nodiscard]] result model(Body&& body, const options& how = {}) {
  auto call = [&body] { static_cast<void>(body()); };
  return detail::explore(detail::erase_model(&call, typeid(Body).name()), how);
}

/// Adds a copy of `body` to the runner, under a name of the form "family/case".
template <class Body>
  requires std::invocable<Body&> && std::move_constructible<Body>
bool add_model(std::string name, Body body, std::vector<run_plan> runs = {run_plan{}}) {
  const auto kept = std::make_shared<Body>(std::move(body));
  detail::program subject = detail::erase_model(kept.get(), name);
  subject.create = [kept]() -> void* { return kept.get(); };
  detail::registry().push_back({std::move(name), std::move(subject), std::move(runs)});
  return true;
}

}  // namespace aqs::check

#define AQS_DETAIL_MODEL(body, name, ...)                                                   \
  static void body();                                                                       \
  [[maybe_unused]] static const bool AQS_DETAIL_JOIN(body, _is_added) =                     \
      ::aqs::check::add_model(name, [] { body(); }, {::aqs::check::run_plan{__VA_ARGS__}}); \
  static void body()

/// At namespace scope: AQS_MODEL("family/case") { ... }. Options in braces may follow the name.
#define AQS_MODEL(...) AQS_DETAIL_MODEL(AQS_DETAIL_JOIN(aqs_model_, __COUNTER__), __VA_ARGS__, )
