// Numbers for the parts of a mirrored state (mirror.hpp), and their images under each symmetry.
//
// Such a part is a tuple: what is at its position in each copy of the execution. The image of a tuple has the same
// entries in another order, so a symmetry maps parts to parts one to one, whatever is in them.
#pragma once

#include <concepts>
#include <cstdint>
#include <span>
#include <vector>

#include "common/digest.hpp"
#include "group.hpp"
#include "parts.hpp"
#include "search/visited.hpp"

namespace aqs::check::detail {

/// Some copies do not do what the first does.
struct asymmetry {
  std::vector<bool> agrees;
};

/// Throws unless `of` gives the same for every copy.
template <std::invocable<unsigned> Of>
void require_agreement(unsigned copies, Of of) {
  for (unsigned copy = 1; copy < copies; ++copy) {
    if (of(copy) == of(0)) continue;
    asymmetry found;
    for (unsigned each = 0; each < copies; ++each) found.agrees.push_back(of(each) == of(0));
    throw found;  // NOLINT(misc-throw-by-value-catch-by-reference): it is built first.
  }
}

class tuples {
 public:
  /// `start` is the state in which the threads begin. A cell's part is 0 while it holds what it held then.
  tuples(const group& symmetries, unsigned threads, const state& start);

  id number(position where, std::span<const id> entries);
  [[nodiscard]] id entry(position where, id tuple, unsigned copy) const noexcept {
    if (tuple == 0) return start_[first_cell_ + cell_in(where - first_cell_, copy)];
    return entries_[records_[tuple].orbit + group_.product(copy, records_[tuple].member)];
  }
  [[nodiscard]] id image(id tuple, unsigned symmetry) const noexcept {
    return images_[records_[tuple].orbit + group_.product(symmetry, records_[tuple].member)];
  }
  [[nodiscard]] position position_of(id tuple) const noexcept { return records_[tuple].where; }
  /// The same for all images of a tuple, and for nothing else.
  [[nodiscard]] std::uint32_t orbit_of(id tuple) const noexcept { return records_[tuple].orbit; }
  /// These look random, and that of 0 is zero. Their sum is a state's digest.
  [[nodiscard]] const digest& mark_of(id tuple) const noexcept { return marks_[tuple]; }
  [[nodiscard]] std::size_t size() const noexcept { return records_.size(); }

  /// A cell is a tuple of addresses. No address is in two cells for the same copy.
  std::uint32_t cell_number(std::span<const id> entries);
  [[nodiscard]] std::uint32_t cell_in(std::uint32_t cell, unsigned copy) const noexcept {
    return entry(of_a_cell, cells_[cell], copy);
  }
  /// May give no_cell.
  [[nodiscard]] std::uint32_t cell_with(std::uint32_t entry, unsigned copy) const noexcept {
    const std::size_t index = (std::size_t{entry} * group_.size()) + copy;
    return index < cells_by_entry_.size() ? cells_by_entry_[index] : no_cell;
  }
  [[nodiscard]] std::uint32_t cell_image(std::uint32_t cell, unsigned symmetry) const noexcept {
    return cell_with(cell_in(cell, symmetry), 0);
  }

  [[nodiscard]] std::size_t bytes() const noexcept;

 private:
  /// As a position: the tuple is no part, but the addresses of a cell.
  static constexpr position of_a_cell = ~position{0};

  struct record {
    std::uint32_t orbit;  ///< Where its entries and images begin.
    std::uint32_t member;
    position where;
  };

  [[nodiscard]] position position_under(unsigned symmetry, position where) const noexcept;
  id add(position where, std::uint32_t orbit, unsigned member);
  void add_cell(id tuple);

  const group& group_;
  position first_cell_;
  const state& start_;
  visited numbers_;
  page_vector<record> records_;
  page_vector<digest> marks_;
  page_vector<id> entries_;
  page_vector<id> images_;
  std::vector<id> cells_;
  std::vector<std::uint32_t> cells_by_entry_;
  std::vector<id> scratch_;
};

}  // namespace aqs::check::detail
