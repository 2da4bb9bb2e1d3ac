#include "detours.hpp"

#include <sys/mman.h>

#include <array>
#include <bit>
#include <cstring>
#include <limits>
#include <vector>

#include "common/bytes.hpp"
#include "registers.hpp"

namespace aqs::check::detail::detours {

extern "C" void aqs_check_interlude();

// On the stack it finds the function to call, the address to go back to, and the 128 bytes that a leaf may be using.
__asm__(R"(
  .text
  .type aqs_check_interlude, @function
aqs_check_interlude:
  .cfi_startproc
  .cfi_signal_frame
  .cfi_def_cfa_offset 144
  .cfi_offset %rip, -136
  pushfq
  push %rbp
  mov %rsp, %rbp
  .cfi_def_cfa %rbp, 160
  .cfi_offset %rbp, -160
  .irp name, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11
  push %\name
  .endr
  sub $2688, %rsp
  and $-64, %rsp
  cld
  mov %rsp, %rdi
  mov $336, %ecx
  xor %eax, %eax
  rep stosq
  mov $0xe7, %eax
  xor %edx, %edx
  xsave (%rsp)
  emms
  call *16(%rbp)
  mov $0xe7, %eax
  xor %edx, %edx
  xrstor (%rsp)
  lea -72(%rbp), %rsp
  .irp name, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
  pop %\name
  .endr
  pop %rbp
  popfq
  lea 8(%rsp), %rsp
  ret $128
  .cfi_endproc
  .size aqs_check_interlude, . - aqs_check_interlude
)");

namespace {

/// Room for an instruction and two jumps.
struct slot {
  std::array<std::byte, 32> code;
  std::uintptr_t original;
};

/// It must be within reach of what its instructions mention by distance.
struct area {
  static constexpr std::size_t size = std::size_t{1} << 20U;
  static constexpr std::uintptr_t reach = std::uintptr_t{1} << 30U;

  std::uintptr_t start;
  std::size_t used = 0;
};

constinit std::array<area, 64> areas{};

slot* slot_near(std::uintptr_t address) {
  for (area& each : areas) {
    // Below a module the addresses are free, unless it is at the very bottom.
    for (std::uintptr_t away = area::reach / 4; each.start == 0 && away < area::reach; away += area::size) {
      const std::uintptr_t wanted = (address > area::reach ? address - away : address + away) / area::size * area::size;
      if (::mmap(pointer_to(wanted), area::size, PROT_READ | PROT_WRITE | PROT_EXEC,
                 MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0) == pointer_to(wanted))
        each.start = wanted;
    }
    if (each.start == 0) break;
    if (each.start - address + area::reach < 2 * area::reach && (each.used + 1) * sizeof(slot) <= area::size)
      return static_cast<slot*>(pointer_to(each.start)) + each.used++;
  }
  return nullptr;
}

void put_distance(std::byte* field, const std::byte* end_of_instruction, std::uintptr_t target) noexcept {
  const auto distance = static_cast<std::int32_t>(target - address_of(end_of_instruction));
  std::memcpy(field, &distance, sizeof(distance));
}

constexpr std::size_t length_of_a_jump = 5;

std::byte* put_jump(std::byte* at, std::uintptr_t target) noexcept {
  *at = std::byte{0xe9};
  put_distance(at + 1, at + length_of_a_jump, target);
  return at + length_of_a_jump;
}

void push(ucontext_t& interrupted, std::uintptr_t value) noexcept {
  greg_t& top = interrupted.uc_mcontext.gregs[REG_RSP];
  *static_cast<std::uintptr_t*>(pointer_to(static_cast<std::uintptr_t>(top) - sizeof(value))) = value;
  top -= greg_t{sizeof(value)};
}

void go_to(ucontext_t& interrupted, std::uintptr_t address) noexcept {
  interrupted.uc_mcontext.gregs[REG_RIP] = static_cast<greg_t>(address);
}

}  // namespace

std::uintptr_t make(const instruction& original) {
  slot* const room = slot_near(original.address);
  if (room == nullptr) return 0;
  room->original = original.address;
  std::byte* const copy = room->code.data();
  std::byte* const end = copy + original.whole.length;
  std::memcpy(copy, pointer_to(original.address), original.whole.length);
  std::byte* const after_the_way_back = put_jump(end, original.next());
  for (const ZydisDecodedOperand& operand : original.visible_operands()) {
    const std::uintptr_t target = original.target_of(operand);
    if (target == 0) continue;
    if (operand.type == ZYDIS_OPERAND_TYPE_MEMORY) {
      put_distance(copy + original.whole.raw.disp.offset, end, target);
    } else {
      // A branch, perhaps of short reach. It now skips the way back, and comes to a jump.
      const auto& field = original.whole.raw.imm[0];
      std::memcpy(copy + field.offset, &length_of_a_jump, field.size / std::numeric_limits<unsigned char>::digits);
      put_jump(after_the_way_back, target);
    }
  }
  return address_of(copy);
}

std::uintptr_t original_of(std::uintptr_t address) noexcept {
  for (const area& each : areas) {
    const std::size_t index = (address - each.start) / sizeof(slot);
    if (index < each.used) return static_cast<const slot*>(pointer_to(each.start))[index].original;
  }
  return 0;
}

// A call is made here, since an unwinder must find the true address to return to.
void take(const instruction& original, std::uintptr_t copy, ucontext_t& interrupted) noexcept {
  if (!original.is_a_call()) return go_to(interrupted, copy);
  const std::uintptr_t destination = registers(interrupted).destination_of(original);
  push(interrupted, original.next());
  go_to(interrupted, destination);
}

void call_first(void (*pause)(), ucontext_t& interrupted) noexcept {
  constexpr greg_t red_zone = 128;
  interrupted.uc_mcontext.gregs[REG_RSP] -= red_zone;
  push(interrupted, static_cast<std::uintptr_t>(interrupted.uc_mcontext.gregs[REG_RIP]));
  push(interrupted, std::bit_cast<std::uintptr_t>(pause));
  go_to(interrupted, std::bit_cast<std::uintptr_t>(&aqs_check_interlude));
}

}  // namespace aqs::check::detail::detours
