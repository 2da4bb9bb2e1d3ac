#include "phases.hpp"

#include <string>

#include "ordinary_runtime.hpp"

namespace aqs::check::detail {

void phases::begin() {
  begin_phase(phase::constructing);
  if (!scene_.is_instrumented()) return;
  scene_.memory->synchronize(0);
  work_.of_the_runtime().start(0);
  work_.of_the_runtime().keep_time();
}

void phases::begin_phase(phase stage) {
  const unsigned count = stage == phase::running ? scene_.subject.threads : 1;
  scene_.shared.stage = stage;
  scene_.shared.unfinished = static_cast<std::uint8_t>(count);
  // With one thread left there is nothing stale to read, and no running thread to race with.
  if (!scene_.is_instrumented()) scene_.memory->synchronize(stage == phase::running ? (1U << count) - 1 : 0);
  for (unsigned thread = 0; thread < count; ++thread) {
    scene_.threads.make_ready(thread, operation::start);
    if (scene_.is_instrumented() && thread > 0) work_.of_the_runtime().start(thread);
  }
}

void phases::start_thread() {
  if (scene_.is_instrumented() && scene_.current == 0 && scene_.shared.stage == phase::finishing)
    work_.of_the_runtime().gather();
}

void phases::run_job() const {
  const program& subject = scene_.subject;
  const unsigned thread = scene_.current;
  if (thread >= subject.threads) return subject.runtime->run_spawned_thread();
  if (scene_.shared.stage == phase::constructing) {
    scene_.shared.instance = subject.create();
  } else if (scene_.shared.stage == phase::running) {
    subject.thread(scene_.shared.instance, thread);
    if (subject.runtime != nullptr && thread > 0) subject.runtime->end_thread();
  } else {
    if (subject.finally != nullptr) subject.finally(scene_.shared.instance);
    subject.destroy(scene_.shared.instance);
    if (subject.runtime != nullptr) subject.runtime->end_program();
  }
}

void phases::end_thread() {
  if (scene_.is_instrumented()) return end_instrumented_thread();
  if (scene_.shared.stage == phase::constructing) return begin_phase(phase::running);
  if (scene_.shared.stage == phase::finishing) return end_execution();

  scene_.blocks.end_thread(scene_.current);
  scene_.memory->end_thread(scene_.current);
  if (--scene_.shared.unfinished == 0 && scene_.threads.attached() == nullptr) end_the_threads();
}

void phases::end_instrumented_thread() {
  const unsigned thread = scene_.current;
  const phase stage = scene_.shared.stage;
  const bool is_of_the_phase = thread < scene_.subject.threads;
  work_.data().end_frames();
  if (thread > 0) work_.data().end_thread_locals();
  if (scene_.failed) return;
  if (is_of_the_phase && stage == phase::running) work_.of_the_runtime().leave();
  // The main thread goes on in the next phase.
  if (thread > 0 || stage == phase::finishing) {
    scene_.threads.own_record(thread) = {};
    scene_.blocks.hand_pools_on(thread);
    scene_.memory->end_thread(thread);
  }

  if (is_of_the_phase && --scene_.shared.unfinished == 0 && stage != phase::finishing)
    return stage == phase::constructing ? begin_phase(phase::running) : end_the_threads();
  for (unsigned other = 0; other < scene_.threads.size(); ++other) {
    if (!scene_.threads.has_finished(other)) return;
  }
  end_execution();
}

void phases::end_the_threads() {
  audience_.hear_that_threads_have_ended();
  begin_phase(phase::finishing);
}

void phases::end_execution() {
  scene_.shared.stage = phase::ended;
  const std::size_t left = scene_.is_instrumented() ? work_.data().leaks().size() : scene_.blocks.blocks().size();
  if (left > 0 && scene_.shared.process == shared_state{}.process)
    scene_.fail(verdict::leak, std::to_string(left) + " block(s) were never freed", false);
}

}  // namespace aqs::check::detail
