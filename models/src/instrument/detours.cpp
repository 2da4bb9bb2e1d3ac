#include "detours.hpp"

#include <sys/mman.h>

#include <array>
#include <bit>
#include <cstring>
#include <limits>
#include <vector>

#include "common/bytes.hpp"
#include "interludes.hpp"
#include "registers.hpp"

namespace aqs::check::detail::detours {

namespace {

/// Room for a look, an instruction and two jumps.
struct slot {
  std::array<std::byte, 48> code;
  std::uintptr_t original;
  void (*look)();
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

std::byte* put_jump(std::byte* at, std::uintptr_t target) noexcept {
  *at = std::byte{0xe9};
  put_distance(at + 1, at + length_of_a_jump, target);
  return at + length_of_a_jump;
}

/// `what` picks one of the instructions with the opcode ff.
std::byte* put_use_of_a_word(std::byte* at, std::byte what, std::uintptr_t word) noexcept {
  constexpr std::size_t length = 6;
  at[0] = std::byte{0xff};
  at[1] = what;
  put_distance(at + 2, at + length, word);
  return at + length;
}

std::byte* put_look(slot& room) noexcept {
  constexpr std::byte push{0x35};
  constexpr std::byte call{0x15};
  room.look = interludes::look;
  std::byte* const next = put_use_of_a_word(room.code.data(), push, address_of(&room.original));
  return put_use_of_a_word(next, call, std::bit_cast<std::uintptr_t>(&room.look));
}

}  // namespace

std::uintptr_t make(const instruction& original, std::uintptr_t then, bool looks_first) {
  slot* const room = slot_near(original.address);
  if (room == nullptr) return 0;
  room->original = original.address;
  std::byte* const copy = looks_first ? put_look(*room) : room->code.data();
  std::byte* const end = copy + original.whole.length;
  std::memcpy(copy, original.bytes.data(), original.whole.length);
  std::byte* const after_the_way_back = put_jump(end, then);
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
  return address_of(room->code.data());
}

jump jump_between(std::uintptr_t from, std::uintptr_t to) noexcept {
  jump made{};
  put_jump(made.data(), to - from + address_of(made.data()));
  return made;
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
  if (original.is_a_call())
    return interludes::call(registers(interrupted.uc_mcontext.gregs).destination_of(original), original.next(),
                            interrupted);
  interrupted.uc_mcontext.gregs[REG_RIP] = static_cast<greg_t>(copy);
}

}  // namespace aqs::check::detail::detours
