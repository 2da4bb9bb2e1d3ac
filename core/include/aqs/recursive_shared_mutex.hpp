#pragma once

#include <aqs/detail/facade/access.hpp>
#include <aqs/detail/facade/misuse.hpp>
#include <aqs/detail/facade/read_holds.hpp>
#include <aqs/detail/facade/shared_lockable.hpp>
#include <aqs/detail/facade/take.hpp>
#include <aqs/detail/on_exit.hpp>
#include <aqs/exclusive_owner.hpp>
#include <aqs/fairness.hpp>
#include <aqs/synchronizer.hpp>
#include <cstdint>
#include <optional>
#include <system_error>
#include <type_traits>

namespace aqs {

namespace detail {

template <platform Platform, fairness Fairness>
class recursive_shared_mutex_sync;
template <platform Platform, fairness Fairness>
inline constexpr bool has_owner<recursive_shared_mutex_sync<Platform, Fairness>> = true;

/// The state's low 16 bits are the writer's holds, and the rest counts reading threads. Each
/// reader counts its own holds.
template <platform Platform, fairness Fairness>
class recursive_shared_mutex_sync : public synchronizer<recursive_shared_mutex_sync<Platform, Fairness>, Platform>,
                                    built_in {
 public:
  static constexpr const char* name = "recursive_shared_mutex";
  static constexpr int max_holds = 0xffff;
  static constexpr int max_readers = 0x7fff;
  static constexpr int one_reader = max_holds + 1;

  /// After a condition wait, `more` is the whole state as it was, the writer's own read included.
  bool try_acquire(state auto& users, int more) {
    if (writer().is_current_thread()) {
      const int seen = users.load();
      if (writes(seen) == max_holds) misuse(std::errc::value_too_large, name, "lock", "too many holds");
      return users.compare_and_set(seen, seen + more);
    }
    return !must_queue<Fairness>(users) && writer().claim_if([&] { return take<Fairness>(users, 0, more); });
  }

  bool try_release(state auto& users, int fewer) noexcept {
    const int seen = users.load();
    const int left = seen - fewer;
    if (writes(left) == 0) writer().clear();
    users.compare_and_set(seen, left);
    return writes(left) == 0;
  }

  int try_acquire_shared(state auto& users, int /*unused*/) {
    read_holds<Platform>& mine = holds_of_this_thread_();
    if (auto* const held = mine.find(this, serial_)) {
      if (held->count == max_holds) misuse(std::errc::value_too_large, name, "lock_shared", "too many holds");
      ++held->count;
      return 1;
    }
    const bool is_writer = writer().is_current_thread();
    if (!is_writer && reader_must_queue<Fairness>(users)) return -1;
    // The entry first, since making it can fail.
    auto& held = mine.add(this, serial_);
    on_exit undo([&] { mine.remove(held); });
    const auto is_shut = [is_writer](int seen) { return writes(seen) != 0 && !is_writer; };
    const auto is_full = [](int seen) { return seen / one_reader == max_readers; };
    const auto join = [=](int seen) { return is_shut(seen) || is_full(seen) ? seen : seen + one_reader; };
    const std::optional<int> before = is_writer ? users.update(join) : take<Fairness>(users, join);
    if (!before || is_shut(*before)) return -1;
    if (is_full(*before)) misuse(std::errc::value_too_large, name, "lock_shared", "too many readers");
    undo.dismiss();
    held.count = 1;
    return 1;
  }

  bool try_release_shared(state auto& users, int /*unused*/) {
    read_holds<Platform>& mine = holds_of_this_thread_();
    auto* const held = mine.find(this, serial_);
    if (held == nullptr) unmatched_shared_unlock(name);
    if (--held->count > 0) return false;
    mine.remove(*held);
    return users.update([](int seen) { return seen - one_reader; }) == one_reader;
  }

  [[nodiscard]] bool is_held_exclusively() const noexcept { return writer().is_current_thread(); }
  [[nodiscard]] bool is_locked() const noexcept { return writes(this->current_state()) != 0; }
  [[nodiscard]] bool blocks_itself() const noexcept { return own_reads() > 0 && !is_held_exclusively(); }
  [[nodiscard]] bool may_be_a_reader() const noexcept { return own_reads() > 0; }
  [[nodiscard]] static bool blocks_own_read() noexcept { return false; }
  [[nodiscard]] int readers() const noexcept { return this->current_state() / one_reader; }
  [[nodiscard]] int own_writes() const noexcept { return is_held_exclusively() ? writes(this->current_state()) : 0; }

  [[nodiscard]] int own_reads() const noexcept {
    const auto* const held = holds_of_this_thread_().find(this, serial_);
    return held == nullptr ? 0 : held->count;
  }

  void after_fork() noexcept {
    if (!is_held_exclusively()) writer().clear();
    recursive_shared_mutex_sync::synchronizer::after_fork(own_writes() + (own_reads() > 0 ? one_reader : 0));
  }

 private:
  /// A lock that is constant-initialized is the first at its address.
  static constexpr std::uint32_t new_serial() noexcept {
    return std::is_constant_evaluated() ? 0 : Platform::next_serial();
  }

  static int writes(int users) noexcept { return users % one_reader; }

  [[nodiscard]] exclusive_owner<Platform>& writer() noexcept { return access::owner_of(*this); }
  [[nodiscard]] const exclusive_owner<Platform>& writer() const noexcept { return access::owner_of(*this); }

  // Each shared object may have its own copy of a thread-local. Going through this pointer, all
  // of them use the copy of the one that constructed the lock.
  read_holds<Platform>& (*holds_of_this_thread_)() noexcept =
      &Platform::template thread_local_object<read_holds<Platform>>;
  /// Tells this lock from an earlier one at its address, which some thread may never have unlocked.
  std::uint32_t serial_ = new_serial();
};

}  // namespace detail

/// A read-write lock that a reader may read again, and the writer may write again or read.
template <detail::platform Platform, fairness Fairness = unfair>
class basic_recursive_shared_mutex
    : public detail::shared_lockable<detail::recursive_shared_mutex_sync<Platform, Fairness>> {
 public:
  /// Turns one exclusive hold into a shared one, with no other writer in between.
  AQS_DETAIL_ANALYSIS(release_capability(), acquire_shared_capability()) void unlock_and_lock_shared() {
    this->require_held("unlock_and_lock_shared");
    this->lock_shared();
    this->unlock();
  }

  /// The calling thread's exclusive holds.
  [[nodiscard]] int hold_count() const noexcept { return this->sync_.own_writes(); }
  /// The calling thread's shared holds.
  [[nodiscard]] int shared_hold_count() const noexcept { return this->sync_.own_reads(); }
};

using recursive_shared_mutex = basic_recursive_shared_mutex<native_platform>;
using fair_recursive_shared_mutex = basic_recursive_shared_mutex<native_platform, fair>;

}  // namespace aqs
