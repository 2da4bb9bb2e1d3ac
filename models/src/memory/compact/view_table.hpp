// Numbers for states of knowledge, here called views, which are kept as a few words each.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "common/interner.hpp"
#include "knowledge.hpp"

namespace aqs::check::detail {

class view_table {
 public:
  /// Both are zero with no old stores.
  struct digests {
    std::uint64_t of_stores;
    std::uint64_t of_what_decides;

    auto operator<=>(const digests&) const = default;
  };

  explicit view_table(unsigned threads) : threads_(threads) { summaries_.extend(1); }

  /// Equal knowledge gets the same number, and none gets 0.
  id keep(knowledge& state);
  void open(id views, knowledge& into) const;
  [[nodiscard]] const digests& digests_of(id views) const noexcept { return summaries_[views].of; }

  /// These two are quick, and give true if in doubt.
  [[nodiscard]] bool may_cover(id one, id other) const noexcept {
    const summary& less = summaries_[one];
    const summary& more = summaries_[other];
    return ((less.seen & ~more.seen) | (less.ordered & ~more.ordered)) == 0;
  }
  [[nodiscard]] bool may_decide_alike(id one, id other) const noexcept { return digests_of(one) == digests_of(other); }

  /// Whether the two have the same stores, and the first allows and objects to all that the second does.
  [[nodiscard]] bool covers(id one, id other) const noexcept;
  /// Whether they allow the same steps.
  [[nodiscard]] bool decide_alike(id one, id other) const noexcept;

  [[nodiscard]] std::size_t bytes() const noexcept { return views_.bytes() + ranks_.bytes() + summaries_.bytes(); }

 private:
  /// The first word: how many words hold the stores, and how many all that decides steps.
  struct lengths {
    std::uint16_t of_stores;
    std::uint16_t of_what_decides;
  };
  struct summary {
    digests of;
    /// For the facts of the kept stores in turn, the threads that know each, and those that its rank binds.
    std::uint64_t seen;
    std::uint64_t ordered;
  };

  void encode(const knowledge& state);
  void encode_what_decides_waits(const knowledge& state);
  [[nodiscard]] id keep(const rank& ordered);
  [[nodiscard]] summary summary_of(const knowledge& state, id views) const noexcept;
  [[nodiscard]] std::span<const std::uint32_t> front_of(id views, std::uint16_t lengths::* length) const noexcept;
  [[nodiscard]] bool rank_covers(id one, id other) const noexcept;

  unsigned threads_;
  interner views_;
  interner ranks_;  ///< Piece by piece, each layer's.
  page_vector<summary> summaries_;
  std::vector<std::uint32_t> words_;
};

}  // namespace aqs::check::detail
