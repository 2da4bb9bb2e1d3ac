#include "interpreter.hpp"

#include <algorithm>
#include <aqs/check.hpp>
#include <cstring>
#include <optional>
#include <string_view>
#include <type_traits>

namespace oracle {
namespace {

namespace check = aqs::check;

// A scenario may not read back what it wrote to a global, which rules out appending to a list. So it looks its outcome
// up among the expected ones, which do not change during a search, and sets a flag. Any other outcome goes to a slot
// chosen by its hash, where it may replace another.
struct outcome_table {
  std::vector<outcome> expected;
  std::vector<char> seen;
  std::array<std::optional<outcome>, 31> unexpected;
};

outcome_table table;

// Far cheaper than the members' own order, in code that is compiled with no inlining.
bool bytewise_less(const outcome& left, const outcome& right) {
  static_assert(std::has_unique_object_representations_v<outcome>);
  return std::memcmp(&left, &right, sizeof(outcome)) < 0;
}

void record(const outcome& result) {
  const outcome* const first = table.expected.data();
  const outcome* const last = first + table.expected.size();
  const outcome* const found = std::lower_bound(first, last, result, bytewise_less);
  if (found != last && !bytewise_less(result, *found)) {
    table.seen[static_cast<std::size_t>(found - first)] = 1;
  } else {
    const std::string_view bytes(reinterpret_cast<const char*>(&result), sizeof result);
    table.unexpected[std::hash<std::string_view>{}(bytes) % table.unexpected.size()] = result;
  }
}

class interpreter {
 public:
  interpreter(const program* code, std::size_t atomics) : code_(code), atomics_in_use_(atomics) {}

  void thread(unsigned index) {
    const instruction* const body = (*code_)[index].data();
    const std::size_t size = (*code_)[index].size();
    value last_read = 0;
    for (std::size_t at = 0; at < size; ++at) {
      if (body[at].is_conditional()) {
        at += body[at].skips(last_read);
      } else if (const observation got = perform(body[at]); got.how != ending::nothing_read) {
        result_.of[index][at] = got;
        last_read = got.seen;
      }
    }
  }

  void finally() {
    // Loads and not peeks: that a load after the joins sees only the last write is part of what is compared.
    for (std::size_t at = 0; at < atomics_in_use_; ++at) {
      result_.finals[at] = atomics_[at].load(std::memory_order_relaxed);
    }
    record(result_);
  }

 private:
  observation perform(const instruction& step) {
    check::atomic<value>& target = atomics_[step.location];
    switch (step.what) {
      case opcode::load: return {ending::read, target.load(step.order)};
      case opcode::store: target.store(step.operand, step.order); break;
      case opcode::exchange: return {ending::read, target.exchange(step.operand, step.order)};
      case opcode::fetch_add: return {ending::read, target.fetch_add(step.operand, step.order)};
      case opcode::strong_cas:
      case opcode::weak_cas: {
        value seen = step.expected;
        const bool swapped = step.what == opcode::weak_cas
                                 ? target.compare_exchange_weak(seen, step.operand, step.order, step.failure_order)
                                 : target.compare_exchange_strong(seen, step.operand, step.order, step.failure_order);
        return {swapped ? ending::swapped : ending::failed, seen};
      }
      case opcode::fence: check::fence(step.order); break;
      case opcode::read: return {ending::read, variables_[step.location].load()};
      case opcode::write: variables_[step.location].store(step.operand); break;
      case opcode::when:
      case opcode::unless: break;
    }
    return {};
  }

  const program* code_;
  std::size_t atomics_in_use_;
  std::array<check::atomic<value>, max_atomics> atomics_;
  std::array<check::var<value>, max_variables> variables_;
  outcome result_;
};

check::result explore(const program& code, const check::options& how) {
  static_assert(max_threads == 4);
  const std::size_t atomics = atomics_of(code);
  switch (code.size()) {
    case 1: return check::explore<interpreter, 1>(how, &code, atomics);
    case 2: return check::explore<interpreter, 2>(how, &code, atomics);
    case 3: return check::explore<interpreter, 3>(how, &code, atomics);
    default: return check::explore<interpreter, 4>(how, &code, atomics);
  }
}

}  // namespace

checked run_checker(const program& code, const std::set<outcome>& expected, search how) {
  table.expected.assign(expected.begin(), expected.end());
  std::sort(table.expected.begin(), table.expected.end(), bytewise_less);
  table.seen.assign(expected.size(), 0);
  table.unexpected.fill(std::nullopt);

  const check::result found =
      explore(code, {.search = how == search::full ? check::search::full : check::search::exhaustive,
                     .reductions = how == search::reduced ? check::reductions{.from_states = 0}
                                                          : check::reductions{.remembered_steps = false}});

  checked answer;
  answer.racy = found.verdict == check::verdict::data_race;
  if (answer.racy) return answer;
  if (found.verdict != check::verdict::passed || !found.exhaustive) {
    answer.trouble = std::string(check::to_string(found.verdict)) + ", not exhaustive: " + found.message;
    return answer;
  }
  for (std::size_t at = 0; at < table.expected.size(); ++at) {
    if (table.seen[at] == 0) answer.missed.push_back(table.expected[at]);
  }
  for (const std::optional<outcome>& slot : table.unexpected) {
    if (slot) answer.unexpected.push_back(*slot);
  }
  return answer;
}

}  // namespace oracle
