#include "replay.hpp"

#include <algorithm>
#include <optional>
#include <vector>

#include "machine/time_limit.hpp"
#include "private_steps.hpp"

namespace aqs::check::detail {
namespace {

/// Shortening gives up after this many steps in all, which is about a second.
constexpr std::size_t shortening_budget = 2'000'000;

bool is_over(const machine& subject) { return subject.failed() || subject.has_ended(); }
bool can_move(const machine& subject, unsigned thread) { return (subject.threads().movable() >> thread & 1U) != 0; }

/// How hard a schedule is to read.
std::size_t cost(const schedule& moves) {
  std::size_t total = moves.size();
  for (std::size_t i = 0; i < moves.size(); ++i) {
    if (moves[i].way != 0) total += 8;
    if (i > 0 && moves[i].thread != moves[i - 1].thread) total += 4;
  }
  return total;
}

/// Variations on a schedule around the run of one thread's steps in [first, last).
std::vector<schedule> variations(const schedule& moves, std::ptrdiff_t first, std::ptrdiff_t last) {
  std::vector<schedule> all;
  const auto is_same_thread = [thread = moves.begin()[first].thread](move each) { return each.thread == thread; };
  const auto vary = [&](auto change) {
    schedule& copy = all.emplace_back(moves);
    change(copy, copy.begin() + first, copy.begin() + last);
  };
  vary([](schedule& copy, auto from, auto /*to*/) { copy.erase(from, copy.end()); });
  vary([](schedule& copy, auto from, auto to) { copy.erase(from, to); });
  // Leave the whole thread to the end.
  vary([&](schedule& copy, auto /*from*/, auto /*to*/) { std::erase_if(copy, is_same_thread); });
  // Join the run to the thread's next one, in either place.
  vary(
      [&](schedule& copy, auto from, auto to) { std::rotate(from, to, std::find_if(to, copy.end(), is_same_thread)); });
  vary([&](schedule& copy, auto /*from*/, auto to) {
    const auto next = std::find_if(to, copy.end(), is_same_thread);
    std::rotate(to, next, std::find_if_not(next, copy.end(), is_same_thread));
  });
  for (std::ptrdiff_t index = first; index < last; ++index) {
    if (moves.begin()[index].way != 0)
      vary([&](schedule& copy, auto /*from*/, auto /*to*/) { copy.begin()[index].way = 0; });
  }
  vary([](schedule& copy, auto /*from*/, auto to) { copy.erase(to - 1); });
  return all;
}

/// Takes those moves that can be taken, then runs on. Gives what was run, if it fails as wanted.
std::optional<schedule> attempt(machine& subject, const schedule& moves, verdict kind, std::size_t& spent) {
  schedule taken;
  subject.reset();
  for (move each : moves) {
    if (is_over(subject)) break;
    if (each.way == move::expiry ? subject.threads().movable() != 0 || !subject.can_take(each)
                                 : !can_move(subject, each.thread))
      continue;
    if (!subject.can_take(each)) each.way = 0;
    subject.take(taken.emplace_back(each));
  }
  run_on(subject, taken, moves.size() + 200, moves.size() + 200);
  spent += taken.size() + 1;
  return subject.failed() && subject.failed()->kind == kind ? std::optional(taken) : std::nullopt;
}

}  // namespace

bool follow(machine& subject, const schedule& moves) {
  subject.reset();
  for (const move each : moves) {
    if (subject.failed()) break;
    if (!subject.can_take(each)) return false;
    subject.take(each);
  }
  return true;
}

void run_on(machine& subject, schedule& moves, std::size_t limit, std::size_t slice) {
  unsigned thread = moves.empty() ? 0 : moves.back().thread;
  for (std::size_t taken = 1; taken <= limit && !is_over(subject); ++taken) {
    if (subject.threads().movable() == 0) {
      // The sleepers take turns, too.
      do thread = (thread + 1) % subject.threads().size();
      while ((subject.threads().expirable() >> thread & 1U) == 0);
      subject.take(moves.emplace_back(move{static_cast<std::uint16_t>(thread), move::expiry}));
      continue;
    }
    while (!can_move(subject, thread)) thread = (thread + 1) % subject.threads().size();
    const bool yields = may_be_spinning(subject, thread);
    subject.take(moves.emplace_back(move{static_cast<std::uint16_t>(thread), 0}));
    if (yields || taken % slice == 0) thread = (thread + 1) % subject.threads().size();
  }
}

bool ends_when_run_on(machine& subject) {
  constexpr std::size_t slice = 20;
  schedule moves;
  subject.watchers().set_probing(true);
  run_on(subject, moves, 200 * slice, slice);
  subject.watchers().set_probing(false);
  return subject.has_ended() && !subject.failed();
}

bool spins_for_ever(machine& subject) {
  constexpr std::size_t round = 10'000;
  constexpr std::size_t rounds = 500;
  if (subject.threads().expirable() != 0 && subject.threads().movable() != 0) return false;
  bool only_waits = true;
  subject.watchers().set_probing(true);
  for (std::size_t count = 0; count < rounds && only_waits && !is_over(subject) && !time_limit::is_up(); ++count) {
    const operations::activity_count before = subject.work().activity_so_far();
    schedule moves;
    run_on(subject, moves, round, 1);
    subject.forget_the_way_back();
    only_waits = subject.work().activity_so_far().changes == before.changes ||
                 subject.work().activity_so_far().pauses > before.pauses;
  }
  subject.watchers().set_probing(false);
  return only_waits && !is_over(subject) && !time_limit::is_up();
}

schedule shorten(machine& subject, schedule failing, verdict kind) {
  std::size_t spent = 0;
  for (bool improved = true; improved;) {
    improved = false;
    for (std::ptrdiff_t first = 0; first < std::ssize(failing) && spent < shortening_budget && !time_limit::is_up();) {
      std::ptrdiff_t last = first + 1;
      while (last < std::ssize(failing) && failing.begin()[last].thread == failing.begin()[first].thread) ++last;
      for (const schedule& variation : variations(failing, first, last)) {
        const std::optional<schedule> shorter = attempt(subject, variation, kind, spent);
        if (!shorter || cost(*shorter) >= cost(failing)) continue;
        failing = *shorter;
        improved = true;
        last = first;
        break;
      }
      first = last;
    }
  }
  return failing;
}

}  // namespace aqs::check::detail
