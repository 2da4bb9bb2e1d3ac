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
#include <optional>
#include <utility>

namespace aqs::detail {

enum class caller : std::uint8_t {
  newcomer,       ///< Not queued. Its writes leave the flag alone.
  first_in_line,  ///< Its writes set the flag, on behalf of those behind it, and clear the overdue mark.
  releaser,       ///< Its writes trade the flag for a pin.
};

template <platform Platform, caller Caller>
class state_handle {
 public:
  [[nodiscard]] std::int32_t load() const noexcept { return word::state(waiters_.shared_word().load()); }

  void store(std::int32_t value) noexcept {
    write(always(), [value](std::int32_t /*old*/) { return value; });
  }

  /// Never fails spuriously.
  bool compare_and_set(std::int32_t expected, std::int32_t desired) noexcept {
    return write(is(expected), to(desired), guess_at(expected)) == expected;
  }

  /// In one step, replaces the state by `change(state)`; if that is the same, it is only a load.
  /// Gives the old state. `change` may be called several times before the write, and must have no effects.
  template <std::regular_invocable<std::int32_t> Change>
  std::int32_t update(Change change) noexcept {
    return write(changes(), change);
  }

  /// The same, for a caller that knows what the state most often is. A right guess saves a load. `change` is
  /// first called on the guess.
  template <std::regular_invocable<std::int32_t> Change>
  std::int32_t update(Change change, std::int32_t guess) noexcept {
    return write(changes(), change, guess_at(guess));
  }

  /// For an acquire hook that lets newcomers overtake the queue, but not for ever. It is compare_and_set, except that a
  /// newcomer's fails while the first in line is overdue. Only a try that calls this makes it so.
  bool barge(std::int32_t expected, std::int32_t desired) noexcept {
    return write_unless_overdue(is(expected), to(desired), guess_at(expected)) == expected;
  }

  /// The same for update. Gives nothing where that would have written, but must defer.
  template <std::regular_invocable<std::int32_t> Change>
  std::optional<std::int32_t> barge(Change change) noexcept {
    return write_unless_overdue(changes(), change);
  }

  /// Whether a thread that came earlier is waiting.
  [[nodiscard]] bool has_queued_predecessors() noexcept {
    contention_ = contention::queue;
    return Caller != caller::first_in_line && waiters_.anyone_waits();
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

  static constexpr auto always() noexcept {
    return [](std::int32_t /*old*/, std::int32_t /*next*/) { return true; };
  }

  static constexpr auto changes() noexcept {
    return [](std::int32_t old, std::int32_t next) { return next != old; };
  }
  static constexpr auto is(std::int32_t expected) noexcept {
    return [expected](std::int32_t old, std::int32_t /*next*/) { return old == expected; };
  }
  static constexpr auto to(std::int32_t desired) noexcept {
    return [desired](std::int32_t /*old*/) { return desired; };
  }
  /// Uncontended, the rest of the word is zero.
  static constexpr word::bits guess_at(std::int32_t expected) noexcept { return word::with_state(0, expected); }

  /// The bit that keeps this caller from barging.
  static constexpr word::bits veto = Caller == caller::newcomer ? word::overdue : 0;

  template <std::predicate<std::int32_t, std::int32_t> Wanted, std::regular_invocable<std::int32_t> Change,
            std::same_as<word::bits>... Guess>
  [[gnu::always_inline]] std::optional<std::int32_t> write_unless_overdue(Wanted wanted, Change change,
                                                                          Guess... guess) noexcept {
    barged_ = true;
    do {
      const std::int32_t old = write<veto>(wanted, change, guess...);
      if (!std::exchange(was_vetoed_, false)) [[likely]]
        return old;
    } while (waiters_.clears_overdue_if_nobody_waits());
    return std::nullopt;
  }

  /// Never calls `change` after the write: what it refers to may be gone by then.
  template <word::bits Veto = 0, std::predicate<std::int32_t, std::int32_t> Wanted,
            std::regular_invocable<std::int32_t> Change, std::same_as<word::bits>... Guess>
  [[gnu::always_inline]] std::int32_t write(Wanted wanted, Change change, Guess... guess) noexcept {
    std::int32_t next = 0;
    const auto whole = [wanted, change, &next](word::bits old) {
      if (must_pin(old)) [[unlikely]]
        return proposal<word::bits>{old, false};
      next = change(word::state(old));
      if (Caller == caller::first_in_line) old = (old | word::flag) & ~word::overdue;
      return proposal<word::bits>{word::with_state(old, next), (old & Veto) == 0 && wanted(word::state(old), next)};
    };
    word::bits before = Platform::update(waiters_.shared_word(), whole, guess...);
    if constexpr (Caller == caller::releaser) {
      if (must_pin(before)) [[unlikely]] {
        const std::pair<word::bits, std::int32_t> done = write_and_pin(waiters_, !pinned_, wanted, change);
        before = done.first;
        next = done.second;
        pinned_ = pinned_ || (word::flagged(before) && wanted(word::state(before), next));
      }
    }
    if ((before & Veto) != 0) [[unlikely]] {
      was_vetoed_ = wanted(word::state(before), next);
    } else if (wanted(word::state(before), next)) [[likely]] {
      if constexpr (Caller == caller::first_in_line) {
        found_idle_ = word::is_idle(before);
        cleared_overdue_ = cleared_overdue_ || (before & word::overdue) != 0;
      }
      written_ = next;
      wrote_ = true;
    }
    return word::state(before);
  }

  static constexpr bool must_pin(word::bits seen) noexcept { return Caller == caller::releaser && word::flagged(seen); }

  /// A release that has found the flag. Gives the old word and the new state. A pin needs the queue to
  /// be this process's (HOME), which the fast path never asks.
  template <std::predicate<std::int32_t, std::int32_t> Wanted, std::regular_invocable<std::int32_t> Change>
  [[gnu::noinline]] static std::pair<word::bits, std::int32_t> write_and_pin(waiters<Platform>& all, bool has_no_pin,
                                                                             Wanted wanted, Change change) noexcept {
    all.settle();
    std::int32_t next = 0;
    const auto whole = [=, &next](word::bits old) {
      next = change(word::state(old));
      const word::bits rest = has_no_pin && word::flagged(old) ? old - word::flag + word::one_pin : old;
      return proposal<word::bits>{word::with_state(rest, next), wanted(word::state(old), next)};
    };
    const word::bits before = Platform::update(all.shared_word(), whole);
    return {before, next};
  }

  waiters<Platform>& waiters_;
  std::int32_t written_ = 0;
  mode wants_;
  bool wrote_ = false;
  bool pinned_ = false;
  bool found_idle_ = false;
  bool cleared_overdue_ = false;
  bool barged_ = false;
  bool was_vetoed_ = false;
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
  /// For the first in line: whether it wrote, and found no pin and no backlog.
  [[nodiscard]] bool found_idle() const noexcept { return this->found_idle_; }
  [[nodiscard]] bool cleared_overdue() const noexcept { return this->cleared_overdue_; }
  /// Whether the hook asks for eventual fairness.
  [[nodiscard]] bool barged() const noexcept { return this->barged_; }
  [[nodiscard]] contention on_failure() const noexcept { return this->contention_; }

  /// Writes the state back unchanged, for the sake of the bookkeeping.
  void touch() noexcept {
    this->write(this->always(), [](std::int32_t old) { return old; });
  }
  [[nodiscard]] std::int32_t written() const noexcept { return this->written_; }
};

}  // namespace aqs::detail
