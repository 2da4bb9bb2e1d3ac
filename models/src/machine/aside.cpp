#include "aside.hpp"

#include "fiber.hpp"

namespace aqs::check::detail {

constinit thread_local bool is_watched = false;
alignas(64) [[gnu::used]] constinit decltype(side_stack) side_stack{};

[[gnu::used]] std::uint64_t run_errand(std::uintptr_t first, std::uintptr_t second, std::uintptr_t third,
                                       errand job) noexcept {
  const unwatched meanwhile;
  fiber* const inside = fiber::set_running(nullptr);
  const std::uint64_t result = job(first, second, third);
  fiber::set_running(inside);
  return result;
}

#if defined(__x86_64__)

// The frame pointer lets an unwinder find its way back to the fiber's stack. Scratch registers come back zero. A
// caller that is on the side stack already, such as an errand that fails the execution, goes on below its frames.
static_assert(sizeof(side_stack) == 0x200000);
__asm__(R"(
  .text
  .globl aqs_check_aside
  .type aqs_check_aside, @function
aqs_check_aside:
  .cfi_startproc
  push %rbp
  .cfi_def_cfa_offset 16
  .cfi_offset %rbp, -16
  mov %rsp, %rbp
  .cfi_def_cfa_register %rbp
  lea aqs_check_side_stack+0x200000(%rip), %rax
  mov %rax, %r11
  sub %rsp, %r11
  cmp $0x200000, %r11
  cmovae %rax, %rsp
  call aqs_check_run_errand@PLT
  .irp name, ecx, edx, esi, edi, r8d, r9d, r10d, r11d
  xor %\name, %\name
  .endr
  leave
  .cfi_def_cfa %rsp, 8
  ret
  .cfi_endproc
  .size aqs_check_aside, . - aqs_check_aside
)");

#else

std::uint64_t aside(std::uintptr_t first, std::uintptr_t second, std::uintptr_t third, errand job) noexcept {
  return run_errand(first, second, third, job);
}

#endif

}  // namespace aqs::check::detail
