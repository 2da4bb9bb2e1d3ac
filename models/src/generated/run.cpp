#include "run.hpp"

#include <algorithm>
#include <aqs/check/atomic.hpp>
#include <aqs/check/control.hpp>
#include <aqs/check/stop_token.hpp>
#include <bit>
#include <memory>
#include <stdexcept>
#include <utility>

#include "search/token.hpp"

namespace aqs::check::detail {
namespace {

/// A note holds the slot, and above it the kind of effect.
constexpr unsigned kind_shift = 8;

constexpr std::uint32_t slots_between(unsigned first, unsigned end) noexcept {
  return static_cast<std::uint32_t>((std::uint64_t{1} << end) - (std::uint64_t{1} << first));
}

}  // namespace

class script_run::instance {
 public:
  explicit instance(script_run* owner) : run_(*owner), history_(owner->slots_.size()) {
    owner->history_ = &history_;
    if (run_.script_.tells_of_returns) returns_ = std::vector<return_count>(run_.script_.threads.size());
    object_.reset(run_.table_.make_object());
    for (unsigned index = 0; index < run_.first_slots_.front(); ++index) make_call(index, returned());
  }

  void thread(unsigned own) {
    const unsigned first = run_.first_slots_[own];
    for (unsigned index = first; index < run_.first_slots_[own + 1]; ++index) {
      // Other calls may return between two of this thread's.
      if (index > first && returns_.empty()) preempt(site{});
      make_call(index, returns_.empty() ? returned() : known_to_have_returned(own, index));
      if (!returns_.empty()) returns_[own].calls.store(index + 1 - first, std::memory_order_release, site{});
    }
  }

  void finally() {
    for (unsigned index = run_.first_slots_.back(); index < history_.size(); ++index) make_call(index, returned());
    perform({.what = operation::judge}, site{});
  }

 private:
  struct return_count {
    atomic<unsigned> calls{0, "a thread's count of returns"};
  };

  [[nodiscard]] std::uint32_t returned() const noexcept {
    std::uint32_t mask = 0;
    for (unsigned index = 0; index < history_.size(); ++index) mask |= history_[index].has_returned() ? 1U << index : 0;
    return mask;
  }

  [[nodiscard]] std::uint32_t known_to_have_returned(unsigned own, unsigned next) const {
    std::uint32_t mask = slots_between(0, run_.first_slots_.front()) | slots_between(run_.first_slots_[own], next);
    for (unsigned other = 0; other < returns_.size(); ++other) {
      const unsigned first = run_.first_slots_[other];
      if (other != own)
        mask |= slots_between(first, first + returns_[other].calls.load(std::memory_order_acquire, site{}));
    }
    return mask;
  }

  [[gnu::noinline]] void make_call(unsigned index, std::uint32_t after) {
    history_[index].after = after;
    history_[index].has_begun = 1;
    perform({.what = operation::note}, site{}, nullptr, index);
    const effect result = carry_out(*run_.slots_[index].type);
    history_[index].result = result;
    perform({.what = operation::note}, site{}, nullptr, index | static_cast<std::uint64_t>(result.what) << kind_shift,
            static_cast<std::uint64_t>(result.value));
  }

  effect carry_out(const call_type& type) {
    if (type.requests_stop()) return source_.request_stop(), effect_of(true);
    try {
      return type.on_object(object_.get(), source_.get_token());
    } catch (...) {
      return current_exception_as_effect();
    }
  }

  const script_run& run_;
  history history_;
  std::vector<return_count> returns_;
  stop_source source_;
  std::unique_ptr<void, void (*)(void*)> object_{nullptr, run_.table_.destroy_object};
};

script_run::script_run(const call_table& table, script calls)
    : table_(table),
      script_(std::move(calls)),
      slots_(slots_of(table, script_)),
      first_slots_{static_cast<unsigned>(script_.start.size())},
      story_(static_cast<unsigned>(script_.threads.size())) {
  for (const call_list& own : script_.threads)
    first_slots_.push_back(first_slots_.back() + static_cast<unsigned>(own.size()));
}

result script_run::search(const options& how) {
  program subject = erase<instance, 1>(this);
  subject.threads = static_cast<unsigned>(script_.threads.size());
  subject.judged_by = this;
  options own = how;
  if (!how.replay.empty()) {
    token contents = decode(how.replay);
    contents.scenario = scenario_id(subject);
    contents.calls.clear();
    own.replay = encode(contents);
  }
  watch_ = stopwatch(how);
  result cut_short;
  try {
    return explore(subject, own);
  } catch (const out_of_time&) {
    cut_short.message =
        "the time limit was reached while judging; an operator== on the specification makes that faster";
  } catch (const std::exception& thrown) {
    cut_short.verdict = verdict::error;
    cut_short.message = std::string("the specification could not be made or copied: ") + thrown.what();
  }
  return cut_short;
}

std::optional<objection> script_run::judge(bool is_standstill) {
  if (history_ == nullptr || std::ranges::none_of(*history_, &call_record::has_begun))
    throw std::invalid_argument("the object's constructor does not return");
  const history& seen = *history_;
  const auto open = std::ranges::find_if(seen, &call_record::is_under_way);
  const auto open_slot = static_cast<std::size_t>(open - seen.begin());
  // All calls have returned, yet nothing moves: it is the object's destructor that waits.
  if (open == seen.end() && is_standstill) return objection{true, "the object's destructor does not return"};

  std::string key(std::bit_cast<const char*>(seen.data()), seen.size() * sizeof(call_record));
  if (accepted_.contains(key)) return std::nullopt;
  const ruling strict = find_order(table_, slots_, seen, open_calls::are_blocked, watch_);
  if (strict.has_an_order) {
    if (open_slot < first_slots_.front())
      throw std::invalid_argument("a start() blocks in '" + slots_[open_slot].type->name + "', so no thread would run");
    accepted_.insert(std::move(key));
    return std::nullopt;
  }
  has_objected_ = true;
  is_stuck_ = is_standstill;
  if (open == seen.end() || !find_order(table_, slots_, seen, open_calls::are_free, watch_).has_an_order) {
    std::string message = "no order of the calls that respects real time gives these results";
    if (script_.tells_of_returns) message += " (under weak memory: look for STALE in the trace)";
    if (strict.stray_exception)
      message += "; in one, the specification throws " + name_of_exception(*strict.stray_exception);
    return objection{false, message};
  }
  const bool is_alone = std::ranges::count_if(seen, &call_record::is_under_way) == 1;
  return objection{true, (is_alone ? slots_[open_slot].type->name : "a call") +
                             " stays blocked, although the specification lets it return"};
}

std::string script_run::narrate(std::uint64_t note, std::uint64_t value) {
  const slot& call = slots_[note % (1U << kind_shift)];
  const effect result{static_cast<effect::kind>(note >> kind_shift), static_cast<std::int64_t>(value)};
  return result.what == effect::kind::blocked ? story_.begin(call) : story_.end(call, result);
}

}  // namespace aqs::check::detail
