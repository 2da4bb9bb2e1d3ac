// Hands the cases to GoogleTest, to the checker, or to a main of their own.
#include "suite.hpp"

// Apart from suite.hpp, which must come first.
#include <algorithm>
#include <cstdio>
#include <string>
#include <vector>

#if defined(CONFORMANCE_GTEST)
#include <gtest/gtest.h>
#elif defined(CONFORMANCE_MODEL)
#include <aqs/check/model.hpp>
#endif

namespace conformance {
namespace {

struct entry {
  kind how;
  const char* group;
  const char* name;
  void (*body)();

  [[nodiscard]] std::string full_name() const { return std::string(group) + '/' + name; }
  void operator()() const {
    for (int left = how == kind::real ? 1 : rounds; left > 0; --left) body();
  }
};

std::vector<entry>& entries() {
  static std::vector<entry> all;
  return all;
}

#if defined(CONFORMANCE_GTEST)

class test : public testing::Test {
 public:
  explicit test(entry run) : run_(run) {}
  void TestBody() override { run_(); }

 private:
  entry run_;
};

void announce(const entry& added) {
  testing::RegisterTest(added.group, added.name, nullptr, nullptr, __FILE__, __LINE__,
                        [added] { return new test(added); });
}

#elif defined(CONFORMANCE_MODEL)

void announce(const entry& added) {
  using aqs::check::timeouts;
  const aqs::check::options how{.timeouts = added.how == kind::patient ? timeouts::never : timeouts::anywhere};
  aqs::check::add_model(added.full_name(), added, {{how}});
}

#else

std::atomic<int> failures = 0;

void announce(const entry& /*added*/) {}

#endif

}  // namespace

bool add_case(kind how, const char* group, const char* name, void (*body)()) {
  if (std::ranges::find(entries(), body, &entry::body) != entries().end()) return false;
  announce(entries().emplace_back(entry{how, group, name, body}));
  return true;
}

#if defined(CONFORMANCE_GTEST)

void report_failure(const char* condition, const char* file, int line) { ADD_FAILURE_AT(file, line) << condition; }

#elif !defined(CONFORMANCE_MODEL)

void report_failure(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "%s:%d: failed: %s\n", file, line, condition);
  ++failures;
}

#endif

}  // namespace conformance

#if !defined(CONFORMANCE_GTEST) && !defined(CONFORMANCE_MODEL)

/// Runs the cases whose names start with the argument, or all.
int main(int count, char** arguments) {
  int ran = 0;
  for (const auto& each : conformance::entries()) {
    const std::string name = each.full_name();
    if (count > 1 && !name.starts_with(arguments[1])) continue;
    // Before it runs, so that the last line names a case that hangs.
    std::puts(name.c_str());
    std::fflush(stdout);
    each();
    ++ran;
  }
  std::printf("%d cases, %d failed checks\n", ran, conformance::failures.load());
  return ran > 0 && conformance::failures == 0 ? 0 : 1;
}

#endif
