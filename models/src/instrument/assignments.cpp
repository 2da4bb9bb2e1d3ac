#include "assignments.hpp"

#include <algorithm>
#include <bit>
#include <concepts>
#include <initializer_list>
#include <vector>

#include "detours.hpp"
#include "image/frame_layout.hpp"
#include "probes.hpp"

namespace aqs::check::detail {

extern "C" void* __wrap_memmove(void* to, const void* from, std::size_t size);

namespace {

/// Whether it reports a write of that size and a read, and otherwise at most calls memcpy().
bool copies_in_one_piece(std::span<const instruction> body, std::size_t size) {
  std::vector<const instruction*> branches;
  for (const instruction& each : body) {
    if (each.is_a_branch() && !each.calls("memcpy") && !each.calls("__wrap_memcpy")) branches.push_back(&each);
  }
  if (branches.size() != 3 || !branches[1]->callee || !branches[1]->callee->name.starts_with("__tsan_read"))
    return false;
  const auto gives_the_size = [size](const instruction& each) {
    return each.whole.mnemonic == ZYDIS_MNEMONIC_MOV && each.operands[1].type == ZYDIS_OPERAND_TYPE_IMMEDIATE &&
           each.operands[1].imm.value.u == size;
  };
  return branches[0]->calls("__tsan_write" + std::to_string(size)) ||
         (branches[0]->calls("__tsan_write_range") && std::any_of(body.data(), branches[0], gives_the_size));
}

template <std::integral Number>
void append(std::vector<std::byte>& code, std::initializer_list<unsigned char> opcode, Number operand) {
  for (const unsigned char each : opcode) code.push_back(std::byte{each});
  for (const std::byte each : std::as_bytes(std::span(&operand, 1))) code.push_back(each);
}

std::vector<std::byte> call_of_memmove(const local& to, const local& from, std::size_t size) {
  const auto offset_of = [](const local& each) {
    return static_cast<std::int32_t>(each.place.start - nominal_frame_pointer);
  };
  std::vector<std::byte> code;
  append(code, {0x48, 0x8b, 0xbd}, offset_of(to));                             // mov rdi, [rbp + …]
  append(code, {0x48, 0x8b, 0xb5}, offset_of(from));                           // mov rsi, [rbp + …]
  append(code, {0xba}, static_cast<std::uint32_t>(size));                      // mov edx, …
  append(code, {0x48, 0xb8}, std::bit_cast<std::uintptr_t>(&__wrap_memmove));  // mov rax, …
  append(code, {0xff}, std::uint8_t{0xd0});                                    // call rax
  return code;
}

}  // namespace

bool mend_trivial_assignment(std::string_view plain_name, std::span<const instruction> body) {
  const std::uintptr_t start = body.front().address;
  if (!plain_name.ends_with("::operator=") || is_compiled_by_clang(start)) return false;
  const std::vector<local> given = layout_of(start).value_or(scope{}).variables;
  const std::optional<die> type = given.size() == 2 ? given[0].type.type() : std::nullopt;
  if (!type || size_of_data(*type) == type->size() || !copies_in_one_piece(body, type->size())) return false;

  // The instruction before it fetches the result.
  const auto exit = std::ranges::find_if(body, [](const instruction& each) { return each.calls("__tsan_func_exit"); });
  std::vector<std::byte> code = call_of_memmove(given[0], given[1], size_of_data(*type));
  if (exit == body.end() || start + code.size() + detours::length_of_a_jump > exit[-1].address) return false;
  for (const std::byte each : detours::jump_between(start + code.size(), exit[-1].address)) code.push_back(each);
  probes::overwrite(start, code);
  return true;
}

}  // namespace aqs::check::detail
