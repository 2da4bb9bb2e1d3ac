#pragma once

#include <aqs/check/moment.hpp>
#include <aqs/check/options.hpp>
#include <aqs/check/result.hpp>
#include <concepts>
#include <functional>
#include <string>
#include <typeinfo>

namespace aqs::check {

inline constexpr unsigned max_threads = 8;

/// A class with `void thread(unsigned index)`. It may also have:
///
///   void finally();                     // after every thread has ended
///   bool witness(const moment&) const;  // must hold after some step of some execution
///   bool witness() const;               // or at the end of some execution
///   void observe(const moment&);        // after each step, to keep notes in ordinary members
///   bool is_redundant(const moment&);   // after each step: true if a symmetry covers this execution
template <class T>
concept scenario = std::destructible<T> && requires(T& instance) { instance.thread(0U); };

namespace detail {

class referee;
class ordinary_runtime;

/// It is in aqs::instrument.
ordinary_runtime* instrumented_runtime() noexcept;

/// Null in a file that is not compiled for aqs::instrument. Each file has its own.
[[maybe_unused]] static ordinary_runtime* runtime_of_this_file() noexcept {
#ifdef AQS_INSTRUMENTED
  return instrumented_runtime();
#else
  return nullptr;
#endif
}

/// A scenario with its type erased, so that the search is compiled once.
struct program {
  std::string identity;
  unsigned threads = 0;
  std::function<void*()> create;
  void (*thread)(void*, unsigned) = nullptr;
  void (*finally)(void*) = nullptr;
  void (*destroy)(void*) = nullptr;
  void (*observe)(void*, const moment&) = nullptr;
  bool (*witness)(void*, const moment&) = nullptr;
  bool (*final_witness)(void*) = nullptr;
  bool (*is_redundant)(void*, const moment&) = nullptr;
  referee* judged_by = nullptr;
  /// Set, in place of the functions above, for a whole set of generated programs.
  std::function<result(const options&)> search_each;

  /// Set if its code is instrumented.
  ordinary_runtime* runtime = nullptr;
  /// It was given to model(), and so makes no sense without that.
  bool is_a_model = false;
  /// Where the variables are that it may have captured.
  const void* callers_frames = nullptr;
  std::size_t size_of_callers_frames = 0;
};

/// A trace finds the names of a scenario's members through this function's debug information.
template <scenario Scenario>
void destroy_scenario(void* self) {
  delete static_cast<Scenario*>(self);
}

template <scenario Scenario, unsigned Threads, std::copy_constructible... Args>
program erase(const Args&... args) {
  static_assert(Threads >= 1 && Threads <= max_threads, "a scenario has from 1 to 8 threads");
  program erased;
  erased.identity = typeid(Scenario).name();
  erased.threads = Threads;
  erased.create = [args...]() -> void* { return new Scenario(args...); };
  erased.thread = [](void* self, unsigned index) { static_cast<Scenario*>(self)->thread(index); };
  erased.destroy = &destroy_scenario<Scenario>;
  erased.runtime = runtime_of_this_file();
  if constexpr (requires(Scenario& s) { s.finally(); }) {
    erased.finally = [](void* self) { static_cast<Scenario*>(self)->finally(); };
  }
  if constexpr (requires(Scenario& s, const moment& now) { s.observe(now); }) {
    erased.observe = [](void* self, const moment& now) { static_cast<Scenario*>(self)->observe(now); };
  }
  if constexpr (requires(Scenario& s, const moment& now) { s.witness(now); }) {
    erased.witness = [](void* self, const moment& now) -> bool { return static_cast<Scenario*>(self)->witness(now); };
  } else if constexpr (requires(Scenario& s) { s.witness(); }) {
    erased.final_witness = [](void* self) -> bool { return static_cast<Scenario*>(self)->witness(); };
  }
  if constexpr (requires(Scenario& s, const moment& now) { s.is_redundant(now); }) {
    erased.is_redundant = [](void* self, const moment& now) -> bool {
      return static_cast<Scenario*>(self)->is_redundant(now);
    };
  }
  return erased;
}

result explore(const program& subject, const options& how);

}  // namespace detail

/// Runs `Threads` threads on a Scenario made from `args`, in every interleaving.
///
/// The search saves and restores the scenario, its heap and its threads' stacks. It cannot do so
/// for globals: a scenario may write results to them, but must not depend on what it wrote.
/// Under aqs::instrument globals are saved and restored too.
template <scenario Scenario, unsigned Threads, std::copy_constructible... Args>
[[nodiscard]] result explore(const options& how = {}, const Args&... args) {
  return detail::explore(detail::erase<Scenario, Threads>(args...), how);
}

}  // namespace aqs::check
