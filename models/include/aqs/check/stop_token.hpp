// std::stop_source, std::stop_token and std::stop_callback under the checker, with the ordering
// that the standard promises. One difference: a token does not keep its source alive.
#pragma once

#include <aqs/check/atomic.hpp>
#include <aqs/check/control.hpp>
#include <aqs/check/specification.hpp>
#include <array>
#include <atomic>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <utility>

namespace aqs::check {

class stop_token;

namespace detail {

class stop_state {
 public:
  struct callback {
    void (*run)(callback&);
    atomic<std::uint32_t> returned{0, "stop callback returned"};
  };
  static constexpr unsigned capacity = 8;

  [[nodiscard]] bool requested() const { return (word_.load(std::memory_order_acquire) & stop_bit) != 0; }

  bool request() {
    const std::uint32_t before = word_.fetch_or(stop_bit, std::memory_order_acq_rel);
    if ((before & stop_bit) != 0) return false;
    for (unsigned slot = 0; slot < capacity; ++slot) {
      if ((before & bit(slot)) == 0 || !claim(slot)) continue;
      callback& claimed = *slots_.at(slot);
      claimed.run(claimed);
      claimed.returned.store(1, std::memory_order_release);
      perform({.what = operation::futex_wake}, site::here(), &claimed.returned);
    }
    return true;
  }

  /// Gives the callback's slot, or `capacity` if stop was already requested and it has been run.
  unsigned add(callback& added) {
    unsigned slot = 0;
    while (slot < capacity && slots_.at(slot) != nullptr) ++slot;
    if (slot == capacity) fail("a stop_source under the checker takes at most 8 callbacks at once");
    slots_.at(slot) = &added;
    const auto enlist = [slot](std::uint32_t seen) {
      return aqs::detail::proposal<std::uint32_t>{seen | bit(slot), (seen & stop_bit) == 0};
    };
    if (enlist(word_.update(enlist)).wanted) return slot;
    slots_.at(slot) = nullptr;
    added.run(added);
    return capacity;
  }

  /// Waits for the callback to return, if another thread is running it.
  void remove(unsigned slot) {
    if (!claim(slot)) {
      const atomic<std::uint32_t>& returned = slots_.at(slot)->returned;
      while (returned.load(std::memory_order_acquire) == 0) {
        perform({.what = operation::futex_wait}, site::here(), &returned, 0, aqs::detail::instant::never);
      }
    }
    slots_.at(slot) = nullptr;
  }

 private:
  static constexpr std::uint32_t stop_bit = 1;
  static constexpr std::uint32_t bit(unsigned slot) noexcept { return 2U << slot; }

  /// The requester and the callback's destructor race for the slot's bit.
  bool claim(unsigned slot) { return (word_.fetch_and(~bit(slot), std::memory_order_relaxed) & bit(slot)) != 0; }

  atomic<std::uint32_t> word_{0, "stop state"};
  std::array<callback*, capacity> slots_{};
};

/// What a specification's call is given. It answers as spec::stop_requested() does.
stop_token token_of_a_specification() noexcept;

}  // namespace detail

class stop_token {
 public:
  stop_token() = default;

  [[nodiscard]] bool stop_possible() const noexcept { return state_ != nullptr; }
  [[nodiscard]] bool stop_requested() const noexcept {
    return stop_possible() && (state_ == specified() ? spec::stop_requested() : state_->requested());
  }

 private:
  friend class stop_source;
  template <std::invocable>
  friend class stop_callback;

  friend stop_token detail::token_of_a_specification() noexcept;

  /// An address that no stop state has.
  static detail::stop_state* specified() noexcept {
    return detail::from_bits<detail::stop_state*>(alignof(detail::stop_state));
  }

  explicit stop_token(detail::stop_state& state) noexcept : state_(&state) {}

  detail::stop_state* state_ = nullptr;
};

inline stop_token detail::token_of_a_specification() noexcept {
  stop_token made;
  made.state_ = stop_token::specified();
  return made;
}

class stop_source {
 public:
  [[nodiscard]] stop_token get_token() const noexcept { return stop_token(state_); }
  [[nodiscard]] bool stop_requested() const noexcept { return state_.requested(); }
  bool request_stop() noexcept { return state_.request(); }

 private:
  mutable detail::stop_state state_;
};

template <std::invocable Callback>
class stop_callback : detail::stop_state::callback {
  using base = detail::stop_state::callback;

 public:
  stop_callback(const stop_token& token, Callback action)
      : base{[](base& self) { static_cast<stop_callback&>(self).action_(); }},
        action_(std::move(action)),
        state_(token.state_) {
    if (state_ != nullptr) slot_ = state_->add(*this);
  }
  stop_callback(const stop_callback&) = delete;
  stop_callback& operator=(const stop_callback&) = delete;

  ~stop_callback() {
    if (slot_ != detail::stop_state::capacity) state_->remove(slot_);
  }

 private:
  Callback action_;
  detail::stop_state* state_;
  unsigned slot_ = detail::stop_state::capacity;
};

}  // namespace aqs::check
