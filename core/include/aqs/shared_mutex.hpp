#pragma once

#include <aqs/detail/facade/access.hpp>
#include <aqs/detail/facade/count.hpp>
#include <aqs/detail/facade/misuse.hpp>
#include <aqs/detail/facade/shared_lockable.hpp>
#include <aqs/detail/facade/take.hpp>
#include <aqs/exclusive_owner.hpp>
#include <aqs/fairness.hpp>
#include <aqs/mutex.hpp>  // As <shared_mutex> brings std::mutex in practice.
#include <aqs/synchronizer.hpp>
#include <system_error>

namespace aqs {

namespace detail {

template <platform Platform, fairness Fairness>
class shared_mutex_sync;
template <platform Platform, fairness Fairness>
inline constexpr bool has_owner<shared_mutex_sync<Platform, Fairness>> = true;

/// The state is the number of readers, or `writing`.
template <platform Platform, fairness Fairness>
class shared_mutex_sync : public synchronizer<shared_mutex_sync<Platform, Fairness>, Platform>, built_in {
 public:
  static constexpr const char* name = "shared_mutex";
  static constexpr int writing = -1;
  /// The argument of a release that leaves the caller as the one reader.
  static constexpr int downgrade = 0;

  // No compare_and_set here: it bets on a word without a memo, and would often lose.
  bool try_acquire(state auto& users, int /*unused*/) noexcept {
    const auto shut = [](int count) { return count == 0 ? writing : count; };
    return !must_queue<Fairness>(users) && writer().claim_if([&] { return take<Fairness>(users, shut) == 0; });
  }

  bool try_release(state auto& users, int how) noexcept {
    writer().clear();
    users.compare_and_set(writing, how == downgrade ? 1 : 0);
    return true;
  }

  int try_acquire_shared(state auto& users, int /*unused*/) {
    if (reader_must_queue<Fairness>(users)) return -1;
    const auto join = [](int count) { return count == writing || count == max_count ? count : count + 1; };
    const int before = take<Fairness>(users, join).value_or(int{writing});
    if (before == max_count) misuse(std::errc::value_too_large, name, "lock_shared", "too many readers");
    return before == writing ? -1 : 1;
  }

  bool try_release_shared(state auto& users, int /*unused*/) {
    const int before = users.update([](int count) { return count > 0 ? count - 1 : count; }, 1);
    if (before <= 0) unmatched_shared_unlock(name);
    return before == 1;
  }

  [[nodiscard]] bool is_held_exclusively() const noexcept { return writer().is_current_thread(); }
  [[nodiscard]] bool is_locked() const noexcept { return this->current_state() == writing; }
  [[nodiscard]] bool blocks_itself() const noexcept { return is_held_exclusively(); }
  [[nodiscard]] bool may_be_a_reader() const noexcept { return readers() > 0; }
  [[nodiscard]] bool blocks_own_read() const noexcept { return is_held_exclusively(); }

  [[nodiscard]] int readers() const noexcept {
    const int count = this->current_state();
    return count == writing ? 0 : count;
  }

  void after_fork() noexcept { after_fork(readers()); }

  void after_fork(int readers_kept) noexcept {
    if (!is_held_exclusively()) writer().clear();
    shared_mutex_sync::synchronizer::after_fork(is_held_exclusively() ? writing : readers_kept);
  }

 private:
  [[nodiscard]] exclusive_owner<Platform>& writer() noexcept { return access::owner_of(*this); }
  [[nodiscard]] const exclusive_owner<Platform>& writer() const noexcept { return access::owner_of(*this); }
};

}  // namespace detail

/// A lock for one writer or many readers. It does not know who its readers are.
template <detail::platform Platform, fairness Fairness = unfair>
class basic_shared_mutex : public detail::shared_lockable<detail::shared_mutex_sync<Platform, Fairness>> {
 public:
  /// Turns the exclusive hold into a shared one, with no writer in between.
  AQS_DETAIL_ANALYSIS(release_capability(), acquire_shared_capability()) void unlock_and_lock_shared() {
    this->require_held("unlock_and_lock_shared");
    detail::tsan::releasing(&this->sync_, detail::tsan::side::exclusive);
    this->sync_.release(detail::shared_mutex_sync<Platform, Fairness>::downgrade);
    detail::tsan::acquired(&this->sync_, detail::tsan::side::shared, detail::tsan::taken::by_trying);
  }

  /// For the child of a fork. Any of the shared holds may be the caller's, so all are kept.
  void after_fork() noexcept { this->sync_.after_fork(); }

  /// The same, from a caller that knows how many shared holds are its own. The rest are dropped.
  void after_fork(int own_shared_holds) {
    if (own_shared_holds < 0 || own_shared_holds > this->reader_count())
      detail::misuse(std::errc::invalid_argument, "shared_mutex", "after_fork",
                     "the lock has no such number of readers");
    this->sync_.after_fork(own_shared_holds);
  }
};

using shared_mutex = basic_shared_mutex<native_platform>;
using fair_shared_mutex = basic_shared_mutex<native_platform, fair>;

template <detail::platform Platform, fairness Fairness = unfair>
using basic_shared_timed_mutex = basic_shared_mutex<Platform, Fairness>;
using shared_timed_mutex = shared_mutex;

}  // namespace aqs
