#include "crash_guard.hpp"

#include <array>
#include <cstdlib>
#include <exception>

#include "foreign_calls.hpp"
#include "machine/aside.hpp"
#include "machine/fiber.hpp"
#include "machine/machine.hpp"
#include "machine/onlooker.hpp"
#include "machine/ordinary_runtime.hpp"

namespace aqs::check::detail {
namespace {

constexpr std::array caught_signals{SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL};

std::array<struct sigaction, caught_signals.size()> previous_actions;
std::terminate_handler previous_terminate = nullptr;
ordinary_runtime* runtime = nullptr;

void restore_signals() noexcept {
  for (std::size_t i = 0; i < caught_signals.size(); ++i) ::sigaction(caught_signals[i], &previous_actions[i], nullptr);
}

void on_signal(int number, siginfo_t* info, void* context) {
  const unwatched meanwhile;
  auto& interrupted = *static_cast<ucontext_t*>(context);
  const fiber* const inside = fiber::running();
  if (number == SIGSEGV && heap::contains(address_of(info->si_addr)) && heap::reveal()) return;
  if (number == SIGSEGV && fiber::hides_any(address_of(info->si_addr)))
    return machine::active().page_in(address_of(info->si_addr));
  if (runtime != nullptr && runtime->handle_fault(interrupted, meanwhile.was_watched)) return;
  if (!is_in_the_scenario()) {
    restore_signals();
    static_cast<void>(std::raise(number));
    return;
  }
  machine& running = machine::active();
  if (number == SIGABRT) running.crash(verdict::assertion, "aborted, perhaps in assert()");
  if (number == SIGFPE || number == SIGILL) running.crash(verdict::assertion, "divided by zero or reached a trap");
  if (inside == nullptr) running.crash(verdict::error, "followed a bad pointer");
  if (inside->is_guard(address_of(info->si_addr)))
    running.crash(verdict::error, "overflowed its fiber stack of about 56 KiB");
  running.crash(verdict::use_after_free, "followed a null, freed or uninitialized pointer", "",
                instruction_of(interrupted) != address_of(info->si_addr));
}

[[noreturn]] void on_terminate() {
  if (is_in_the_scenario())
    machine::active().crash(verdict::assertion,
                            "called std::terminate, perhaps for an exception in a noexcept function");
  if (previous_terminate != nullptr) previous_terminate();
  std::abort();
}

}  // namespace

std::uintptr_t instruction_of([[maybe_unused]] const ucontext_t& interrupted) noexcept {
#if defined(__x86_64__)
  return static_cast<std::uintptr_t>(interrupted.uc_mcontext.gregs[REG_RIP]);
#elif defined(__aarch64__)
  return interrupted.uc_mcontext.pc;
#else
  return 0;
#endif
}

crash_guard::crash_guard(const program& subject) {
  runtime = subject.runtime;
  guard_foreign_calls();
  const stack_t own{.ss_sp = side_stack.data(), .ss_flags = 0, .ss_size = side_stack.size()};
  ::sigaltstack(&own, &previous_stack_);
  struct sigaction action{};
  action.sa_sigaction = on_signal;
  // The handler leaves by longjmp, which would leave a deferred signal blocked.
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER;
  for (std::size_t i = 0; i < caught_signals.size(); ++i) ::sigaction(caught_signals[i], &action, &previous_actions[i]);
  previous_terminate = std::set_terminate(on_terminate);
}

crash_guard::~crash_guard() {
  std::set_terminate(previous_terminate);
  restore_signals();
  ::sigaltstack(&previous_stack_, nullptr);
}

}  // namespace aqs::check::detail
