#include "interludes.hpp"

#include <bit>

#include "common/bytes.hpp"

namespace aqs::check::detail::interludes {

void breathe_below_the_red_zone() __asm__("aqs_check_breathe_below_the_red_zone");

// The registers are pushed in the layout of a gregset_t. To an unwinder each of these is a signal's frame, so that the
// instruction which has yet to run is the one that a trace cites.
__asm__(R"(
  .macro call_and_keep_all function, above, wipe
  push 8(%rbp)
  push \above-8(%rbp)
  push %rax
  .irp name, rcx, rax, rdx, rbx
  push %\name
  .endr
  push (%rbp)
  .irp name, rsi, rdi, r15, r14, r13, r12, r11, r10, r9, r8
  push %\name
  .endr
  lea \above(%rbp), %rax
  mov %rax, 120(%rsp)
  mov %rsp, %rbx
  sub $2688, %rsp
  and $-64, %rsp
  cld
  .if \wipe
  mov %rsp, %rdi
  mov $336, %ecx
  xor %eax, %eax
  rep stosq
  .endif
  mov $0xe7, %eax
  xor %edx, %edx
  xsave (%rsp)
  emms
  mov %rbx, %rdi
  call \function@PLT
  mov %eax, %ecx
  mov $0xe7, %eax
  xor %edx, %edx
  xrstor (%rsp)
  test %cl, %cl
  mov %rbx, %rsp
  .irp name, r8, r9, r10, r11, r12, r13, r14, r15, rdi, rsi, rax, rbx, rdx, rax, rcx
  pop %\name
  .endr
  .endm

  .macro begin_interlude name, above
  .globl \name
  .hidden \name
  .type \name, @function
\name:
  .cfi_startproc
  .cfi_signal_frame
  pushfq
  push %rbp
  mov %rsp, %rbp
  .cfi_def_cfa %rbp, \above
  .cfi_offset %rbp, -\above
  .endm

  .macro end_interlude name, arguments
  leave
  popfq
  movq $0, -8(%rsp)
  ret $\arguments
  .cfi_endproc
  .size \name, . - \name
  .endm

  .local aqs_check_stack_for_looks
  .comm aqs_check_stack_for_looks, 0x100000, 64
  .text

  begin_interlude aqs_check_look, 32
  push %rax
  mov _ZN3aqs5check6detail10is_watchedE@gottpoff(%rip), %rax
  cmpb $0, %fs:(%rax)
  pop %rax
  movq $0, -8(%rsp)
  je 1f
  lea aqs_check_stack_for_looks+0x100000(%rip), %rsp
  call_and_keep_all aqs_check_look_ahead, 32, 0
  jz 1f
  mov %rbp, %rsp
  call_and_keep_all _ZN3aqs5check6detail7breatheEv, 32, 1
1:
  end_interlude aqs_check_look, 8

  begin_interlude aqs_check_breathe_below_the_red_zone, 152
  .cfi_offset %rip, -136
  call_and_keep_all _ZN3aqs5check6detail7breatheEv, 152, 1
  end_interlude aqs_check_breathe_below_the_red_zone, 128
)");

void breathe_first(ucontext_t& interrupted) noexcept {
  constexpr greg_t red_zone = 128;
  interrupted.uc_mcontext.gregs[REG_RSP] -= red_zone;
  call(std::bit_cast<std::uintptr_t>(&breathe_below_the_red_zone),
       static_cast<std::uintptr_t>(interrupted.uc_mcontext.gregs[REG_RIP]), interrupted);
}

void call(std::uintptr_t function, std::uintptr_t way_back, ucontext_t& interrupted) noexcept {
  greg_t& top = interrupted.uc_mcontext.gregs[REG_RSP];
  top -= greg_t{sizeof(way_back)};
  *static_cast<std::uintptr_t*>(pointer_to(static_cast<std::uintptr_t>(top))) = way_back;
  interrupted.uc_mcontext.gregs[REG_RIP] = static_cast<greg_t>(function);
}

}  // namespace aqs::check::detail::interludes
