// The words that witnesses are written in.
#pragma once

#include <algorithm>
#include <aqs/check.hpp>
#include <aqs/detail/queue/word.hpp>
#include <bit>
#include <cstdint>
#include <functional>
#include <optional>

namespace scenarios {

using namespace aqs::check;  // NOLINT(google-build-using-namespace): this is the scenarios' vocabulary.

constexpr bool is_status(std::uint64_t bits, node_status status) { return bits == static_cast<std::uint64_t>(status); }

inline bool swaps_tail(const step& done) {
  return done.is(operation::compare_exchange, field::tail) && done.in("enqueue");
}
/// The third step of enqueue.
inline bool links_next(const step& done) { return done.is(operation::store, field::next) && done.in("enqueue"); }
inline bool sets_signal(const step& done) {
  return done.is(operation::compare_exchange, field::status) && is_status(done.written, node_status::signal);
}
inline bool clears_signal(const step& done) {
  return done.is(operation::update, field::status) && is_status(done.read, node_status::signal);
}
inline bool cancels(const step& done) { return done.is(operation::exchange, field::status); }
inline bool sets_head(const step& done) { return done.is(operation::store, field::head); }
inline bool gives_permit(const step& done) { return done.in("give_permit"); }
inline bool takes_a_pin(const step& done) { return done.is(operation::fetch_add, field::word); }
inline bool steps_over(const step& done) { return done.in("step_over"); }

inline bool writes_state(const step& done) {
  return done.is(operation::update, field::word) && (done.in("write") || done.in("write_and_pin")) && done.succeeded;
}

/// A release that found the flag, and is now bound to look at the queue.
inline bool takes_flag(const step& done) {
  return writes_state(done) && aqs::detail::word::flagged(done.read) && !aqs::detail::word::flagged(done.written);
}

/// A destructor that has to wait for a thread still inside a call.
inline bool destructor_finds_a_pin(const step& done) {
  return done.in("shut_down") && aqs::detail::word::pins(done.read) > 0;
}

/// A destructor that has to wait for a thread which it has let go, or which has let it through.
inline bool destructor_finds_a_guest(const step& done) { return done.what == operation::yield && done.in("see_off"); }

/// The node of which the last step's atomic is a member.
inline std::optional<node_view> node_touched(const moment& now) {
  for (const node_view& node : now.nodes()) {
    if (std::bit_cast<std::uintptr_t>(now.last().address) - std::bit_cast<std::uintptr_t>(node.address) <
        sizeof(aqs::detail::node<platform>))
      return node;
  }
  return std::nullopt;
}

/// A wake-up that goes to a waiter who has just given up.
inline bool wakes_a_cancelled_waiter(const moment& now) {
  const std::optional<node_view> node = gives_permit(now.last()) ? node_touched(now) : std::nullopt;
  return node && node->status == node_status::cancelled;
}

inline bool anyone_sleeps(const moment& now) {
  for (unsigned thread = 0; thread < now.threads(); ++thread) {
    if (now.is_asleep(thread)) return true;
  }
  return false;
}

/// Where the last step's thread stands in the first queue, from 1, and how many wait there.
struct place_in_line {
  std::size_t position = 0;
  std::size_t length = 0;

  bool operator==(const place_in_line&) const = default;
};

inline place_in_line place_of_waiter(const moment& now) {
  const std::vector<node_view> chain = now.queues().front().chain;
  place_in_line place{.length = chain.empty() ? 0 : chain.size() - 1};
  for (std::size_t index = 1; index < chain.size(); ++index) {
    if (chain[index].thread == now.last().thread) place.position = index;
  }
  return place;
}

inline bool is_behind_a_dead_node(const moment& now) {
  const std::size_t position = place_of_waiter(now).position;
  return position > 1 && now.queues().front().chain.at(position - 1).status == node_status::cancelled;
}

}  // namespace scenarios
