// The word's count of nodes that wait to be freed. If it missed some, they could pile up over more rounds than any
// search has, so these look at the count itself.
#include <array>
#include <utility>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

namespace word = aqs::detail::word;

bool drops_a_pin(const step& done) { return done.in("try_to_leave") && done.succeeded; }

// A release leaves a backlog behind, and a query collects it while the waiter becomes the head.
// The count is cleared over no node but those of a thread that pinned after the collector's last look.
template <fairness Fairness>
struct collected_as_the_head_moves : with_held_lock<mutex<Fairness>> {
  std::array<bool, 2> has_looked{};
  std::array<bool, 2> came_late{};
  bool was_hung_late = false;
  bool has_lost_count = false;

  void thread(unsigned index) {
    if (index == 1) return this->lock_and_visit();
    time_out_on(this->lock);
    this->visit_and_unlock();
    AQS_CHECK(this->lock.queue_length() <= 1);
  }

  void observe(const moment& now) {
    const step& done = now.last();
    const bool hangs_up = done.in("hang_up") && done.succeeded;
    if (takes_a_pin(done)) came_late.at(done.thread) = has_looked.at(1 - done.thread);
    if (hangs_up) was_hung_late = came_late.at(done.thread) && has_looked.at(1 - done.thread);
    if (done.in("take_backlog") && done.on == field::word) has_looked.at(done.thread) = true;
    if (hangs_up || drops_a_pin(done)) has_looked.at(done.thread) = came_late.at(done.thread) = false;
    if (!drops_a_pin(done) || word::pins(done.read) > 1 || was_hung_late) return;
    const auto* const head = static_cast<const aqs::detail::node<platform>*>(now.queues().front().head);
    has_lost_count |= head->backlog.peek() != nullptr;
  }

  void finally() {
    AQS_CHECK(!has_lost_count);
    with_lock<mutex<Fairness>>::finally();
  }

  static bool witness(const moment& now) { return now.last().in("take_backlog") && now.another_is_about_to(sets_head); }
};

// A waiter gives up just after the one in front of it, too late to step over that one.
// It counts its node, so that newcomers stand back until the run of dead nodes is gone.
template <fairness Fairness>
struct dead_neighbours : with_lock_held_throughout<mutex<Fairness>> {
  std::array<bool, 2> must_count{};
  bool has_lost_count = false;

  void thread(unsigned /*index*/) { time_out_on(this->lock); }

  void observe(const moment& now) {
    const step& done = now.last();
    if (cancels(done)) must_count.at(done.thread) = is_behind_a_dead_node(now);
    if (drops_a_pin(done) && std::exchange(must_count.at(done.thread), false))
      has_lost_count |= word::pins(done.written) > 0 && word::backlog(done.written) == 0;
  }

  void finally() {
    AQS_CHECK(!has_lost_count);
    with_lock_held_throughout<mutex<Fairness>>::finally();
  }

  [[nodiscard]] bool witness(const moment& now) const { return must_count.at(now.last().thread); }
};

[[maybe_unused]] const std::array registered{
    add_both<collected_as_the_head_moves, 2>("backlog/collected_as_the_head_moves"),
    add_both<dead_neighbours, 2>("backlog/dead_neighbours"),
};

}  // namespace
}  // namespace scenarios
