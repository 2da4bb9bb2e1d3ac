// The state for a hook that is one compare-and-set. Only the bet that the rest of the word is zero is inlined in the
// caller, which keeps a lock and an unlock small.
#pragma once

#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/node.hpp>
#include <aqs/detail/queue/state_handle.hpp>
#include <aqs/detail/queue/waiters.hpp>
#include <aqs/detail/queue/word.hpp>
#include <cstdint>

namespace aqs::detail {

template <platform Platform, caller Caller>
class quick_handle : public state_handle<Platform, Caller> {
 public:
  explicit quick_handle(waiters<Platform>& owner) noexcept : state_handle<Platform, Caller>(owner, mode::exclusive) {}

  /// A newcomer's may fail for no reason. A releaser's does not, and if it leaves zero, wakes the first waiter.
  bool compare_and_set(std::int32_t expected, std::int32_t desired) noexcept {
    if (write(expected, desired)) [[likely]]
      return true;
    if constexpr (Caller == caller::releaser) {
      return write_and_wake(this->waiters_, expected, desired);
    } else {
      return false;
    }
  }

  bool barge(std::int32_t expected, std::int32_t desired) noexcept { return compare_and_set(expected, desired); }

 private:
  bool write(std::int32_t expected, std::int32_t desired) noexcept {
    const auto whole = [expected, desired](word::bits old) {
      const bool is_plain = !quick_handle::must_pin(old) && (old & quick_handle::veto) == 0;
      return proposal<word::bits>{word::with_state(old, desired), word::state(old) == expected && is_plain};
    };
    return Platform::try_update(this->waiters_.shared_word(), whole, quick_handle::guess_at(expected));
  }

  [[gnu::noinline]] static bool write_and_wake(waiters<Platform>& all, std::int32_t expected,
                                               std::int32_t desired) noexcept {
    const word::bits before =
        quick_handle::write_and_pin(all, true, quick_handle::is(expected), quick_handle::to(desired)).first;
    const bool wrote = word::state(before) == expected;
    if (wrote && word::flagged(before)) all.template finish_release<false>(desired == 0, desired);
    return wrote;
  }
};

}  // namespace aqs::detail
