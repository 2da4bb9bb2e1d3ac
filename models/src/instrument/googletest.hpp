// Makes a check of GoogleTest's that fails in a body the execution's verdict.
#pragma once

#include "instruction.hpp"
#include "registers.hpp"

namespace aqs::check::detail {

/// The action of a probe on a call of AssertHelper's constructor. GoogleTest would keep the failure in memory that the
/// search takes back.
[[noreturn]] void report_for_googletest(const instruction& at, const registers& now) noexcept;

}  // namespace aqs::check::detail
