#include "tripwires.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <map>

#include "runtime/crash_guard.hpp"
#include "stand_in.hpp"

namespace aqs::check::detail::tripwires {
namespace {

/// hlt, which a program may not run.
constexpr std::byte faulting{0xf4};

struct wire {
  std::byte original;
  std::string complaint;
  bool is_armed = false;
};

std::map<std::uintptr_t, wire>& wires() {
  static std::map<std::uintptr_t, wire> all;
  return all;
}

bool has_loose_wires = false;

bool set(std::uintptr_t instruction, wire& which, bool armed) noexcept {
  if (which.is_armed == armed) return true;
  const auto size = static_cast<std::size_t>(::sysconf(_SC_PAGESIZE));
  void* const page = pointer_to(instruction / size * size);
  if (::mprotect(page, size, PROT_READ | PROT_WRITE | PROT_EXEC) != 0) return false;
  *static_cast<volatile std::byte*>(pointer_to(instruction)) = armed ? faulting : which.original;
  ::mprotect(page, size, PROT_READ | PROT_EXEC);
  which.is_armed = armed;
  return true;
}

/// GoogleTest would keep the failure in memory that the search takes back. These are the arguments of its AssertHelper.
[[noreturn]] void report_for_googletest(const ucontext_t& interrupted) noexcept {
  constexpr int non_fatal_failure = 1;
  constexpr int fatal_failure = 2;
  const auto type = static_cast<int>(interrupted.uc_mcontext.gregs[REG_RSI]);
  if (type != non_fatal_failure && type != fatal_failure)
    stop_with(verdict::error, "calls SUCCEED() or GTEST_SKIP(), which belong outside the model");
  stop_with(verdict::assertion, "fails a check of GoogleTest: ",
            static_cast<const char*>(pointer_to(static_cast<std::uint64_t>(interrupted.uc_mcontext.gregs[REG_R8]))));
}

}  // namespace

void add(std::uintptr_t instruction, std::string complaint) {
  wire& added =
      wires()
          .try_emplace(instruction, wire{*static_cast<const std::byte*>(pointer_to(instruction)), std::move(complaint)})
          .first->second;
  if (!set(instruction, added, true)) {
    machine::active().now().fail(
        verdict::error, "the system does not let the checker change the program's code, which it must to watch it",
        false);
  }
}

void arm() noexcept {
  for (auto& [instruction, each] : wires()) set(instruction, each, true);
  has_loose_wires = false;
}

void disarm() noexcept {
  for (auto& [instruction, each] : wires()) set(instruction, each, false);
}

void arm_again() noexcept {
  if (has_loose_wires) arm();
}

bool handle_fault(const ucontext_t& interrupted, bool was_watched) noexcept {
  const auto found = wires().find(instruction_of(interrupted));
  if (found == wires().end() || !found->second.is_armed) return false;
  if (was_watched && found->second.complaint.empty()) report_for_googletest(interrupted);
  if (was_watched) stop_with(verdict::error, found->second.complaint.c_str());
  has_loose_wires = true;
  return set(found->first, found->second, false);
}

}  // namespace aqs::check::detail::tripwires
