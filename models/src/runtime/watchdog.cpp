#include "watchdog.hpp"

#include <dlfcn.h>
#include <link.h>
#include <ucontext.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <span>
#include <stdexcept>

#include "crash_guard.hpp"
#include "foreign_calls.hpp"
#include "machine/aside.hpp"
#include "machine/fiber.hpp"
#include "machine/machine.hpp"
#include "machine/onlooker.hpp"
#include "machine/time_limit.hpp"

namespace aqs::check::detail {
namespace {

using namespace std::chrono_literals;

/// Programs ignore it by default, and debuggers pass it on in silence.
constexpr int tick_signal = SIGURG;
constexpr std::chrono::nanoseconds tick = 25ms;
constexpr std::chrono::nanoseconds hurried_tick = 500us;

// Counted in ticks and not in time, so that a process which was stopped or starved is not blamed.
constexpr unsigned patience_past_the_limit = 8;
constexpr unsigned patience_if_blocked = 80;
constexpr unsigned patience_if_busy = 400;
/// To leave the C library in the middle of a call may leave its heap broken, so it is given this many more looks.
constexpr unsigned tries_to_leave_libc = 400;

struct code_range {
  std::uintptr_t start = 0;
  std::uintptr_t size = 0;
};

struct vigil {
  timer_t timer{};
  code_range libc;
  bool has_limit = false;
  std::chrono::duration<double> end{};
  std::uint64_t resumptions = 0;
  unsigned ticks = 0;
  unsigned tries = 0;
  std::chrono::nanoseconds processor_time{};
};

vigil current;

std::chrono::nanoseconds read_clock(clockid_t which) noexcept {
  timespec now{};
  read_real_clock(which, &now);
  return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
}

void arm(std::chrono::nanoseconds first) noexcept {
  const itimerspec times{.it_interval = {0, tick.count()}, .it_value = {0, first.count()}};
  ::timer_settime(current.timer, 0, &times, nullptr);
}

code_range find_libc() {
  code_range found{address_of(::dlsym(RTLD_NEXT, "malloc")), 0};
  const auto narrow = [](dl_phdr_info* object, std::size_t /*size*/, void* data) {
    code_range& range = *static_cast<code_range*>(data);
    for (const auto& segment : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
      const std::uintptr_t start = object->dlpi_addr + segment.p_vaddr;
      if (segment.p_type == PT_LOAD && range.start - start < segment.p_memsz)
        return range = {start, segment.p_memsz}, 1;
    }
    return 0;
  };
  ::dl_iterate_phdr(narrow, &found);
  return found;
}

bool is_in_libc(const ucontext_t& interrupted) noexcept {
  return instruction_of(interrupted) - current.libc.start < current.libc.size;
}

void look_at_the_scenario(const ucontext_t& interrupted) noexcept {
  const std::chrono::nanoseconds spent = read_clock(CLOCK_THREAD_CPUTIME_ID);
  const std::uint64_t resumptions = fiber::resumptions() + onlooker::calls();
  if (!is_in_the_scenario() || resumptions != current.resumptions) {
    current.resumptions = resumptions;
    current.processor_time = spent;
    current.ticks = current.tries = 0;
    return;
  }
  if (current.tries == 0) ++current.ticks;
  const bool is_blocked = spent - current.processor_time < current.ticks * tick / 20;
  const unsigned patience = is_blocked ? patience_if_blocked : patience_if_busy;
  if (current.ticks < (time_limit::is_up() ? patience_past_the_limit : patience)) return;
  if (!is_blocked && is_in_libc(interrupted) && ++current.tries < tries_to_leave_libc) return arm(hurried_tick);

  machine& running = machine::active();
  if (onlooker::is_running()) running.crash(verdict::error, "does not return. It must not wait for a thread");
  if (is_blocked) {
    running.crash(verdict::error,
                  "blocks in the system, as on a real lock, where no other thread of the scenario can run. Use "
                  "aqs::basic_mutex<aqs::check::platform> and the like, and yield() for a sleep");
  }
  const bool may_be_working = current.ticks < patience && running.has_used_the_checker(running.now().current);
  running.crash(may_be_working ? verdict::incomplete : verdict::error,
                may_be_working ? "reached the time limit in a loop" : "stays in a loop",
                " that never calls the checker, where no other thread can run. If it waits on a std::atomic, use "
                "aqs::check::atomic and yield()");
}

void on_tick(int /*number*/, siginfo_t* cause, void* context) {
  if (cause->si_code != SI_TIMER) return;
  const unwatched meanwhile;
  const int saved = errno;
  if (current.has_limit && read_clock(CLOCK_MONOTONIC) >= current.end) time_limit::set(true);
  look_at_the_scenario(*static_cast<const ucontext_t*>(context));
  errno = saved;
}

}  // namespace

watchdog::watchdog(std::chrono::duration<double> limit) {
  static const code_range libc = find_libc();
  sigevent event{};
  event.sigev_notify = SIGEV_THREAD_ID;
  event.sigev_signo = tick_signal;
  event._sigev_un._tid = ::gettid();
  if (::timer_create(CLOCK_MONOTONIC, &event, &timer_) != 0)
    throw std::invalid_argument("the system has no timer to spare, so a scenario that hangs could not be stopped");
  current = {.timer = timer_, .libc = libc, .has_limit = limit.count() > 0, .end = read_clock(CLOCK_MONOTONIC) + limit};

  struct sigaction action{};
  action.sa_sigaction = on_tick;
  // The handler may leave by longjmp, which would leave a deferred signal blocked.
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART;
  ::sigaction(tick_signal, &action, &previous_action_);
  sigset_t own{};
  ::sigemptyset(&own);
  ::sigaddset(&own, tick_signal);
  ::pthread_sigmask(SIG_UNBLOCK, &own, &previous_mask_);
  arm(tick);
}

watchdog::~watchdog() {
  ::timer_delete(timer_);
  ::pthread_sigmask(SIG_SETMASK, &previous_mask_, nullptr);
  ::sigaction(tick_signal, &previous_action_, nullptr);
  time_limit::set(false);
}

}  // namespace aqs::check::detail
