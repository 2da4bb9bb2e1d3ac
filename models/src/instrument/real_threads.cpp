#include "real_threads.hpp"

#include <aqs/check/explore.hpp>
#include <aqs/detail/on_exit.hpp>
#include <atomic>
#include <cerrno>
#include <new>

#include "runtime/modelled.hpp"

namespace aqs::check::detail {
namespace {

constinit std::atomic<unsigned> real_threads = 0;
constinit thread_local bool is_one_of_them = false;

struct real_task {
  void* (*body)(void*);
  void* argument;
};

void* run_counted(void* given) {
  const real_task task = *static_cast<real_task*>(given);
  delete static_cast<real_task*>(given);
  is_one_of_them = true;
  const aqs::detail::on_exit count_out([] { --real_threads; });
  return task.body(task.argument);
}

}  // namespace

// The checker has borrowed one for each of its fibers.
bool has_other_real_threads() noexcept { return real_threads > max_threads + (is_one_of_them ? 1 : 0); }

int modelled::create_real_thread(int (*create)(pthread_t*, const pthread_attr_t*, void* (*)(void*), void*),
                                 pthread_t* made, const pthread_attr_t* how, void* (*body)(void*),
                                 void* argument) noexcept {
  auto* const task = new (std::nothrow) real_task{body, argument};
  if (task == nullptr) return EAGAIN;
  ++real_threads;
  const int error = create(made, how, run_counted, task);
  if (error != 0) {
    --real_threads;
    delete task;
  }
  return error;
}

}  // namespace aqs::check::detail
