#pragma once

#include <cstdint>
#include <vector>

#include "columns.hpp"

namespace aqs::check::detail {

/// The symmetries of a search, by number. Number 0 changes nothing.
class renamings {
 public:
  renamings() = default;
  renamings(const renamings&) = delete;
  renamings& operator=(const renamings&) = delete;
  virtual ~renamings() = default;

  [[nodiscard]] virtual unsigned thread_under(unsigned symmetry, unsigned thread) const = 0;
  [[nodiscard]] virtual std::uint32_t cell_under(unsigned symmetry, std::uint32_t cell) const = 0;
  [[nodiscard]] virtual id contents_under(unsigned symmetry, id contents) const = 0;
};

class column_renamer {
 public:
  column_renamer(columns& holders, const renamings& symmetries) : columns_(holders), symmetries_(symmetries) {}

  [[nodiscard]] const renamings& symmetries() const noexcept { return symmetries_; }

  holder_set image(const holder_set& set, unsigned symmetry) {
    if (symmetry >= images_.size()) images_.resize(symmetry + 1);
    std::vector<std::uint8_t>& images = images_[symmetry];
    while (images.size() < columns_.size()) {
      columns::holder other = columns_.at(static_cast<column>(images.size()));
      other.owner = other.what == columns::kind::store ? symmetries_.cell_under(symmetry, other.owner)
                                                       : symmetries_.thread_under(symmetry, other.owner);
      images.push_back(static_cast<std::uint8_t>(columns_.of(other)));
    }
    holder_set renamed;
    set.for_each([&](column each) { renamed.add(images[each]); });
    return renamed;
  }

 private:
  columns& columns_;
  const renamings& symmetries_;
  std::vector<std::vector<std::uint8_t>> images_;  ///< By symmetry and column.
};

}  // namespace aqs::check::detail
