#include "borrowed_thread.hpp"

#include <pthread.h>
#include <semaphore.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <unistd.h>

#include <aqs/check/explore.hpp>
#include <array>
#include <csignal>
#include <stdexcept>

#include "common/pages.hpp"

#if defined(__x86_64__)
#include <asm/hwcap2.h>
#include <asm/prctl.h>
#include <sys/syscall.h>
#endif

namespace aqs::check::detail {
namespace {

/// The C library takes the thread-local variables from this too.
constexpr std::size_t memory_size = std::size_t{16} << 20U;

std::array<const borrowed_thread*, max_threads> all_borrowed{};

struct loan {
  borrowed_thread* to = nullptr;
  sem_t is_made{};
};

}  // namespace

const borrowed_thread& borrowed_thread::at(unsigned index) {
  if (all_borrowed.at(index) == nullptr) all_borrowed.at(index) = new borrowed_thread(index);
  return *all_borrowed.at(index);
}

const borrowed_thread* borrowed_thread::holding(std::uintptr_t address) noexcept {
  for (const borrowed_thread* const each : all_borrowed) {
    if (each != nullptr && each->memory_.holds(address)) return each;
  }
  return nullptr;
}

// With a stack of the C library's, the child of a fork would give that memory to its next thread.
borrowed_thread::borrowed_thread(unsigned index) : index_(index) {
  void* const pages = map_at(usual_place::thread_locals, index * memory_size, memory_size);
  memory_ = {address_of(pages), memory_size};

  sigset_t every_signal{};
  ::sigfillset(&every_signal);
  pthread_attr_t how{};
  ::pthread_attr_init(&how);
  ::pthread_attr_setstack(&how, pages, memory_size);
  ::pthread_attr_setsigmask_np(&how, &every_signal);
  // The thread may still be in sem_post() when this function returns.
  static std::array<loan, max_threads> loans;
  loan& asked = loans.at(index);
  asked.to = this;
  ::sem_init(&asked.is_made, 0, 0);
  pthread_t made{};
  const int error = ::pthread_create(&made, &how, lend, &asked);
  ::pthread_attr_destroy(&how);
  if (error != 0) {
    ::munmap(pages, memory_size);
    throw std::invalid_argument(
        "the system will not start a thread, which the checker needs for thread_local variables");
  }
  while (::sem_wait(&asked.is_made) != 0) {
  }
}

void* borrowed_thread::lend(void* start) {
  loan& asked = *static_cast<loan*>(start);
  asked.to->pointer_ = address_of(__builtin_thread_pointer());
  asked.to->variables_ = own_thread_local_blocks();
  ::sem_post(&asked.is_made);
  for (;;) ::pause();
}

std::uintptr_t borrowed_thread::set_pointer([[maybe_unused]] std::uintptr_t pointer) noexcept {
  std::uintptr_t before = 0;
#if defined(__x86_64__)
  static const bool has_an_instruction = (::getauxval(AT_HWCAP2) & HWCAP2_FSGSBASE) != 0;
  __asm__ volatile("mov %%fs:0, %0" : "=r"(before));
  if (has_an_instruction) {
    __asm__ volatile("wrfsbase %0" : : "r"(pointer) : "memory");
  } else {
    ::syscall(SYS_arch_prctl, ARCH_SET_FS, pointer);
  }
#endif
  return before;
}

}  // namespace aqs::check::detail
