// The checker's witnesses for shared/tail_fork.hpp, and the scenarios that only the checker runs.
#include "shared/tail_fork.hpp"

#include <array>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

void note_swap(shared::arrivals& line, const step& done) {
  if (swaps_tail(done) && done.succeeded) line.joined(done.thread);
}

template <fairness Fairness>
struct racing_enqueuers : shared::racing_enqueuers<Fairness> {
  using shared::racing_enqueuers<Fairness>::racing_enqueuers;

  void observe(const moment& now) { note_swap(this->line, now.last()); }
  static bool witness(const moment& now) { return swaps_tail(now.last()) && !now.last().succeeded; }
};

template <fairness Fairness>
struct two_creators : shared::two_creators<Fairness> {
  static bool witness(const moment& now) {
    return now.last().is(operation::compare_exchange, field::head) && !now.last().succeeded;
  }
};

template <fairness Fairness>
struct release_in_window : shared::release_in_window<Fairness> {
  static bool witness(const moment& now) { return gives_permit(now.last()) && now.another_is_about_to(links_next); }
};

template <fairness Fairness>
struct query_in_window : shared::query_in_window<Fairness> {
  void observe(const moment& now) {
    if (!this->asked) note_swap(this->line, now.last());
  }
  static bool witness(const moment& now) { return now.last().in("walk_back") && now.another_is_about_to(links_next); }
};

template <fairness Fairness>
struct cancel_in_window : shared::cancel_in_window<Fairness> {
  static bool witness(const moment& now) {
    if (!cancels(now.last()) || !now.another_is_about_to(links_next)) return false;
    const place_in_line place = place_of_waiter(now);
    return place.position + 1 == place.length;
  }
};

// Between a thread's look at the tail and its swap, that node is freed and a new one gets its address.
// The swap that succeeds by this accident is still right.
template <fairness Fairness>
struct reused_address : with_held_lock<mutex<Fairness>> {
  void thread(unsigned index) {
    if (index > 0) return this->lock_and_visit();
    time_out_on(this->lock);
    time_out_on(this->lock);
    this->visit_and_unlock();
  }

  static bool witness(const moment& now) {
    const step& done = now.last();
    return done.what == operation::allocate &&
           now.another_is_about_to([&](const step& next) { return swaps_tail(next) && next.expected == done.read; });
  }
};

[[maybe_unused]] const std::array registered{
    add_both<two_creators, 2>("tail_fork/two_creators"),
    add_both<racing_enqueuers, 3>("tail_fork/fresh_queue", {}, false),
    add_both<racing_enqueuers, 3>("tail_fork/used_queue", {}, true),
    add_both<release_in_window, 2>("tail_fork/release_in_window"),
    add_both<release_in_window, 3>("tail_fork/release_in_window"),
    add_both<query_in_window, 2>("tail_fork/query_in_window"),
    add_both<query_in_window, 3>("tail_fork/query_in_window"),
    add_both<cancel_in_window, 2>("tail_fork/cancel_in_window"),
    add_both<cancel_in_window, 3>("tail_fork/cancel_in_window"),
    add_both<reused_address, 2>("tail_fork/reused_address", {.reuse_addresses = true}),
};

}  // namespace
}  // namespace scenarios
