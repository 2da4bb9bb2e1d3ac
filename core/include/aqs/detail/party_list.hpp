// The threads that sleep in a barrier's open round.
#pragma once

#include <algorithm>
#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/gate.hpp>
#include <aqs/wait_status.hpp>
#include <concepts>
#include <cstdint>
#include <utility>

namespace aqs::detail {

/// A party that may give up comes back to the barrier for that. Any other is done with it once it has arrived.
enum class stay : bool { endless, limited };

/// On its own stack. It is told how its round ended, since the barrier may be rounds ahead by the time it runs.
template <platform Platform>
struct party {
  var<Platform, party*> earlier;
  var<Platform, stay> stays;
  var<Platform, wait_status> outcome{wait_status::ready};
  gate<Platform> released{};

  /// Each may be gone as soon as its gate is open.
  static void let_go(party* latest) noexcept {
    while (latest != nullptr) std::exchange(latest, latest->earlier.load())->released.open();
  }
};

/// All but the const members need the barrier's lock.
template <platform Platform>
class party_list {
 public:
  using party = detail::party<Platform>;
  static constexpr int broken = -1;

  /// How many are listed, or `broken`.
  [[nodiscard]] int round() const noexcept { return round_.load(); }
  [[nodiscard]] bool is_broken() const noexcept { return round() == broken; }
  [[nodiscard]] bool is_of_this_process() const noexcept { return process_.load() == Platform::this_process(); }
  [[nodiscard]] int waiting() const noexcept { return is_of_this_process() ? std::max(round(), 0) : 0; }

  /// For a party that is to be added.
  [[nodiscard]] party* latest() noexcept { return latest_.load(); }

  void add(party& self, int listed_before) noexcept {
    latest_.store(&self);
    round_.store(listed_before + 1);
  }

  /// Gives false if its round has ended. Otherwise count_one_fewer() or end_round() must follow.
  [[nodiscard]] bool unlink(party& self) noexcept {
    var<Platform, party*>* link = &latest_;
    for (; link->load() != &self; link = &link->load()->earlier) {
      if (link->load() == nullptr) return false;
    }
    link->store(self.earlier.load());
    return true;
  }

  void count_one_fewer() noexcept { round_.fetch_sub(1); }

  /// Gives how many of them may come back.
  [[nodiscard]] std::uint32_t tell(wait_status outcome) noexcept {
    std::uint32_t limited = 0;
    for (party* each = latest_.load(); each != nullptr; each = each->earlier.load()) {
      each->outcome.store(outcome);
      if (each->stays.load() == stay::limited) ++limited;
    }
    return limited;
  }

  /// Gives the latest party, for the caller to let all go. `next_round` is zero or `broken`.
  [[nodiscard]] party* end_round(int next_round) noexcept {
    party* const all = latest_.load();
    latest_.store(nullptr);
    round_.store(next_round);
    return all;
  }

  /// Parties that were listed before a fork are not there to be let go. If there are any, this runs `forget_them`.
  template <std::invocable Forget>
  void settle(Forget forget_them) noexcept {
    const std::uint32_t here = Platform::this_process();
    if (process_.load() == here) return;
    if (latest_.load() != nullptr) forget_them();
    process_.store(here);
  }

  void forget() noexcept {
    latest_.store(nullptr);
    if (!is_broken()) round_.store(0);
  }

 private:
  var<Platform, party*> latest_{nullptr};
  /// The process whose threads are listed.
  atomic<Platform, std::uint32_t, role::home> process_{0};
  /// One atomic, so that queries need no lock and see whole steps.
  atomic<Platform, int> round_{0};
};

}  // namespace aqs::detail
