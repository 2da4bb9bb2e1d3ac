// A new frame's unused slots hold whatever earlier calls left there, which makes equal states
// differ. On x86-64, aqs::check compiles scenarios with -pg -mfentry, so that every function starts
// by calling this; it zeroes the stack that the function is about to use.
// Without it a search finds the same things, in two or three times as many states.
#if defined(__x86_64__)
__asm__(R"(
  .text
  .globl __fentry__
  .type __fentry__, @function
__fentry__:
  pxor %xmm15, %xmm15
  pop %r11
  .set offset, 16
  .rept 12
  movups %xmm15, -offset(%rsp)
  .set offset, offset + 16
  .endr
  push %r11
  ret
  .size __fentry__, . - __fentry__
)");
#endif
