#include "probes.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <aqs/detail/native/undisturbed.hpp>
#include <map>
#include <set>
#include <stdexcept>
#include <vector>

#include "detours.hpp"
#include "runtime/crash_guard.hpp"
#include "stand_in.hpp"

namespace aqs::check::detail::probes {
namespace {

/// hlt, which a program may not run.
constexpr std::byte faulting{0xf4};

struct probe {
  instruction at;
  std::byte first_byte;
  std::uintptr_t copy;
  std::vector<action> looks;
};

std::map<std::uintptr_t, probe>& all_probes() {
  static std::map<std::uintptr_t, probe> all;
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

bool is_forbidden_by_the_system = false;

void refuse_if_forbidden() {
  if (!is_forbidden_by_the_system) return;
  throw std::invalid_argument(
      "the system does not let the checker change the program's code, which it must to watch it");
}

std::uint64_t look(std::uintptr_t which, std::uintptr_t context, std::uintptr_t /*unused*/) {
  const probe& found = *static_cast<const probe*>(pointer_to(which));
  const registers now(*static_cast<const ucontext_t*>(pointer_to(context)));
  is_looking = true;
  for (const action& each : found.looks) each(found.at, now);
  is_looking = false;
  return 0;
}

/// If the execution fails, this does not return.
void access(extent used, use how, bool is_an_end) {
  is_looking = false;
  is_time_to_breathe |= machine::active().access(used, how, is_an_end);
  is_looking = true;
}

}  // namespace

void add(const instruction& at, action look) {
  auto found = all_probes().find(at.address);
  if (found == all_probes().end()) {
    const std::uintptr_t copy = detours::make(at);
    const probe made{at, *static_cast<const std::byte*>(pointer_to(at.address)), copy, {}};
    found = all_probes().emplace(at.address, made).first;
    if (copy == 0 || !put(at.address, faulting)) {
      is_forbidden_by_the_system = true;
      stop(verdict::error, "runs code that the system does not let the checker change, which it must to watch it");
    }
  }
  found->second.looks.push_back(std::move(look));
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
  for (const auto& [address, each] : all_probes()) put(address, faulting);
}

void disarm() noexcept {
  for (const auto& [address, each] : all_probes()) put(address, each.first_byte);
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
  if (was_watched) {
    const aqs::detail::errno_kept unchanged;
    is_time_to_breathe = false;
    run_errand(address_of(&found->second), address_of(&interrupted), 0, look);
    if (is_time_to_breathe) return detours::call_first(breathe, interrupted), true;
  }
  detours::take(found->second.at, found->second.copy, interrupted);
  return true;
}

}  // namespace aqs::check::detail::probes
