// The checker against the oracle: it must find a race exactly when there is one, and otherwise exactly the outcomes
// that C++20 allows. The environment can turn the tests into a soak:
//
//   AQS_ORACLE_SEED       the first seed
//   AQS_ORACLE_COUNT      how many programs; the full search takes one in ten, and the reduced one in three
//   AQS_ORACLE_ACCESSES   the most atomic accesses in a program, from 4 to 12; not for the full search
//   AQS_ORACLE_ALL_SHAPES 1 for every order together with every placing of fences in the largest shapes, and
//                         for every usual shape under the reductions
//   AQS_ORACLE_SHOW       how many mismatches of each kind a test prints
//   AQS_ORACLE_PROGRAM    the text of one program, for the test GivenProgram
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <ctime>
#include <iostream>
#include <utility>

#include "generator.hpp"
#include "interpreter.hpp"
#include "oracle.hpp"
#include "shapes.hpp"

namespace oracle {
namespace {

constexpr std::uint32_t usual_count = 6000;

std::uint32_t setting(const char* name, std::uint32_t otherwise) {
  const char* const text = std::getenv(name);
  return text == nullptr ? otherwise : static_cast<std::uint32_t>(std::stoul(text));
}

/// From best to worst. A program counts once, under the worst that applies.
enum class agreement : std::uint8_t { equal, missed, false_alarm, no_answer };

struct difference {
  agreement kind = agreement::equal;
  std::string text;
};

std::string list(const char* label, const program& code, const std::vector<outcome>& outcomes) {
  constexpr std::size_t most = 4;
  std::string text;
  for (std::size_t at = 0; at < std::min(most, outcomes.size()); ++at) {
    text += std::string("    ") + label + ": " + to_string(code, outcomes[at]) + "\n";
  }
  if (outcomes.size() > most) text += "    and " + std::to_string(outcomes.size() - most) + " more\n";
  return text;
}

difference compare(const program& code, const behaviour& allowed, search how) {
  const checked found = run_checker(code, allowed.outcomes, how);
  const auto differs = [&](agreement kind, const std::string& detail) {
    return difference{kind, "  " + to_string(code) + "\n" + detail};
  };
  if (!found.trouble.empty()) return differs(agreement::no_answer, "    no answer: " + found.trouble + "\n");
  if (found.racy && !allowed.racy) return differs(agreement::false_alarm, "    false alarm: a data race\n");
  if (allowed.racy && !found.racy) return differs(agreement::missed, "    missed: a data race\n");
  if (found.missed.empty() && found.unexpected.empty()) return {};
  return differs(found.unexpected.empty() ? agreement::missed : agreement::false_alarm,
                 list("false alarm", code, found.unexpected) + list("missed", code, found.missed));
}

class comparison {
 public:
  explicit comparison(search how) : how_(how) {}

  void add(const std::string& name, program code) {
    ++programs;
    const program atomic_part = without_plain_accesses(code);
    behaviour allowed = enumerate(code);
    difference found = compare(code, allowed, how_);
    if (allowed.racy) {
      // A race ends the search, and would hide whatever else is wrong.
      ++racy;
      code = atomic_part;
      allowed = enumerate(code);
      const difference rest = compare(code, allowed, how_);
      found = {std::max(found.kind, rest.kind), found.text + rest.text};
    } else if (code != atomic_part) {
      ++race_free_with_data;
    }
    if (allowed.outcomes != enumerate(with_only_seq_cst(code)).outcomes) ++weak;

    const std::size_t so_far = ++count(found.kind);
    if (found.kind != agreement::equal && so_far <= shown_) std::cout << name << ":\n" << found.text << std::flush;
  }

  void expect_agreement() {
    std::cout << programs << " programs compared: " << count(agreement::equal) << " equal, " << count(agreement::missed)
              << " missed, " << count(agreement::false_alarm) << " false alarms, " << count(agreement::no_answer)
              << " with no answer (" << racy << " racy, " << race_free_with_data << " race-free with plain data, "
              << weak << " with weak outcomes; " << (std::clock() - started_) / (CLOCKS_PER_SEC / 1000)
              << " ms of CPU)\n";
    EXPECT_EQ(count(agreement::equal), programs);
  }

  /// Agreement says little unless many programs have a race, narrowly avoid one, or do what no interleaving does.
  void expect_not_tame() const {
    EXPECT_GE(racy, programs / 50);
    EXPECT_GE(race_free_with_data, programs / 50);
    EXPECT_GE(weak, programs / 10);
  }

  std::size_t programs = 0;
  std::size_t racy = 0;
  std::size_t race_free_with_data = 0;
  std::size_t weak = 0;

 private:
  std::size_t& count(agreement kind) { return counts_[static_cast<std::size_t>(kind)]; }

  search how_;
  std::size_t shown_ = setting("AQS_ORACLE_SHOW", 4);
  std::clock_t started_ = std::clock();
  std::array<std::size_t, 4> counts_{};
};

/// The full search lets each thread fail spuriously only once, and is not exhaustive where it could do so twice.
program with_one_weak_cas_a_thread(program code) {
  for (thread_code& body : code) {
    bool had_one = false;
    for (instruction& step : body) {
      if (step.what == opcode::weak_cas && std::exchange(had_one, true)) step.what = opcode::strong_cas;
    }
  }
  return code;
}

void compare_generated(search how, std::uint32_t count, std::size_t accesses) {
  const std::uint32_t first = setting("AQS_ORACLE_SEED", 0);
  comparison all(how);
  for (std::uint32_t done = 0; done < count; ++done) {
    const program code = generate(first + done, accesses);
    all.add("seed " + std::to_string(first + done), how == search::full ? with_one_weak_cas_a_thread(code) : code);
  }
  all.expect_agreement();
  // A short run, as for one seed, may be tame by chance.
  if (count >= usual_count / 10) all.expect_not_tame();
}

TEST(Comparison, ClassicShapes) {
  const breadth how = setting("AQS_ORACLE_ALL_SHAPES", 0) != 0 ? breadth::soak : breadth::usual;
  comparison all(search::exhaustive);
  for (const auto& [name, variants] : classic_shapes(how)) {
    for (const program& code : variants) all.add(std::string(name), code);
  }
  all.expect_agreement();
  all.expect_not_tame();
  EXPECT_GE(all.programs, 20'000U);
}

TEST(Comparison, GeneratedPrograms) {
  compare_generated(search::exhaustive, setting("AQS_ORACLE_COUNT", usual_count), setting("AQS_ORACLE_ACCESSES", 7));
}

TEST(Comparison, ClassicShapesUnderTheReductions) {
  const std::size_t one_in = setting("AQS_ORACLE_ALL_SHAPES", 0) != 0 ? 1 : 23;
  comparison all(search::reduced);
  for (const auto& [name, variants] : classic_shapes(breadth::usual)) {
    for (std::size_t index = 0; index < variants.size(); index += one_in) all.add(std::string(name), variants[index]);
  }
  all.expect_agreement();
  all.expect_not_tame();
}

TEST(Comparison, GeneratedProgramsUnderTheReductions) {
  compare_generated(search::reduced, setting("AQS_ORACLE_COUNT", usual_count) / 3, setting("AQS_ORACLE_ACCESSES", 7));
}

TEST(Comparison, FullSearch) {
  compare_generated(search::full, setting("AQS_ORACLE_COUNT", usual_count) / 10, min_accesses);
}

TEST(Comparison, GivenProgram) {
  const char* const text = std::getenv("AQS_ORACLE_PROGRAM");
  comparison one(search::exhaustive);
  one.add("given", parse(text != nullptr ? text : "write a 1; store x 1 rel | load x acq; if 1 1; read a"));
  one.expect_agreement();
}

}  // namespace
}  // namespace oracle
