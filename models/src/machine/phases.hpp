// Takes a scenario from its constructor through its threads to its destructor.
//
// The threads that an instrumented program starts belong to no phase, and its execution ends with the last of them.
#pragma once

#include "audience.hpp"
#include "operations.hpp"
#include "scene.hpp"

namespace aqs::check::detail {

class phases {
 public:
  phases(scene& acted_on, operations& work, audience& watchers) : scene_(acted_on), work_(work), audience_(watchers) {}

  void begin();
  /// Call it at the current thread's first step in a phase.
  void start_thread();
  /// Inside the current thread's fiber: all that it has to do in this phase.
  void run_job() const;
  /// Call it when that is done.
  void end_thread();
  void end_the_threads();

 private:
  void begin_phase(phase stage);
  void end_instrumented_thread();
  void end_execution();

  scene& scene_;
  operations& work_;
  audience& audience_;
};

}  // namespace aqs::check::detail
