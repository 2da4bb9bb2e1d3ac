// The hooks' view of the state. A write through it also does the queue's bookkeeping in the
// other half of the word, which is why hooks are not given a plain atomic.
#pragma once

#include <aqs/detail/node.hpp>
#include <aqs/detail/platform.hpp>
#include <aqs/detail/waiters.hpp>
#include <aqs/detail/word.hpp>
#include <concepts>
#include <cstdint>
#include <optional>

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
    update([value](std::int32_t /*old*/) { return value; });
  }

  /// Never fails spuriously.
  bool compare_and_set(std::int32_t expected, std::int32_t desired) noexcept {
    const auto change = [=](std::int32_t old) { return old == expected ? std::optional(desired) : std::nullopt; };
    // Uncontended, the rest of the word is zero.
    return write(change, word::with_state(0, expected)) == expected;
  }

  /// In one step, replaces the state by `change(state)` unless that is std::nullopt. Gives the old
  /// state. `change` may be called several times, and must have no effects.
  template <std::regular_invocable<std::int32_t> Change>
  std::int32_t update(Change change) noexcept {
    return write(change);
  }

  /// Whether a thread that came earlier is waiting.
  [[nodiscard]] bool has_queued_predecessors() noexcept {
    keeps_order_ = true;
    return Caller != caller::first_in_line && !waiters_.line().empty();
  }

  /// Whether the thread that is first in line, which may be the caller, wants exclusive mode.
  [[nodiscard]] bool first_queued_is_exclusive() noexcept {
    if constexpr (Caller == caller::first_in_line) {
      return wants_ == mode::exclusive;
    } else {
      return !waiters_.line().empty() && waiters_.first_is_exclusive();
    }
  }

 protected:
  state_handle(waiters<Platform>& owner, mode wants) noexcept : waiters_(owner), wants_(wants) {}

  template <std::regular_invocable<std::int32_t> Change, std::same_as<word::bits>... Guess>
  [[gnu::always_inline]] std::int32_t write(Change change, Guess... guess) noexcept {
    const bool may_pin = Caller == caller::releaser && !pinned_;
    const auto whole = [=](word::bits old) -> std::optional<word::bits> {
      const std::optional<std::int32_t> state = change(word::state(old));
      if (!state) return std::nullopt;
      if (may_pin && word::flagged(old)) old += word::one_pin - word::flag;
      return word::with_state(Caller == caller::first_in_line ? old | word::flag : old, *state);
    };
    const word::bits before = Platform::update(waiters_.shared_word(), whole, guess...);
    if (const std::optional<word::bits> after = whole(before)) {
      written_ = word::state(*after);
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
  bool keeps_order_ = false;
};

/// One call of a hook, as the synchronizer sees it: the handle, and what the hook did with it.
template <platform Platform, caller Caller>
class hook_call : state_handle<Platform, Caller> {
 public:
  hook_call(waiters<Platform>& owner, mode wants) noexcept : state_handle<Platform, Caller>(owner, wants) {}

  [[nodiscard]] state_handle<Platform, Caller>& handle() noexcept { return *this; }
  [[nodiscard]] bool wrote() const noexcept { return this->wrote_; }
  [[nodiscard]] bool pinned() const noexcept { return this->pinned_; }
  [[nodiscard]] bool keeps_order() const noexcept { return this->keeps_order_; }
  [[nodiscard]] std::int32_t written() const noexcept { return this->written_; }
};

}  // namespace aqs::detail
