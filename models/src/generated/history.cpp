// Depth first through the orders, on copies of the specification (after Wing and Gong).
#include "history.hpp"

#include <cxxabi.h>

#include <algorithm>
#include <any>
#include <aqs/detail/on_exit.hpp>
#include <array>
#include <map>
#include <stdexcept>
#include <string_view>
#include <typeinfo>
#include <utility>

#include "common/bytes.hpp"

namespace aqs::check::detail {
namespace {

constexpr unsigned most_steps = 32;
constexpr std::size_t most_questions = 12;

/// One step of one call, as the functions in `spec` see it.
struct turn {
  const slot& call;
  unsigned step;
  bool is_stopped;
  /// Nothing else will ever happen, so a call that can give up does.
  bool is_last_chance;
  std::vector<bool> answers{};
  std::size_t questions = 0;
  bool spoke_of_giving_up = false;

  [[nodiscard]] bool can_give_up() const noexcept { return call.type->is_timed || is_stopped; }

  bool answer() {
    if (questions == answers.size() && questions <= most_questions) answers.push_back(false);
    if (questions == answers.size()) return false;
    return answers[questions++];
  }

  /// Moves on to the next way of answering. Gives false after the last.
  bool answer_otherwise() {
    if (answers.size() > most_questions)
      throw std::invalid_argument("one step of '" + call.type->name + "' asks may() or gives_up() over 12 times");
    while (!answers.empty() && answers.back()) answers.pop_back();
    if (!answers.empty()) answers.back() = true;
    questions = 0;
    spoke_of_giving_up = false;
    return !answers.empty();
  }
};

constinit thread_local turn* current_turn = nullptr;

turn& this_turn() {
  if (current_turn == nullptr) throw std::logic_error("aqs::check::spec is for the calls of a specification only");
  return *current_turn;
}

effect take_turn(turn& now, std::any& state) {
  current_turn = &now;
  const aqs::detail::on_exit over([] { current_turn = nullptr; });
  try {
    return now.call.type->on_specification(state);
  } catch (const std::logic_error& thrown) {
    if (!std::string_view(thrown.what()).starts_with("aqs::check")) return current_exception_as_effect();
    throw std::invalid_argument("the specification of '" + now.call.type->name +
                                "' uses a model type or AQS_CHECK; it must be a plain class");
  } catch (...) {
    return current_exception_as_effect();
  }
}

bool are_alike(effect one, effect other) {
  const auto type = [](effect thrown) -> const std::type_info& {
    return *static_cast<const std::type_info*>(pointer_to(static_cast<std::uint64_t>(thrown.value)));
  };
  if (one.what != other.what) return false;
  return one.what == effect::kind::exception ? type(one) == type(other) : one.value == other.value;
}

class order_search {
 public:
  order_search(const call_table& table, const std::vector<slot>& slots, const history& seen, open_calls rule,
               const stopwatch& watch)
      : table_(table), slots_(slots), seen_(seen), rule_(rule), watch_(watch) {}

  [[nodiscard]] ruling run() {
    const bool found = succeeds_from({}, table_.make_specification());
    return {found, stray_exception_};
  }

 private:
  struct progress {
    std::uint32_t finished = 0;
    bool stop_requested = false;
    /// Of each thread's current call.
    std::array<std::uint8_t, max_threads> steps{};

    auto operator<=>(const progress&) const = default;
  };

  struct outcome {
    effect result;
    std::any state;
  };

  [[nodiscard]] bool can_step(const progress& at, std::size_t index) const {
    return seen_[index].has_begun != 0 && (at.finished >> index & 1U) == 0 && (seen_[index].after & ~at.finished) == 0;
  }

  /// Every way that the call's next step may go.
  [[nodiscard]] std::vector<outcome> outcomes(const progress& at, const std::any& state, std::size_t index,
                                              bool is_last_chance) const {
    const call_type& type = *slots_[index].type;
    if (type.requests_stop()) return {{effect_of(true), state}};
    turn now{slots_[index], at.steps.at(slots_[index].thread), type.is_stoppable && at.stop_requested, is_last_chance};
    if (now.step == most_steps) throw std::invalid_argument("'" + type.name + "' says next_step without end");
    std::vector<outcome> all;
    do {
      outcome next{{}, state};
      next.result = take_turn(now, next.state);
      const bool is_blocked = next.result.what == effect::kind::blocked;
      if (now.step > 0 && is_blocked && now.can_give_up() && !now.spoke_of_giving_up) {
        throw std::invalid_argument(
            "'" + type.name + "' is blocked after its first step, so its specification must ask spec::gives_up()");
      }
      if (now.step == 0 && !now.spoke_of_giving_up && (now.is_stopped || (type.is_timed && is_blocked))) {
        if (!type.gave_up) {
          throw std::invalid_argument("the result of '" + type.name +
                                      "' is no bool or optional, so its specification must ask spec::gives_up()");
        }
        all.push_back({*type.gave_up, state});
        if (is_blocked) continue;
      }
      all.push_back(std::move(next));
    } while (now.answer_otherwise());
    return all;
  }

  [[nodiscard]] bool is_complete(const progress& at, const std::any& state) const {
    for (std::size_t index = 0; index < seen_.size(); ++index) {
      if (seen_[index].has_returned() && (at.finished >> index & 1U) == 0) return false;
    }
    const auto is_blocked = [](const outcome& each) { return each.result.what == effect::kind::blocked; };
    for (std::size_t index = 0; index < seen_.size() && rule_ == open_calls::are_blocked; ++index) {
      if (seen_[index].is_under_way() && std::ranges::none_of(outcomes(at, state, index, true), is_blocked))
        return false;
    }
    return true;
  }

  [[nodiscard]] bool was_tried(const progress& at, const std::any& state) {
    if (table_.are_equal == nullptr) return false;
    std::vector<std::any>& states = tried_[at];
    if (std::ranges::any_of(states, [&](const std::any& each) { return table_.are_equal(each, state); })) return true;
    states.push_back(state);
    return false;
  }

  [[nodiscard]] bool fits(effect specified, std::size_t index) const {
    const call_record& record = seen_[index];
    if (specified.what == effect::kind::blocked) return false;
    if (specified.what == effect::kind::next_step) return true;
    if (!record.has_returned()) return rule_ == open_calls::are_free;
    if (!slots_[index].type->has_result && specified.what != effect::kind::exception) specified = effect_of(true);
    return are_alike(specified, record.result);
  }

  bool succeeds_from(const progress& at, const std::any& state) {  // NOLINT(misc-no-recursion): a level a step.
    if (++visits_ % 1024 == 0 && watch_.has_run_out()) throw out_of_time();
    if (was_tried(at, state)) return false;
    if (is_complete(at, state)) return true;
    for (std::size_t index = 0; index < seen_.size(); ++index) {
      if (!can_step(at, index)) continue;
      for (const outcome& each : outcomes(at, state, index, false)) {
        if (!fits(each.result, index)) {
          if (each.result.what == effect::kind::exception) stray_exception_ = each.result;
          continue;
        }
        progress next = at;
        std::uint8_t& steps = next.steps.at(slots_[index].thread);
        if (each.result.what == effect::kind::next_step) {
          ++steps;
        } else {
          steps = 0;
          next.finished |= 1U << index;
          next.stop_requested |= slots_[index].type->requests_stop();
        }
        if (succeeds_from(next, each.state)) return true;
      }
    }
    return false;
  }

  const call_table& table_;
  const std::vector<slot>& slots_;
  const history& seen_;
  open_calls rule_;
  const stopwatch& watch_;
  std::uint64_t visits_ = 0;
  std::optional<effect> stray_exception_;
  std::map<progress, std::vector<std::any>> tried_;
};

}  // namespace

ruling find_order(const call_table& table, const std::vector<slot>& slots, const history& seen, open_calls rule,
                  const stopwatch& watch) {
  return order_search(table, slots, seen, rule, watch).run();
}

effect current_exception_as_effect() noexcept {
  return {effect::kind::exception, static_cast<std::int64_t>(address_of(abi::__cxa_current_exception_type()))};
}

}  // namespace aqs::check::detail

namespace aqs::check::spec {

unsigned thread() { return detail::this_turn().call.thread; }
unsigned step() { return detail::this_turn().step; }
bool may(const char* /*reason*/) { return detail::this_turn().answer(); }

bool gives_up() {
  detail::turn& now = detail::this_turn();
  now.spoke_of_giving_up = true;
  return now.can_give_up() && (now.is_last_chance || now.answer());
}

bool stop_requested() {
  detail::turn& now = detail::this_turn();
  now.spoke_of_giving_up = true;
  return now.is_stopped;
}

}  // namespace aqs::check::spec
