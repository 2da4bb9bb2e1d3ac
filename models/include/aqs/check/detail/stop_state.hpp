// What stop sources, tokens and callbacks share. It orders what [thread.stoptoken] says, and no more:
// - the request that is made, before a stop_requested() that gives true;
// - a callback's registration, before its invocation;
// - the callback's return, before its destruction.
#pragma once

#include <aqs/check/detail/request.hpp>
#include <aqs/check/operation.hpp>
#include <aqs/detail/platform.hpp>
#include <atomic>
#include <bit>
#include <cstdint>

// The state keeps its books in plain data, which aqs::instrument must not check. The empty macro gets the attribute
// past prelude.h.
#define AQS_DETAIL_NOTHING
#define AQS_DETAIL_UNCHECKED __attribute__((no_sanitize AQS_DETAIL_NOTHING("thread")))

namespace aqs::check::detail {

class stop_state {
 public:
  /// Its construction is the release of a registration.
  struct callback {
    callback(void (*function)(void*) noexcept, void* argument) : run(function), context(argument) {}

    void (*run)(void*) noexcept;
    void* context;
    callback* next = nullptr;
    /// While it runs: where the requester learns that the callback has destroyed itself.
    bool* is_gone = nullptr;
    unsigned runner = 0;
    std::uint32_t bit = 0;
    cell returned{code(operation::create_atomic, std::memory_order_release, field::other), 0, "stop callback returned",
                  site::here()};
  };

  /// With one source.
  stop_state() : word_(code(operation::create_atomic, relaxed, field::other), 0, "stop state", site::here()) {}
  stop_state(const stop_state&) = delete;
  stop_state& operator=(const stop_state&) = delete;

  // The counts are no steps, and order nothing: the standard does not say that they do.
  AQS_DETAIL_UNCHECKED void add_owner() noexcept { ++owners_; }
  AQS_DETAIL_UNCHECKED void remove_owner() noexcept {
    if (--owners_ == 0) delete this;
  }
  AQS_DETAIL_UNCHECKED void add_source() noexcept { ++sources_; }
  AQS_DETAIL_UNCHECKED void remove_source() noexcept {
    if (--sources_ == 0 && owners_ > 1) apply(operation::fetch_or, relaxed, stop_extras, abandoned_bit);
  }

  [[nodiscard]] bool requested() const noexcept {
    return (apply(operation::load, std::memory_order_acquire) & stop_bit) != 0;
  }
  [[nodiscard]] bool possible() const noexcept {
    return (apply(operation::load, relaxed, stop_extras) & (stop_bit | abandoned_bit)) != abandoned_bit;
  }

  bool request() noexcept {
    const std::uint32_t before = set_unless_stopped(stop_bit, std::memory_order_release, relaxed, field::other);
    if ((before & stop_bit) != 0) return false;
    // A callback may drop the last source.
    add_owner();
    for (std::uint32_t left = before & callback_bits; left != 0;) {
      const std::uint32_t bit = any_one_of(left);
      left &= ~bit;
      if (claim(bit)) invoke(bit);
    }
    remove_owner();
    return true;
  }

  /// Gives false if stop was already requested. Then the caller runs the callback.
  AQS_DETAIL_UNCHECKED bool add(callback& added) noexcept {
    std::uint32_t vacant = callback_bits;
    for (const callback* each = first_; each != nullptr; each = each->next) vacant &= ~each->bit;
    if (vacant == 0)
      perform({.what = operation::fail}, site::here(), "a stop_source takes at most 30 callbacks at once", 1);
    added.bit = vacant & (~vacant + 1);
    added.next = first_;
    first_ = &added;
    if ((set_unless_stopped(added.bit, relaxed, std::memory_order_acquire, stop_books) & stop_bit) == 0) return true;
    unlink(added);
    return false;
  }

  /// Waits for the callback to return, if another thread is running it.
  AQS_DETAIL_UNCHECKED void remove(callback& removed) noexcept {
    if (removed.is_gone != nullptr && removed.runner == current_thread()) {
      *removed.is_gone = true;
    } else if (!claim(removed.bit)) {
      while (perform(code(operation::load, std::memory_order_acquire), site::here(), &removed.returned).value == 0)
        perform({.what = operation::futex_wait}, site::here(), &removed.returned, 0, aqs::detail::instant::never);
    }
    unlink(removed);
  }

 private:
  static constexpr std::memory_order relaxed = std::memory_order_relaxed;
  static constexpr std::uint32_t stop_bit = 1;
  static constexpr std::uint32_t abandoned_bit = 1U << 31U;
  static constexpr std::uint32_t callback_bits = ~(stop_bit | abandoned_bit);

  ~stop_state() { perform({.what = operation::forget}, site{}, &word_); }

  static constexpr opcode code(operation what, std::memory_order order, field role = stop_books) noexcept {
    return {.what = what,
            .order = static_cast<std::uint8_t>(order),
            .failure_order = static_cast<std::uint8_t>(order),
            .role = role,
            .kind = value_kind::unsigned_number,
            .size = sizeof(std::uint32_t)};
  }

  // NOLINTNEXTLINE(modernize-use-nodiscard): not every caller wants the old value.
  [[gnu::always_inline]] std::uint32_t apply(operation what, std::memory_order order, field role = stop_books,
                                             std::uint32_t operand = 0, site where = site::here()) const noexcept {
    return static_cast<std::uint32_t>(perform(code(what, order, role), where, &word_, operand).value);
  }

  /// Gives the old value. The order and the role for a stopped one are given apart.
  std::uint32_t set_unless_stopped(std::uint32_t bit, std::memory_order order, std::memory_order if_stopped,
                                   field role_if_stopped) noexcept {
    for (;;) {
      const std::uint32_t seen = apply(operation::update, relaxed);
      const bool writes = (seen & stop_bit) == 0;
      opcode second = code(operation::commit, writes ? relaxed : if_stopped, writes ? stop_books : role_if_stopped);
      second.order = static_cast<std::uint8_t>(writes ? order : if_stopped);
      if (perform(second, site::here(), &word_, seen | bit, writes ? 1 : 0).succeeded != 0) return seen;
    }
  }

  /// The standard leaves the order of the callbacks open.
  static std::uint32_t any_one_of(std::uint32_t bits) noexcept {
    const auto count = static_cast<std::uint64_t>(std::popcount(bits));
    for (std::uint64_t skipped = perform(code(operation::choose, relaxed, stop_extras), site{}, nullptr, count).value;
         skipped > 0; --skipped)
      bits &= bits - 1;
    return bits & (~bits + 1);
  }

  /// The requester and the callback's destructor race for its bit.
  bool claim(std::uint32_t bit) noexcept { return (apply(operation::fetch_and, relaxed, stop_books, ~bit) & bit) != 0; }

  AQS_DETAIL_UNCHECKED void invoke(std::uint32_t bit) noexcept {
    callback* claimed = first_;
    while (claimed->bit != bit) claimed = claimed->next;
    perform({.what = operation::adopt}, site::here(), &claimed->returned);
    bool is_gone = false;
    claimed->is_gone = &is_gone;
    claimed->runner = current_thread();
    claimed->run(claimed->context);
    if (is_gone) return;
    claimed->is_gone = nullptr;
    claimed->runner = 0;
    perform(code(operation::store, std::memory_order_release), site::here(), &claimed->returned, 1);
    perform({.what = operation::futex_wake}, site::here(), &claimed->returned);
  }

  AQS_DETAIL_UNCHECKED void unlink(callback& removed) noexcept {
    callback** link = &first_;
    while (*link != &removed) link = &(*link)->next;
    *link = removed.next;
  }

  union {
    cell word_;
  };
  callback* first_ = nullptr;
  unsigned owners_ = 1;
  unsigned sources_ = 1;
};

}  // namespace aqs::check::detail
