#include "googletest.hpp"

#include "common/bytes.hpp"
#include "probes.hpp"

namespace aqs::check::detail {

void report_for_googletest(const instruction& /*at*/, const registers& now) noexcept {
  constexpr int non_fatal_failure = 1;
  constexpr int fatal_failure = 2;
  const auto type = static_cast<int>(now.argument(1));
  if (type != non_fatal_failure && type != fatal_failure)
    probes::stop(verdict::error, "calls SUCCEED() or GTEST_SKIP(), which belong outside the model");
  probes::stop(verdict::assertion,
               "fails a check of GoogleTest: ", static_cast<const char*>(pointer_to(now.argument(4))));
}

}  // namespace aqs::check::detail
