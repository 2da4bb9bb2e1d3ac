// Every choice of call for three threads. Choices that differ only in which thread makes which
// call are one scenario, which leaves 20 of the 64.
#include <array>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

enum class call : std::uint8_t { lock, try_lock, timed, stopped };
constexpr std::array call_names{"lock", "try", "timed", "stopped"};
using calls = std::array<call, 3>;

// Each thread makes its call; thread 0 requests stop before its own, while it holds the lock, or after.
// They exclude each other, all finish, and the lock ends up as good as new.
template <fairness Fairness>
struct combination : with_lock<mutex<Fairness>> {
  calls chosen;
  stop_source source;

  explicit combination(calls each) : chosen(each) { give_a_head(this->lock); }

  void thread(unsigned index) {
    const bool requests = index == 0 && chosen.back() == call::stopped;
    const unsigned when = requests ? choose(3) : 3;
    if (when == 0) source.request_stop();
    const bool holds = acquire(chosen.at(index));
    if (when == 1) source.request_stop();
    if (holds) this->visit_and_unlock();
    if (when == 2) source.request_stop();
  }

  bool acquire(call how) {
    if (how == call::try_lock) return this->lock.try_lock();
    if (how == call::timed) return this->lock.try_lock_for(a_while);
    if (how == call::stopped) return this->lock.lock(source.get_token());
    this->lock.lock();
    return true;
  }

  /// A waiter gives up if one can; or else one sleeps; or else a try fails.
  [[nodiscard]] bool witness(const moment& now) const {
    if (chosen.back() >= call::timed) return cancels(now.last());
    return chosen.front() == call::lock
               ? anyone_sleeps(now)
               : now.last().in("write") && now.last().on == field::word && !now.last().succeeded;
  }
};

bool add_all() {
  for (std::size_t first = 0; first < call_names.size(); ++first) {
    for (std::size_t second = first; second < call_names.size(); ++second) {
      for (std::size_t third = second; third < call_names.size(); ++third) {
        const std::string name = std::string("combinations/") + call_names.at(first) + '_' + call_names.at(second) +
                                 '_' + call_names.at(third);
        add_both<combination, 3>(name, {.deep = true},
                                 calls{static_cast<call>(first), static_cast<call>(second), static_cast<call>(third)});
      }
    }
  }
  return true;
}

[[maybe_unused]] const bool registered = add_all();

}  // namespace
}  // namespace scenarios
