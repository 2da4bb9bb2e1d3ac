#include "actions.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>

namespace aqs::check::detail {
namespace {

/// The ways that fit the action, the likeliest first. Several old stores may have one value.
std::vector<unsigned> ways_for(machine& subject, const action& wanted) {
  const choice asked = wanted.asked;
  if (asked.what == choice::mode::expiry) return {move::expiry};
  if (asked.what == choice::mode::slot) return {move::first_slot + asked.operand};
  if (asked.what == choice::mode::wake) {
    const unsigned passed_over = subject.work().wakeable_by(asked.thread) & (asked.operand - 1);
    return {asked.operand != 0 && subject.ways_of(asked.thread).total() > 1
                ? static_cast<unsigned>(std::popcount(passed_over))
                : 0};
  }
  std::vector<unsigned> all;
  if (const std::optional<heap::order> block = subject.wanted_by(asked.thread); block && asked.operand > 0) {
    const std::vector<heap::block> reusable = subject.now().blocks.reusable(*block);
    return {static_cast<unsigned>(std::ranges::find(reusable, wanted.found, heap::start_of) - reusable.begin()) + 1};
  }
  if (!uses_an_atomic(subject.threads().pending(asked.thread).code.what)) return {asked.operand};

  static_cast<void>(subject.ways_of(asked.thread));
  const std::vector<placing>& placings = subject.work().placings();
  const bool is_spurious = asked.has_contents() ? asked.what == choice::mode::stale_spurious : asked.operand == 1;
  for (unsigned way = 0; way < placings.size(); ++way) {
    const placing& each = placings[way];
    if (each.is_spurious == is_spurious &&
        (wanted.age > 0 ? each.age > 0 && each.value == wanted.found : each.age == 0))
      all.insert(each.age == wanted.age ? all.begin() : all.end(), way);
  }
  return placings.empty() ? std::vector{0U} : all;
}

class attempts {
 public:
  attempts(machine& subject, const actions& way) : machine_(subject), way_(way) {}

  /// Gives false if the machine cannot follow.
  bool run() {
    machine_.reset();
    moves.clear();
    std::size_t fork = 0;
    std::array<std::uint64_t, max_threads> done{};
    for (const action& each : way_) {
      const unsigned thread = each.asked.thread;
      const bool is_due = machine_.operations_by(thread) == done[thread] && each.operations > 0;
      done[thread] += each.operations;
      if (is_due && !machine_.failed() && !take_first(each, fork)) return false;
      while (machine_.operations_by(thread) < done[thread] && !machine_.failed()) {
        if (!take(move_of(thread))) return false;
      }
    }
    return true;
  }

  /// Goes on to the next choice among the ways that fit. Gives false if there is none.
  bool advance() {
    while (!forks_.empty() && ++forks_.back().first == forks_.back().second) forks_.pop_back();
    return !forks_.empty();
  }

  schedule moves;

 private:
  bool take_first(const action& wanted, std::size_t& fork) {
    const std::vector<unsigned> fitting = ways_for(machine_, wanted);
    if (fitting.size() > 1 && fork == forks_.size()) forks_.emplace_back(0, fitting.size());
    const std::size_t index = fitting.size() > 1 ? forks_[fork++].first : 0;
    return index < fitting.size() && take(move_of(wanted.asked.thread, fitting[index])) &&
           (machine_.failed() || machine_.first_found() == wanted.found);
  }

  bool take(move chosen) {
    if (!machine_.can_take(chosen)) return false;
    machine_.take(moves.emplace_back(chosen));
    return true;
  }

  machine& machine_;
  const actions& way_;
  /// At each action that several ways fit: the one that is being tried, and how many there are.
  std::vector<std::pair<std::size_t, std::size_t>> forks_;
};

}  // namespace

std::optional<schedule> act_out(machine& subject, const actions& way, const std::function<bool()>& is_reached) {
  constexpr unsigned most_attempts = 1000;
  attempts each(subject, way);
  for (unsigned count = 0; count < most_attempts; ++count) {
    if (each.run() && is_reached()) return each.moves;
    if (!each.advance()) break;
  }
  return std::nullopt;
}

}  // namespace aqs::check::detail
