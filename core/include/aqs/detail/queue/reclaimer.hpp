// Frees nodes that other threads may still be looking at.
//
// A thread pins before it follows any link but its own prev. A node that is off the chain cannot
// be reached by a later pin, so a thread that sees no pin but its own may free every node that it
// knows to be retired. Otherwise it hangs them on the head, as backlog, for a later such thread.
// What hangs on a node was retired before that node, and is freed with it at the latest.
//
// Pins that overlap without end, or one preempted thread, would let the backlog grow. So once it
// reaches Platform::backlog_limit, new waiters and queries stand back until it has been freed.
// Meanwhile only the nodes that exist already can be added to it.
#pragma once

#include <aqs/detail/lean.hpp>
#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/node.hpp>
#include <aqs/detail/queue/queue.hpp>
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
    pin(queue<Platform>& line, atomic_word<Platform>& shared) noexcept : line_(line), word_(shared) {
      word_.fetch_add(word::one_pin);
    }
    pin(const pin&) = delete;
    pin& operator=(const pin&) = delete;
    ~pin() { unpin(line_, word_, garbage_, stragglers_, erased_); }

    void retire(node* unlinked) noexcept {
      unlinked->next_retired.store(garbage_);
      garbage_ = unlinked;
    }

    /// Adds to the backlog a dead node that is still on the chain.
    void count_straggler() noexcept { ++stragglers_; }

    /// Dropping a pin otherwise erases the word's memo.
    void keep_memo() noexcept { erased_ = 0; }

   private:
    queue<Platform>& line_;
    atomic_word<Platform>& word_;
    node* garbage_ = nullptr;
    unsigned stragglers_ = 0;
    word::bits erased_ = word::memo;
  };

  /// Gives false, without waiting, if the backlog is full and cannot be freed yet.
  [[nodiscard]] static bool make_room(queue<Platform>& line, atomic_word<Platform>& shared) noexcept {
    for (;;) {
      const word::bits seen = shared.load();
      if (word::backlog(seen) < Platform::backlog_limit) return true;
      if (word::pins(seen) > 0) return false;
      const pin collector(line, shared);
    }
  }

  /// Frees a chain of retired nodes, and all that hangs on them.
  static void destroy_all(node* chain) noexcept {
    while (chain != nullptr) {
      node* rest = chain->next_retired.load();
      if (node* const hanging = Platform::last_value(chain->backlog)) {
        end_of(hanging).first->next_retired.store(rest);
        rest = hanging;
      }
      Platform::destroy(std::exchange(chain, rest));
    }
  }

 private:
  static_assert(Platform::backlog_limit > 0 && Platform::backlog_limit <= word::max_backlog);

  enum class attempt : std::uint8_t { left, alone, in_company };

  /// In company, a thread hangs up its garbage before it goes. Alone, it takes the backlog, and frees
  /// all that it has if it is still alone: what it took may have been retired under a newer pin.
  [[gnu::noinline]] static void unpin(queue<Platform>& line, atomic_word<Platform>& shared, node* garbage,
                                      unsigned listed, word::bits erased) noexcept {
    for (bool took_list = false;;) {
      const attempt outcome = try_to_leave(shared, garbage != nullptr, took_list, listed, erased);
      if (outcome == attempt::left) return destroy_all(garbage);
      if (outcome == attempt::alone) {
        destroy_all(std::exchange(garbage, nullptr));
        took_list = take_backlog(line, shared, garbage);
      } else {
        took_list = false;
        listed += hang_up(line, std::exchange(garbage, nullptr));
      }
    }
  }

  static attempt try_to_leave(atomic_word<Platform>& shared, bool has_garbage, bool took_list, unsigned listed,
                              word::bits erased) noexcept {
    const auto leave = [=](word::bits seen) {
      const unsigned backlog = std::min(word::backlog(seen) + listed, unsigned{Platform::backlog_limit});
      const bool alone = word::pins(seen) == 1;
      const bool has_work_left = alone ? backlog > 0 && !took_list : has_garbage;
      return proposal<word::bits>{word::with_backlog((seen & ~erased) - word::one_pin, alone ? 0 : backlog),
                                  !has_work_left};
    };
    const word::bits seen = Platform::update(shared, leave);
    if (leave(seen).wanted) return attempt::left;
    return word::pins(seen) == 1 ? attempt::alone : attempt::in_company;
  }

  /// Gives false if another thread has come. It may have moved the head, and be carrying the backlog,
  /// which must then not be counted as freed.
  static bool take_backlog(queue<Platform>& line, atomic_word<Platform>& shared, node*& taken) noexcept {
    node* const front = line.head();
    if (word::pins(shared.load()) != 1 || line.head() != front) return false;
    if (front != nullptr) taken = front->backlog.exchange(nullptr);
    return true;
  }

  /// Gives the chain's length.
  static unsigned hang_up(queue<Platform>& line, node* chain) noexcept {
    const auto [last, length] = end_of(chain);
    node* front = line.head();
    // Only at exit, when the destructor has taken the head from an object that is still in use.
    for (; front == nullptr; front = line.head()) line.ensure_tail();
    node* rest = nullptr;
    while (!front->backlog.compare_exchange_strong(rest, chain)) last->next_retired.store(rest);
    return length;
  }

  /// The last node of a chain, and its length.
  static std::pair<node*, unsigned> end_of(node* chain) noexcept {
    unsigned length = 1;
    for (; chain->next_retired.load() != nullptr; ++length) chain = chain->next_retired.load();
    return {chain, length};
  }
};

}  // namespace aqs::detail
