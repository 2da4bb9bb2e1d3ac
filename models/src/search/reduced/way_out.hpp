// Whether the threads can all end from a node, or come to one with a higher number, if they use only the newest stores.
//
// Those steps are open whatever else memory holds. So a state that passes is in no livelock, and one that does not
// is for the depth-first search to judge. Only where threads wait on atomics does memory come into it.
#pragma once

#include <cstddef>
#include <deque>
#include <vector>

#include "canonical.hpp"
#include "graph.hpp"
#include "search/visited.hpp"
#include "walker.hpp"

namespace aqs::check::detail {

class way_out final : successor_sink {
 public:
  way_out(walker& steps, canonical& forms, const graph& nodes, bool needs_memory)
      : walker_(steps), canonical_(forms), graph_(nodes), needs_memory_(needs_memory) {}

  [[nodiscard]] bool exists_from(const state& start, graph::number node);
  /// Whether some way has been taken to end because it came to a failure or a witness.
  [[nodiscard]] bool has_been_cut_short() const noexcept { return has_been_cut_short_; }
  [[nodiscard]] std::size_t bytes() const noexcept { return seen_.bytes() + marks_.bytes(); }

 private:
  struct place {
    state row;
    memory_step memory;
  };
  struct frame {
    state at;
    memory_state memory;
    std::uint32_t number = 0;
    unsigned untried = 0;
    std::vector<place> waiting{};
  };

  struct mark {
    graph::number leads_to;
    graph::number last_start;
  };

  void take(const successor& next) override;
  void search_from(const place& start);
  void enter(const place& next);

  walker& walker_;
  canonical& canonical_;
  const graph& graph_;
  bool needs_memory_;
  visited seen_;
  page_vector<mark> marks_;  ///< By number.
  std::deque<frame> frames_;
  graph::number start_ = 0;
  graph::number reached_ = 0;
  bool has_been_cut_short_ = false;
};

}  // namespace aqs::check::detail
