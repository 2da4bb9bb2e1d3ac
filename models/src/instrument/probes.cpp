#include "probes.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <aqs/detail/native/undisturbed.hpp>
#include <set>
#include <stdexcept>
#include <unordered_map>
#include <vector>

#include "detours.hpp"
#include "interludes.hpp"
#include "runtime/crash_guard.hpp"
#include "stand_in.hpp"

namespace aqs::check::detail::probes {
namespace {

/// hlt, which a program may not run.
constexpr std::byte faulting{0xf4};

struct probe {
  instruction at;
  std::uintptr_t copy;
  std::vector<action> looks;
};

std::unordered_map<std::uintptr_t, probe>& all_probes() {
  static std::unordered_map<std::uintptr_t, probe> all;
  return all;
}

/// A byte of code that is another while a search lasts.
struct change {
  std::byte original;
  std::byte armed;
};

std::unordered_map<std::uintptr_t, change>& all_changes() {
  static std::unordered_map<std::uintptr_t, change> all;
  return all;
}

/// The pages of code that can be written to just now.
std::set<std::uintptr_t>& open_pages() {
  static std::set<std::uintptr_t> all;
  return all;
}

bool is_time_to_breathe = false;
constinit thread_local bool is_looking = false;

bool protect(std::uintptr_t page, int rights) noexcept {
  return ::mprotect(pointer_to(page), 1, PROT_READ | PROT_EXEC | rights) == 0;
}

bool put(std::uintptr_t address, std::byte value) {
  const auto size = static_cast<std::size_t>(::sysconf(_SC_PAGESIZE));
  const std::uintptr_t page = address / size * size;
  if (!open_pages().contains(page) && !protect(page, PROT_WRITE)) return false;
  open_pages().insert(page);
  *static_cast<volatile std::byte*>(pointer_to(address)) = value;
  return true;
}

bool replace(std::uintptr_t address, std::byte value) {
  const change none{*static_cast<const std::byte*>(pointer_to(address)), {}};
  all_changes().try_emplace(address, none).first->second.armed = value;
  return put(address, value);
}

bool is_forbidden_by_the_system = false;

void refuse_if_forbidden() {
  if (!is_forbidden_by_the_system) return;
  throw std::invalid_argument(
      "the system does not let the checker change the program's code, which it must to watch it");
}

/// Gives whether it is time to breathe.
std::uint64_t look(std::uintptr_t saved, std::uintptr_t /*unused*/, std::uintptr_t /*unused*/) {
  const aqs::detail::errno_kept unchanged;
  const auto* const values = static_cast<const greg_t*>(pointer_to(saved));
  const probe& found = all_probes().at(static_cast<std::uintptr_t>(values[REG_RIP]));
  is_time_to_breathe = false;
  is_looking = true;
  for (const action& each : found.looks) each(found.at, registers(values));
  is_looking = false;
  return is_time_to_breathe ? 1 : 0;
}

/// Has the thread run copies of the instructions, each after its look.
void jump_over(std::span<const instruction> run) {
  std::uintptr_t way = run.back().next();
  for (std::size_t left = run.size(); left > 0 && way != 0; --left)
    way = detours::make(run[left - 1], way, all_probes().contains(run[left - 1].address));
  if (way == 0) return;
  std::uintptr_t address = run.front().address;
  for (const std::byte each : detours::jump_between(address, way)) replace(address++, each);
}

/// If the execution fails, this does not return.
void access(extent used, use how, bool is_an_end) {
  const bool was_looking = std::exchange(is_looking, false);
  is_time_to_breathe |= machine::active().access(used, how, is_an_end);
  is_looking = was_looking;
}

}  // namespace

void add(const instruction& at, action look) {
  auto found = all_probes().find(at.address);
  if (found == all_probes().end()) {
    const std::uintptr_t copy = detours::make(at, at.next(), false);
    found = all_probes().emplace(at.address, probe{at, copy, {}}).first;
    if (copy == 0 || !replace(at.address, faulting)) {
      is_forbidden_by_the_system = true;
      stop(verdict::error, "runs code that the system does not let the checker change, which it must to watch it");
    }
  }
  found->second.looks.push_back(std::move(look));
}

// A jump is longer than most instructions. It may cover those that follow, if nothing else leads to them.
void turn_into_jumps(std::span<const instruction> function) {
  const std::set<std::uintptr_t> labels = labels_of(function);
  const bool knows_all_labels = std::ranges::none_of(function, [](const instruction& each) {
    return !each.is_a_call() && (each.callee || each.goes_through_a_pointer());
  });
  const auto can_be_covered = [&](const instruction& each) {
    return knows_all_labels && !labels.contains(each.address) && each.falls_through();
  };
  for (auto first = function.begin(); first != function.end();) {
    auto last = first + 1;
    const auto has_room = [&] { return last[-1].next() - first->address >= detours::length_of_a_jump; };
    const bool is_wanted = all_probes().contains(first->address) && first->falls_through();
    while (is_wanted && !has_room() && last != function.end() && can_be_covered(*last)) ++last;
    if (is_wanted && has_room()) jump_over({first, last});
    first = last;
  }
}

action refusal(std::string complaint) {
  return [complaint = std::move(complaint)](const instruction& /*at*/, const registers& /*now*/) {
    stop(verdict::error, complaint.c_str());
  };
}

void check(extent used, use how) { access(used, how, false); }
void check_end(extent used) { access(used, use::write, true); }

void stop(verdict kind, const char* message, const char* detail) noexcept {
  is_looking = false;
  fiber::set_running(&fiber::at(machine::active().now().current));
  stop_with(kind, message, detail);
}

void arm() {
  refuse_if_forbidden();
  for (const auto& [address, each] : all_changes()) put(address, each.armed);
}

void disarm() noexcept {
  for (const auto& [address, each] : all_changes()) put(address, each.original);
  for (const std::uintptr_t page : std::exchange(open_pages(), {})) protect(page, 0);
}

bool handle_fault(ucontext_t& interrupted, bool was_watched) noexcept {
  const auto found = all_probes().find(instruction_of(interrupted));
  if (found == all_probes().end()) {
    if (const std::uintptr_t original = detours::original_of(instruction_of(interrupted)); original != 0)
      interrupted.uc_mcontext.gregs[REG_RIP] = static_cast<greg_t>(original);
    // A look follows the program's pointers.
    const auto address = static_cast<std::uintptr_t>(interrupted.uc_mcontext.gregs[REG_CR2]);
    if (is_looking && !heap::contains(address) && !fiber::hides_any(address))
      stop(verdict::use_after_free, "followed a null, freed or uninitialized pointer");
    return false;
  }
  if (was_watched && interludes::look_ahead(interrupted.uc_mcontext.gregs))
    return interludes::breathe_first(interrupted), true;
  detours::take(found->second.at, found->second.copy, interrupted);
  return true;
}

}  // namespace aqs::check::detail::probes

[[gnu::used]] bool aqs::check::detail::interludes::look_ahead(const greg_t* registers) noexcept {
  return run_errand(address_of(registers), 0, 0, probes::look) != 0;
}
