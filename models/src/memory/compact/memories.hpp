// Every state of memory that a search has met, by number, and what has been worked out about them.
#pragma once

#include <aqs/check/options.hpp>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "common/cache.hpp"
#include "common/interner.hpp"
#include "knowledge.hpp"
#include "races.hpp"
#include "renamings.hpp"
#include "rules.hpp"
#include "view_table.hpp"

namespace aqs::check::detail {

struct memory_state {
  /// Its knowledge. Zero stands for no memory at all.
  id views = 0;
  std::array<id, max_threads> accesses{};  ///< Each thread's set in races.hpp.
};

/// A state of memory, and a step that is yet to be applied to it.
struct memory_step {
  memory_state from;
  id effect = 0;
  unsigned age = 0;
};

class memories {
 public:
  memories(memory_model model, unsigned threads, const std::vector<object_type>& types, tracking& tracked,
           const renamings& symmetries, bool leaves_out_repeats);

  /// Where all threads start.
  [[nodiscard]] memory_state initial() const noexcept { return {.views = initial_}; }
  [[nodiscard]] rules& model() noexcept { return rules_; }
  [[nodiscard]] races& accesses() noexcept { return races_; }

  /// Numbers a thread's list of events. The empty list is 0.
  id effect_of(unsigned thread, std::span<const event> events);
  [[nodiscard]] bool only_looks(id effect) const noexcept { return effects_of_[effect].only_looks; }

  /// Gives false for a race.
  [[nodiscard]] bool take(const memory_step& step, unsigned symmetry, memory_state& after);
  [[nodiscard]] id views_after(const memory_step& step, unsigned symmetry) { return look_up(step, symmetry).views; }

  // The rest are about views.

  /// Valid until the next call.
  knowledge& open(id views);
  [[nodiscard]] bool has_old_stores(id views) const noexcept { return digests_of(views).of_stores != 0; }
  [[nodiscard]] const view_table::digests& digests_of(id views) const noexcept { return views_.digests_of(views); }

  /// For two with the same digest of their stores: whether the first allows every step that the second does.
  [[nodiscard]] bool covers(id one, id other) {
    return one == other || (views_.may_cover(one, other) && comparisons_.get({one, other, 0}, [&] {
             return views_.covers(one, other) ? 1U : 0U;
           }) != 0);
  }
  /// For two that allow the same steps, the views that have the checked facts of both. Otherwise 0.
  [[nodiscard]] id pooled(id one, id other) {
    if (one == other) return one;
    return views_.may_decide_alike(one, other) ? comparisons_.get({one, other, 1}, [&] { return pool(one, other); })
                                               : 0;
  }

  [[nodiscard]] std::size_t bytes() const noexcept;

 private:
  struct about_an_effect {
    unsigned thread;
    bool only_looks;
  };
  struct result {
    id views;
    id race_steps;
  };

  result look_up(const memory_step& step, unsigned symmetry);
  [[nodiscard]] id pool(id one, id other);
  void rename(knowledge& state, unsigned symmetry);

  unsigned threads_;
  const renamings& symmetries_;
  columns columns_;
  column_renamer renamer_{columns_, symmetries_};
  rules rules_;
  races races_;
  view_table views_;
  interner effects_;
  std::vector<about_an_effect> effects_of_{{0, true}};
  id initial_ = 0;
  basic_cache<result> steps_;
  cache comparisons_;

  knowledge work_;
  knowledge other_;
  knowledge opened_;
  id opened_views_ = 0;
  std::vector<event> events_;
};

}  // namespace aqs::check::detail
