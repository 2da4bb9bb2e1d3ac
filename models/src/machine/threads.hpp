// Where each thread of a scenario stands, and how threads block and wake each other.
#pragma once

#include <aqs/check/explore.hpp>
#include <aqs/check/moment.hpp>
#include <aqs/check/options.hpp>
#include <array>
#include <cstdint>
#include <optional>

#include "common/bytes.hpp"
#include "pager.hpp"
#include "request.hpp"

namespace aqs::check::detail {

/// Of a thread that is `woken` or `timed_out`, all that is left of its wait is to return.
enum class activity : std::uint8_t { finished, ready, woken, timed_out, asleep, staged };

/// All that the steps of other threads read or change.
struct thread_status {
  const void* sleeps_on = nullptr;
  activity state = activity::finished;
  bool awaits_a_notification = false;
  /// For such a sleeper, where no old stores are kept to go by.
  bool has_missed_a_store = false;
  /// It stands at a futex wait that has a deadline, or sleeps in one.
  bool has_a_deadline = false;
  /// One bit for each thread that waits for this one to park.
  std::uint32_t stagers = 0;

  [[nodiscard]] bool is_blocked() const noexcept { return state == activity::finished || state >= activity::asleep; }
};

/// The rest, beside its stack. Neither structure has padding.
struct thread_record {
  request pending;
  const void* innermost_hook = nullptr;
  /// The latest deadline that the thread has seen pass.
  std::int64_t time_passed = 0;
  /// Under timeouts::when_idle, the one that it last found not to have passed.
  std::int64_t time_awaited = 0;
  /// Whether it has read a real clock, and made no deadline of that yet.
  std::uint32_t has_unused_time = 0;
  std::uint32_t serials = 0;
  /// The real recursive locks that it holds, by the low bits of their addresses.
  std::array<std::uint32_t, 4> recursive_locks{};
  std::array<std::uint64_t, thread_storage_size / sizeof(std::uint64_t)> storage{};
};

class thread_table {
 public:
  thread_table(unsigned count, timeouts rule);

  void reset();
  void attach(pager* source) noexcept { pager_ = source; }
  [[nodiscard]] pager* attached() const noexcept { return pager_; }
  [[nodiscard]] timeouts rule() const noexcept { return rule_; }
  /// With `in_order`, only the nearest deadline is expirable(), and a nap ends under any rule.
  void set_rule(timeouts rule, bool in_order) noexcept {
    rule_ = rule;
    expires_in_order_ = in_order;
  }

  [[nodiscard]] unsigned size() const noexcept { return count_; }

  [[nodiscard]] thread_status& status(unsigned thread) {
    if (pager_ != nullptr) pager_->need_status(thread);
    return statuses_[thread];
  }
  [[nodiscard]] const thread_status& status(unsigned thread) const {
    if (pager_ != nullptr) pager_->need_status(thread);
    return statuses_[thread];
  }
  [[nodiscard]] thread_record& record(unsigned thread) const {
    if (pager_ != nullptr) pager_->need_body(thread);
    return *records_[thread];
  }
  /// For the thread that is taking a step, which needs no pager.
  [[nodiscard]] thread_record& own_record(unsigned thread) const noexcept { return *records_[thread]; }
  /// The thread whose identity, to a lock, that is.
  [[nodiscard]] std::optional<unsigned> thread_with_token(std::uint64_t token) const noexcept;

  [[nodiscard]] bool has_finished(unsigned thread) const { return status(thread).state == activity::finished; }
  [[nodiscard]] bool is_asleep(unsigned thread) const { return status(thread).state == activity::asleep; }
  [[nodiscard]] bool is_blocked(unsigned thread) const { return status(thread).is_blocked(); }
  /// Whether the thread is in the middle of a step, where only its own choice is open.
  [[nodiscard]] bool is_choosing(unsigned thread) const;
  [[nodiscard]] request pending(unsigned thread) const;
  [[nodiscard]] step next(unsigned thread) const;
  /// One bit for each thread that may take the next step.
  [[nodiscard]] unsigned movable() const;
  /// One bit for each thread whose deadline may pass once no thread can move on.
  [[nodiscard]] unsigned expirable() const;

  /// Gives the thread that request and no other, and keeps what outlives a phase.
  void make_ready(unsigned thread, operation first);
  void begin_step(unsigned thread);
  /// Call it when a thread that is ready has stopped at its next request.
  void end_step(unsigned thread);
  void put_to_sleep(unsigned thread);
  /// Takes that back, so that the request is still to be carried out.
  void make_movable(unsigned thread);
  void wake(unsigned thread, activity how = activity::woken);
  void finish(unsigned thread);

  /// These two take no notice of the pager.
  void save_body(unsigned thread, byte_stack& out) const;
  void restore_body(unsigned thread, byte_reader& in);
  void set_status(unsigned thread, const thread_status& given) noexcept { statuses_[thread] = given; }

  /// With `only_the_living`, a thread that has finished leaves nothing behind, unless it is the first.
  void save(byte_stack& out, bool only_the_living) const;
  void restore(byte_reader& in, bool only_the_living);

 private:
  [[nodiscard]] bool is_parked(unsigned thread) const;
  [[nodiscard]] unsigned nearest_deadlines() const;
  void release_stagers(unsigned thread);

  unsigned count_;
  timeouts rule_;
  bool expires_in_order_ = false;
  pager* pager_ = nullptr;
  std::array<thread_status, max_threads> statuses_{};
  /// Each is in its fiber's pages, and is hidden with them.
  std::array<thread_record*, max_threads> records_{};
};

}  // namespace aqs::check::detail
