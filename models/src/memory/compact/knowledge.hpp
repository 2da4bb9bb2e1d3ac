// The memory model's share of a state, with no clocks in it.
//
// A clock is only ever joined with others and compared with a stamp. So a state needs only *facts*, such as "this store
// has been seen", each with the set of holders (columns.hpp) that have reached it. A fact that every
// running thread has reached is left out.
//
// The facts about old stores decide which steps can be taken. The others here are only checked, to see whether more
// must be tracked, and those of several paths can stand side by side. The facts about races are in races.hpp.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <set>
#include <span>
#include <vector>

#include "columns.hpp"
#include "races.hpp"

namespace aqs::check::detail {

enum class about : std::uint8_t {
  kept_store,  ///< Someone has seen the store of that age, or a later one. The oldest that is kept has no fact.
  newest,      ///< The same for a store before which none is kept, though a thread may not have seen it.
  gap,         ///< The same for the last store that was no read-modify-write.
  made,        ///< The store of that age, or a later one, has been made. It goes with a kept_store that is awaited.
  nothing,     ///< It is to be removed.
};

/// For the seq_cst order, the holders that have reached a seq_cst operation or fence at the store or after it. There
/// is a set for each of the clocks in ../location.hpp. The first four travel along happens-before.
struct rank {
  enum layer : std::uint8_t {
    strong,
    fences,
    for_fence,
    causes,
    up_to_store,
    up_to_readers,
    store_causes,
    causes_to_store,
    causes_to_readers,
  };
  static constexpr unsigned travelling = 4;
  static constexpr unsigned layers = 9;
  /// To have reached more causes allows more, where all else that has been reached allows less.
  static constexpr bool is_of_causes(unsigned which) noexcept { return which == causes || which >= store_causes; }

  holder_set& operator[](unsigned which) noexcept { return sets[which]; }
  const holder_set& operator[](unsigned which) const noexcept { return sets[which]; }
  auto operator<=>(const rank&) const = default;

  std::array<holder_set, layers> sets{};
};

struct fact {
  static constexpr std::uint16_t unranked = 0xffff;
  // The detail of about::newest.
  static constexpr std::uint8_t is_seq_cst = 1;
  static constexpr std::uint8_t is_unordered = 2;  ///< No seq_cst operation has seen it.
  static constexpr std::uint8_t hides_a_gap = 4;   ///< A store could go between those that have been let go.

  std::uint32_t cell = 0;
  about what = about::nothing;
  std::uint8_t detail = 0;  ///< An age, or flags.
  std::uint16_t rank_index = unranked;
  holder_set known;

  [[nodiscard]] bool is(about kind, std::uint32_t of) const noexcept { return what == kind && cell == of; }
  [[nodiscard]] std::uint32_t key() const noexcept {
    return static_cast<std::uint32_t>(what) << 25U | cell << 8U | detail;
  }
};

/// A bit for each of the first kinds in tracking::old_stores. The others share the last, which is never set.
using kind_set = std::uint16_t;
inline constexpr unsigned last_kind = 15;

inline std::uint8_t bit_of_kind(const std::set<std::uint64_t>& kinds, std::uint64_t kind) {
  return static_cast<std::uint8_t>(std::min<std::ptrdiff_t>(std::distance(kinds.begin(), kinds.find(kind)), last_kind));
}

struct kept_store {
  /// As `notifications`: there is one for every waiter.
  static constexpr std::uint8_t to_all = 255;

  std::uint32_t cell = 0;
  id contents = 0;
  bool is_modification = false;
  /// What note_read() asks of its order.
  bool is_seq_cst = false;
  bool only_releases = false;
  /// In the newest: how many stores are newer than the last that a seq_cst operation saw.
  std::uint8_t since_seq_cst = 0;
  std::uint8_t kind = 0;    ///< Its bit in a kind_set.
  bool is_awaited = false;  ///< Its kind is among tracking::awaited.
  /// Those that came after it and found nobody asleep.
  std::uint8_t notifications = 0;
};

using thread_marks = std::array<std::uint32_t, max_threads>;

struct knowledge {
  static constexpr std::uint32_t most_cells = 1U << 17U;

  unsigned running = 0;
  bool has_fenced = false;
  /// By thread, the kinds whose old stores are not kept for it.
  std::array<kind_set, max_threads> lets_go{};
  /// By cell, the newest first. A cell is here with two or more, or not at all.
  std::vector<kept_store> stores;
  std::vector<fact> facts;
  std::vector<rank> ranks;
  /// What has been done since it was opened (view_table.hpp) that concerns races.
  std::vector<race_step> race_steps;

  void clear() noexcept;
  [[nodiscard]] std::span<kept_store> stores_of(std::uint32_t cell) noexcept;
  [[nodiscard]] fact& fact_of_store(std::uint32_t cell, unsigned age, about what = about::kept_store) noexcept;
  /// The age of the newest store that the thread has seen, or with about::made that happens before it.
  [[nodiscard]] unsigned age_known_to(unsigned thread, std::uint32_t cell,
                                      about what = about::kept_store) const noexcept;
  [[nodiscard]] bool is_awaited(std::uint32_t cell) const noexcept;
  /// Numbers that tell threads apart by what they may read, and that no renaming changes.
  [[nodiscard]] thread_marks marks_of_threads() const noexcept;
  fact& add(about what, std::uint32_t cell, unsigned detail, bool is_ranked = false);
  void remove(about what, std::uint32_t cell) noexcept;

  /// The second holder comes to know all that the first does.
  void pass(column from, column to);
  /// It also takes the first one's place.
  void move(column from, column to);
  /// The store carries nothing any more to those who acquire it.
  void stop_releasing(column store);
  void wipe(const holder_set& gone);

  /// Whether all that is allowed or objected to with `other`, a fact with the same key, is with `own`.
  [[nodiscard]] bool covers(const fact& own, const fact& other) const noexcept;

  /// Drops the facts that others cover, and sorts the rest.
  void tidy();
};

}  // namespace aqs::check::detail
