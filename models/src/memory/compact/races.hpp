// The facts that decide races, and nothing else: who has reached each thread's last accesses.
//
// No step depends on them, and none of them on another. So they are kept apart from the rest of a state, in one set
// for each thread that made them, and the facts of several paths into a state can stand side by side in one set.
// There are few such sets, and what a step does to each is worked out once.
#pragma once

#include <cstddef>
#include <cstdint>
#include <set>
#include <span>
#include <vector>

#include "columns.hpp"
#include "common/cache.hpp"
#include "common/interner.hpp"
#include "renamings.hpp"

namespace aqs::check::detail {

/// What a step does to these facts is a list of these. It has no padding.
struct race_step {
  enum class kind : std::uint16_t {
    pass,
    move,
    wipe,
    follow_writes,  ///< It is a race unless the thread has reached every write of the cell.
    follow_reads,
    contend_with_writes,  ///< The same, but the piece is contended and there is no race.
    contend_with_reads,
    add_write,
    set_read,
    drop_writes,
    drop_reads,
    drop_all,
    /// The last of a list: `from` is the thread that takes the step, and `cell` those that run after it.
    end,
  };

  kind what;
  std::uint8_t from = 0;
  std::uint8_t to = 0;
  std::uint32_t cell = 0;
};

/// A piece of ordinary memory has two cells, for its plain and its atomic uses. They come after those of objects.
inline constexpr std::uint32_t first_cell_of_a_piece = 1U << 17U;
inline constexpr std::uint32_t most_pieces = 1U << 25U;
constexpr std::uint32_t cell_of_piece(std::uint32_t piece, bool for_atomics) noexcept {
  return first_cell_of_a_piece + (2 * piece) + (for_atomics ? 1 : 0);
}

class races {
 public:
  /// In place of a set. The empty one is 0.
  static constexpr id raced = ~id{0};

  races(column_renamer& renamer, std::set<std::uint32_t>& contended) : renamer_(renamer), contended_(contended) {}

  id list_of(std::span<const race_step> steps) { return lists_.intern_all(steps); }
  /// `is_own` if the set is that of the thread which takes the step.
  id after(id set, bool is_own, id list, unsigned symmetry) {
    if (set == 0 ? !is_own || list == 0 : list == 0 && symmetry == 0) return set;
    return steps_.get({set, list, (2 * symmetry) + (is_own ? 1 : 0)},
                      [&] { return compute(set, is_own, list, symmetry); });
  }
  /// The set that objects to whatever either does. It is the first if that does already.
  id pooled(id one, id other) {
    if (one == other || other == 0) return one;
    return one == 0 ? other : pools_.get({one, other, 0}, [&] { return pool(one, other); });
  }

  [[nodiscard]] std::size_t size() const noexcept { return sets_.size(); }
  [[nodiscard]] std::size_t bytes() const noexcept {
    return sets_.bytes() + lists_.bytes() + steps_.bytes() + pools_.bytes();
  }

 private:
  /// It has no padding.
  struct last_access {
    std::uint32_t cell;
    std::uint32_t is_a_write;
    holder_set known;

    auto operator<=>(const last_access&) const = default;
  };

  id compute(id set, bool is_own, id list, unsigned symmetry);
  /// Gives false for a race.
  bool apply(const race_step& next, unsigned thread, bool is_own);
  id pool(id one, id other);
  void add_all(id set);
  id keep();

  column_renamer& renamer_;
  std::set<std::uint32_t>& contended_;
  interner sets_;
  interner lists_;
  cache steps_;
  cache pools_;
  std::vector<last_access> work_;
  std::vector<std::uint32_t> words_;
};

}  // namespace aqs::check::detail
