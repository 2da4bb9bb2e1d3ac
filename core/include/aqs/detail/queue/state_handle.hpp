// The hooks' view of the state. A write through it also does the queue's bookkeeping in the
// other half of the word, which is why hooks are not given a plain atomic.
#pragma once

#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/node.hpp>
#include <aqs/detail/queue/waiters.hpp>
#include <aqs/detail/queue/word.hpp>
#include <aqs/detail/spin_policy.hpp>
#include <concepts>
#include <cstdint>

namespace aqs::detail {

enum class caller : std::uint8_t {
  newcomer,       ///< Not queued. Its writes leave the flag alone.
  first_in_line,  ///< Its writes set the flag, on behalf of those behind it.
  releaser,       ///< Its writes trade the flag for a pin.
};

template <platform Platform, caller Caller>
class state_handle {
 public:
  [[nodiscard]] std::int32_t load() const noexcept { return word::state(waiters_.shared_word().load()); }

  void store(std::int32_t value) noexcept {
    write(always, [value](std::int32_t /*old*/) { return value; });
  }

  /// Never fails spuriously.
  bool compare_and_set(std::int32_t expected, std::int32_t desired) noexcept {
    // Uncontended, the rest of the word is zero.
    return write([expected](std::int32_t old, std::int32_t /*next*/) { return old == expected; },
                 [desired](std::int32_t /*old*/) { return desired; }, word::with_state(0, expected)) == expected;
  }

  /// In one step, replaces the state by `change(state)`; if that is the same, it is only a load.
  /// Gives the old state. `change` may be called several times before the write, and must have no effects.
  template <std::regular_invocable<std::int32_t> Change>
  std::int32_t update(Change change) noexcept {
    return write([](std::int32_t old, std::int32_t next) { return next != old; }, change);
  }

  /// Whether a thread that came earlier is waiting.
  [[nodiscard]] bool has_queued_predecessors() noexcept {
    contention_ = contention::queue;
    return Caller != caller::first_in_line && !waiters_.line().empty();
  }

  /// Whether the thread that is first in line, which may be the caller, wants exclusive mode.
  [[nodiscard]] bool first_queued_is_exclusive() noexcept {
    if (contention_ == contention::watch) contention_ = contention::barge;
    if constexpr (Caller == caller::first_in_line) {
      return wants_ == mode::exclusive;
    } else {
      return waiters_.first_is_exclusive();
    }
  }

 protected:
  state_handle(waiters<Platform>& owner, mode wants) noexcept : waiters_(owner), wants_(wants) {}

  static bool always(std::int32_t /*old*/, std::int32_t /*next*/) noexcept { return true; }

  /// Never calls `change` after the write: what it refers to may be gone by then.
  template <std::predicate<std::int32_t, std::int32_t> Wanted, std::regular_invocable<std::int32_t> Change,
            std::same_as<word::bits>... Guess>
  [[gnu::always_inline]] std::int32_t write(Wanted wanted, Change change, Guess... guess) noexcept {
    const bool may_pin = Caller == caller::releaser && !pinned_;
    std::int32_t next = 0;
    const auto whole = [=, &next](word::bits old) {
      const std::int32_t state = word::state(old);
      next = change(state);
      if (may_pin && word::flagged(old)) [[unlikely]]
        old += word::one_pin - word::flag;
      if (Caller == caller::first_in_line) old |= word::flag;
      return proposal<word::bits>{word::with_state(old, next), wanted(state, next)};
    };
    const word::bits before = Platform::update(waiters_.shared_word(), whole, guess...);
    if (wanted(word::state(before), next)) [[likely]] {
      written_ = next;
      wrote_ = true;
      pinned_ = pinned_ || (may_pin && word::flagged(before));
    }
    return word::state(before);
  }

  waiters<Platform>& waiters_;
  std::int32_t written_ = 0;
  mode wants_;
  bool wrote_ = false;
  bool pinned_ = false;
  contention contention_ = wants_ == mode::exclusive ? contention::barge : contention::watch;
};

/// One call of a hook, as the synchronizer sees it: the handle, and what the hook did with it.
template <platform Platform, caller Caller>
class hook_call : state_handle<Platform, Caller> {
 public:
  hook_call(waiters<Platform>& owner, mode wants) noexcept : state_handle<Platform, Caller>(owner, wants) {}

  [[nodiscard]] state_handle<Platform, Caller>& handle() noexcept { return *this; }
  [[nodiscard]] bool wrote() const noexcept { return this->wrote_; }
  [[nodiscard]] bool pinned() const noexcept { return this->pinned_; }
  [[nodiscard]] contention on_failure() const noexcept { return this->contention_; }

  /// Writes the state back unchanged, for the sake of the bookkeeping.
  void touch() noexcept {
    this->write(this->always, [](std::int32_t old) { return old; });
  }
  [[nodiscard]] std::int32_t written() const noexcept { return this->written_; }
};

}  // namespace aqs::detail
