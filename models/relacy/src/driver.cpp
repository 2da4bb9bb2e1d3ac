#include "driver.hpp"

#include "execution.hpp"

// The driver needs these, and they come last because they define macros.
// clang-format off
#include <relacy/stdlib/mutex.hpp>
#include <relacy/stdlib/condition_variable.hpp>
#include <relacy/stdlib/semaphore.hpp>
#include <relacy/stdlib/event.hpp>
// clang-format on

namespace aqs::relacy::detail {
namespace {

// Relacy constructs its suite anew for each execution, and with no arguments.
const search* running_search = nullptr;
std::uint64_t witnessed = 0;
bool is_staged = false;

template <rl::thread_id_t Threads>
struct suite : rl::test_suite<suite<Threads>, Threads> {
  static void before() { current.begin(*running_search); }
  static void thread(unsigned index) { current.run_thread(index); }
  static void after() {
    current.end();
    witnessed += current.was_witnessed() ? 1U : 0U;
    is_staged = is_staged || current.was_staged();
  }
};

verdict verdict_of(rl::test_result_e result) {
  switch (result) {
    case rl::test_result_success: return witnessed > 0 ? verdict::passed : verdict::no_witness;
    case rl::test_result_user_assert_failed: return verdict::assertion;
    case rl::test_result_data_race: return verdict::data_race;
    case rl::test_result_access_to_freed_memory:
    case rl::test_result_double_free: return verdict::use_after_free;
    case rl::test_result_memory_leak:
    case rl::test_result_resource_leak: return verdict::leak;
    case rl::test_result_deadlock: return verdict::deadlock;
    case rl::test_result_livelock: return verdict::livelock;
    default: return verdict::error;
  }
}

}  // namespace

outcome simulate(const search& subject) {
  running_search = &subject;
  // Relacy's own streams, since what a standard one allocated would count as a leak.
  rl::ostringstream log;
  rl::ostringstream progress;
  rl::test_params params;
  params.output_stream = &log;
  params.progress_stream = &progress;
  params.search_type = subject.how.scheduler;
  params.iteration_count = params.context_bound = subject.how.limit;
  static_assert(max_threads == 3);
  subject.what.threads == 2 ? rl::simulate<suite<2>>(params) : rl::simulate<suite<3>>(params);
  return {verdict_of(params.test_result), params.stop_iteration, witnessed, is_staged || current.was_staged(),
          std::string(log.view())};
}

}  // namespace aqs::relacy::detail
