// The reduced search from one state in which the threads begin.
//
// Breadth first, by steps and not by strides, most paths into a state have arrived before it is expanded. So few states
// are expanded twice.
//
// LIVELOCK  A node that has a step, on newest stores, to a node with a higher number can end if that one can. For
//           the few that have none, a way out is looked for. So all can end, by induction from the highest.
#pragma once

#include <aqs/check/options.hpp>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <set>
#include <vector>

#include "actions.hpp"
#include "canonical.hpp"
#include "graph.hpp"
#include "packed_rows.hpp"
#include "strides.hpp"
#include "walker.hpp"
#include "way_out.hpp"

namespace aqs::check::detail {

class breadth_first final {
 public:
  breadth_first(mirror& steps, const options& how, bool skips_silent_steps);

  /// Expands some states. Gives false once there are none left. Throws a sighting, with the way from the start.
  bool advance();

  /// The way to one of the latest states.
  [[nodiscard]] actions sample();
  [[nodiscard]] std::uint64_t states() const noexcept { return graph_.size(); }
  /// Paths followed to their end, or to a state that had been reached.
  [[nodiscard]] std::uint64_t executions() const noexcept { return executions_; }
  [[nodiscard]] std::size_t bytes() const noexcept {
    return graph_.bytes() + suspects_.bytes() + way_out_.bytes() + mirror_.bytes();
  }

 private:
  /// A successor that waits for its place in the table to be fetched.
  struct arrival {
    digest key;
    memory_state memory;
    origin from;
    unsigned symmetry;
    std::size_t task;
    std::size_t offset;
    std::size_t size;
    bool is_fresh;
  };
  struct form {
    digest row;
    unsigned symmetry;
    memory_state memory;
  };
  /// The steps from one node to the next, and the symmetry that follows them.
  struct leg {
    std::vector<waypoint> trail;
    unsigned symmetry = 0;
  };

  void arrive(const strides::ending& next, origin from, std::size_t task);
  form form_of(const state& reached, const memory_step& memory);
  /// Gives false if some step has been put off.
  bool expand(std::size_t task);
  void file_arrivals();
  void clear_suspects();
  void finish(const state& reached);
  [[nodiscard]] std::vector<leg> legs_to(graph::number node);
  /// Adds the steps of a stride to the trail.
  strides::ending retrace(state at, origin way, std::vector<waypoint>& trail);
  [[nodiscard]] actions actions_of(const std::vector<leg>& legs, unsigned copy);

  mirror& mirror_;
  const options& options_;
  walker walker_;
  strides strides_;
  canonical canonical_;
  graph graph_;
  way_out way_out_;
  std::set<std::pair<std::uint64_t, std::uint64_t>> finished_;
  std::uint64_t executions_ = 0;

  std::vector<graph::task> tasks_;
  std::vector<std::size_t> unexpanded_;
  std::vector<bool> leads_on_;  ///< By task.
  /// The nodes that need a way out.
  packed_rows suspects_;
  std::vector<arrival> arrivals_;
  std::vector<id> arrived_parts_;
  state renumbered_;
};

}  // namespace aqs::check::detail
