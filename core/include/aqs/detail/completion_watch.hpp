// Where threads sleep while a barrier's completion runs. It holds the barrier's lock for as long as it likes, and to
// queue for that lock would be to wait for the completions of later rounds too.
#pragma once

#include <aqs/detail/facade/completion.hpp>
#include <aqs/detail/on_exit.hpp>
#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/deadline.hpp>
#include <aqs/detail/queue/gate.hpp>
#include <aqs/detail/queue/parker.hpp>
#include <aqs/detail/waiting_room.hpp>
#include <concepts>

namespace aqs::detail {

template <platform Platform>
class completion_watch {
 public:
  void run(const completion& function) {
    if (!function) return;
    running_.store(this);
    const on_exit done([this] {
      if (void* const watcher = running_.exchange(nullptr); watcher != this) static_cast<gate*>(watcher)->open();
    });
    function();
  }

  [[nodiscard]] bool is_running() const noexcept { return running_.load() != nullptr; }

  /// For the destructor alone. Returns at once if none runs.
  void sleep_while_running() noexcept {
    gate has_completed;
    void* unwatched = this;
    if (running_.compare_exchange_strong(unwatched, &has_completed)) static_cast<void>(has_completed.wait({}));
  }

  /// For a wait on a token, until its round ends. The completion that it has found may be a later round's, which shows
  /// once this thread is in the room.
  template <std::predicate IsOpen>
  void sleep_as_a_latecomer(IsOpen round_is_open) noexcept {
    parker<Platform> own;
    typename room::entry self(own);
    deadline<Platform> limit;
    const auto look_again = [&] {
      if (!round_is_open()) limit = deadline<Platform>(std::chrono::seconds(0));
    };
    static_cast<void>(latecomers_.wait(self, look_again, limit));
  }

  void wake_latecomers() noexcept { latecomers_.notify(room::whom::everyone); }

  /// In the child of a fork.
  void forget_latecomers() noexcept { latecomers_.forget(); }
  void forget_the_run() noexcept { running_.store(nullptr); }

 private:
  using gate = detail::gate<Platform>;
  using room = waiting_room<Platform>;

  room latecomers_;
  /// Null unless a completion runs. Then it is this object, or the gate at which the destructor sleeps.
  atomic<Platform, void*> running_{nullptr};
};

}  // namespace aqs::detail
