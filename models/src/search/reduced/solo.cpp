#include "solo.hpp"

#include <map>
#include <utility>

namespace aqs::check::detail {
namespace {

class solo_search {
 public:
  solo_search(stepper& plain, phase goal, timeouts rule) : plain_(plain), goal_(goal), rule_(rule) {}

  /// `ordinary_since` is the depth from which every step on the way here has gone its ordinary way.
  void visit(const state& from, std::size_t ordinary_since) {
    constexpr std::size_t most_states = 20'000;
    constexpr std::size_t longest_way = 1000;
    const auto [known, is_new] = depths_.try_emplace(from.parts, way_.size());
    if (!is_new && known->second != left_behind && known->second >= ordinary_since)
      throw sighting{sighting::of::no_way_out, 0, way_};
    if (!is_new) return;
    if (depths_.size() > most_states || way_.size() > longest_way) throw beyond_reach();
    for (unsigned way = 0, count = 1; way < count; ++way) count = follow(from, way, ordinary_since);
    known->second = left_behind;
  }

  std::vector<arrival> arrivals;

 private:
  static constexpr std::size_t left_behind = ~std::size_t{0};

  /// Gives the number of ways.
  unsigned follow(const state& from, unsigned way, std::size_t ordinary_since) {
    const thread_status own = plain_.status_in(from[status_position(0)]);
    choice asked{.operand = way};
    if (own.is_blocked())
      asked.what = own.has_a_deadline && rule_ == timeouts::when_idle ? choice::mode::expiry : choice::mode::standstill;
    whole_state source(from);
    const stepper::step taken = plain_.take(asked, source);
    way_.push_back({asked, 0, taken.operations, taken.found});
    if (taken.result.has_failed) throw sighting{sighting::of::failure, 0, way_};
    if (taken.result.is_a_witness) throw sighting{sighting::of::witness, 0, way_};
    state next = from;
    for (const assignment& write : plain_.writes_of(taken)) next.set(write.where, write.part);
    if (taken.result.stage < goal_) {
      visit(next, way == 0 ? ordinary_since : way_.size());
    } else if (taken.result.stage == goal_ && depths_.try_emplace(next.parts, left_behind).second) {
      arrivals.push_back({std::move(next), way_});
    }
    way_.pop_back();
    return taken.result.ways;
  }

  stepper& plain_;
  phase goal_;
  timeouts rule_;
  actions way_;
  std::map<std::vector<id>, std::size_t> depths_;
};

}  // namespace

std::vector<arrival> run_alone(stepper& plain, const state& from, phase goal, timeouts rule) {
  solo_search search(plain, goal, rule);
  search.visit(from, 0);
  return std::move(search.arrivals);
}

}  // namespace aqs::check::detail
