// Frees nodes that other threads may still be looking at.
//
// A thread pins before it follows any link but its own prev. A node that is off the chain cannot
// be reached by a later pin, so a thread that sees no pin but its own may free every node that it
// knows to be retired. Otherwise it leaves them on a list, the backlog, for a later such thread.
//
// Pins that overlap without end, or one preempted thread, would let that list grow. So once it
// reaches Platform::backlog_limit, new waiters and queries stand back until it has been freed.
// Meanwhile only the nodes that exist already can be added to it.
#pragma once

#include <algorithm>
#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/node.hpp>
#include <aqs/detail/queue/word.hpp>
#include <cstdint>
#include <utility>

namespace aqs::detail {

template <platform Platform>
class reclaimer {
 public:
  using node = detail::node<Platform>;

  /// A pin, and the nodes that its holder has retired. The object may be gone once it is dropped.
  class pin {
   public:
    pin(reclaimer& owner, atomic_word<Platform>& shared) noexcept : owner_(owner), word_(shared) {
      word_.fetch_add(word::one_pin);
    }
    pin(const pin&) = delete;
    pin& operator=(const pin&) = delete;
    ~pin() { owner_.unpin(word_, garbage_, stragglers_, erased_); }

    void retire(node* unlinked) noexcept {
      unlinked->next_retired.store(garbage_);
      garbage_ = unlinked;
    }

    /// Adds to the backlog a dead node that is still on the chain.
    void count_straggler() noexcept { ++stragglers_; }

    /// Dropping a pin otherwise erases the word's memo.
    void keep_memo() noexcept { erased_ = 0; }

   private:
    reclaimer& owner_;
    atomic_word<Platform>& word_;
    node* garbage_ = nullptr;
    unsigned stragglers_ = 0;
    word::bits erased_ = word::memo;
  };

  /// Whether a node that was unlinked before `seen` was read can be freed with no more ado.
  static bool is_idle(word::bits seen) noexcept { return word::pins(seen) == 0 && word::backlog(seen) == 0; }

  /// Gives false, without waiting, if the backlog is full and cannot be freed yet.
  [[nodiscard]] bool make_room(atomic_word<Platform>& shared) noexcept {
    for (;;) {
      const word::bits seen = shared.load();
      if (word::backlog(seen) < Platform::backlog_limit) return true;
      if (word::pins(seen) > 0) return false;
      const pin collector(*this, shared);
    }
  }

  [[nodiscard]] bool list_is_empty() const noexcept { return retired_.load() == nullptr; }

  /// For the destructor: takes the list even if the word does not count it.
  void take_list(pin& holder) noexcept {
    node* chain = retired_.exchange(nullptr);
    while (chain != nullptr) holder.retire(std::exchange(chain, chain->next_retired.load()));
  }

 private:
  static_assert(Platform::backlog_limit > 0 && Platform::backlog_limit <= word::max_backlog);

  enum class attempt : std::uint8_t { left, alone, in_company };

  /// In company, a thread lists its garbage before it goes. Alone, it takes the list, and frees all
  /// that it has if it is still alone: what it took may have been retired under a newer pin.
  [[gnu::noinline]] void unpin(atomic_word<Platform>& shared, node* garbage, unsigned listed,
                               word::bits erased) noexcept {
    for (bool took_list = false;;) {
      const attempt outcome = try_to_leave(shared, garbage != nullptr, took_list, listed, erased);
      if (outcome == attempt::left) return destroy_all(garbage);
      took_list = outcome == attempt::alone;
      if (took_list) {
        destroy_all(garbage);
        garbage = retired_.exchange(nullptr);
      } else {
        listed += list(std::exchange(garbage, nullptr));
      }
    }
  }

  static attempt try_to_leave(atomic_word<Platform>& shared, bool has_garbage, bool took_list, unsigned listed,
                              word::bits erased) noexcept {
    const auto leave = [=](word::bits seen) {
      const unsigned backlog = std::min(word::backlog(seen) + listed, Platform::backlog_limit);
      const bool alone = word::pins(seen) == 1;
      const bool has_work_left = alone ? backlog > 0 && !took_list : has_garbage;
      return proposal<word::bits>{word::with_backlog((seen & ~erased) - word::one_pin, alone ? 0 : backlog),
                                  !has_work_left};
    };
    const word::bits seen = Platform::update(shared, leave);
    if (leave(seen).wanted) return attempt::left;
    return word::pins(seen) == 1 ? attempt::alone : attempt::in_company;
  }

  /// Puts a chain on the list, and gives its length.
  unsigned list(node* chain) noexcept {
    unsigned length = 1;
    node* last = chain;
    for (; last->next_retired.load() != nullptr; ++length) last = last->next_retired.load();
    node* rest = nullptr;
    while (!retired_.compare_exchange_strong(rest, chain)) last->next_retired.store(rest);
    return length;
  }

  static void destroy_all(node* chain) noexcept {
    while (chain != nullptr) Platform::destroy(std::exchange(chain, chain->next_retired.load()));
  }

  atomic<Platform, node*, role::retired> retired_{nullptr};
};

}  // namespace aqs::detail
