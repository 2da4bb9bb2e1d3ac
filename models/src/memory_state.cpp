// The weak memory model's share of a state.
//
// Clocks only grow, so two states with the same future rarely have the same numbers. But a clock
// is only ever joined with others and compared with a stamp. So all that matters of a stamp is
// which clocks have reached it: those of running threads, and those of stores that can still be
// read. That set of "holders" is what the state records.
#include <algorithm>

#include "memory.hpp"

namespace aqs::check::detail {
namespace {

/// Writes the holders of stamps. The running threads' own clocks come first among the holders.
class stamp_writer {
 public:
  stamp_writer(byte_stack& out, const std::vector<vector_clock>& holders, std::size_t running)
      : out_(out), holders_(holders) {
    everyone_.fill(~stamp{0});
    for (std::size_t index = 0; index < running; ++index) {
      for (unsigned i = 0; i < max_threads; ++i) everyone_[i] = std::min(everyone_[i], holders[index][i]);
    }
  }

  /// For accesses that a later one must all be ordered after. Those that every thread is past are left out.
  void each_of(const vector_clock& stamps, unsigned threads) {
    for (unsigned thread = 0; thread < threads; ++thread) {
      if (stamps[thread] <= everyone_[thread]) continue;
      out_.push(static_cast<std::uint8_t>(thread));
      holders_where([&](const vector_clock& holder) { return holder[thread] >= stamps[thread]; });
    }
    out_.push(std::uint8_t{max_threads});
  }

  /// For sightings of a store, any one of which hides the older stores.
  void any_of(const vector_clock& stamps) {
    holders_where([&](const vector_clock& holder) {
      bool reached = false;
      for (unsigned i = 0; i < max_threads; ++i) reached |= stamps[i] - 1 < holder[i];
      return reached;
    });
  }

 private:
  template <std::predicate<const vector_clock&> Test>
  void holders_where(Test test) {
    constexpr std::size_t bits = 32;
    for (std::size_t first = 0; first < holders_.size(); first += bits) {
      std::uint32_t mask = 0;
      for (std::size_t index = first; index < std::min(first + bits, holders_.size()); ++index) {
        mask = mask << 1U | static_cast<std::uint32_t>(test(holders_[index]));
      }
      out_.push(mask);
    }
  }

  byte_stack& out_;
  const std::vector<vector_clock>& holders_;
  vector_clock everyone_{};
};

}  // namespace

void memory::describe(byte_stack& out) {
  if (model_ == memory_model::sequential || running_ == 0) return;

  holders_.clear();
  for (unsigned thread = 0; thread < threads_; ++thread) {
    if ((running_ >> thread & 1U) != 0) holders_.push_back(clocks_.known(thread));
  }
  const std::size_t running = holders_.size();
  for (unsigned thread = 0; thread < threads_; ++thread) {
    if ((running_ >> thread & 1U) == 0 || !(tracked_.fences || tracked_.everything)) continue;
    const clocks::of_thread all = clocks_.get(thread);
    holders_.push_back(all.at_acquire_fence);
    holders_.push_back(all.at_release_fence);
  }
  ages_.clear();
  for (const auto& each : locations_) {
    if (!each->alive || !each->is_atomic()) continue;
    ages_.push_back(oldest_needed(*each));
    for (std::size_t age = 0; age <= ages_.back(); ++age) holders_.push_back(each->at_age(age).released);
  }

  stamp_writer stamps(out, holders_, running);
  auto oldest = ages_.begin();
  for (const auto& each : locations_) {
    if (!each->alive) continue;
    out.push(static_cast<std::uint32_t>(each->address));
    stamps.each_of(each->uses.writes, threads_);
    if (each->keeps_last_uses) stamps.each_of(each->uses.reads, threads_);
    if (!each->is_atomic()) continue;
    const std::size_t ages = *oldest++;
    // With no old stores kept, it still matters whether a seq_cst load would have wanted one.
    out.push(static_cast<std::uint16_t>(std::min(each->since_seq_cst, each->keeps_old_stores ? ages : 1)));
    out.push(static_cast<std::uint16_t>(ages));
    for (std::size_t age = 0; age < ages; ++age) {
      stamps.any_of(each->at_age(age).seen);
      out.push(each->at_age(age + 1).value);
    }
  }
}

}  // namespace aqs::check::detail
