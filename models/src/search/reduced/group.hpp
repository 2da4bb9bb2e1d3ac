// The renumberings of threads that keep each in its class. They are numbered, and 0 changes nothing.
#pragma once

#include <aqs/check/explore.hpp>
#include <array>
#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

namespace aqs::check::detail {

/// For each thread, a number that it shares with those that are taken to be like it.
using thread_classes = std::vector<unsigned>;

class group {
 public:
  /// Classes are split until there are at most this many renumberings.
  static constexpr unsigned largest = 720;

  explicit group(thread_classes classes);

  [[nodiscard]] unsigned size() const noexcept { return static_cast<unsigned>(members_.size()); }
  [[nodiscard]] unsigned image(unsigned member, unsigned thread) const noexcept { return members_[member].to[thread]; }
  [[nodiscard]] unsigned source(unsigned member, unsigned thread) const noexcept {
    return members_[member].from[thread];
  }
  /// First `inner`, then `outer`.
  [[nodiscard]] unsigned product(unsigned outer, unsigned inner) const noexcept {
    return products_[(outer * size()) + inner];
  }

  /// Every member but 0 is the product of one of these and an earlier member.
  [[nodiscard]] std::span<const unsigned> generators() const noexcept { return generators_; }
  [[nodiscard]] unsigned generator_index_of(unsigned member) const noexcept { return members_[member].generator; }
  [[nodiscard]] unsigned parent_of(unsigned member) const noexcept { return members_[member].parent; }

  /// The members that put the threads of each class in the order of their marks.
  std::span<const std::uint16_t> sorting(std::span<const std::uint64_t> marks);

  /// Finer classes, under which some member that does not agree is gone.
  [[nodiscard]] thread_classes without(const std::vector<bool>& agrees) const;

 private:
  using permutation = std::array<std::uint8_t, max_threads>;
  struct element {
    permutation to;
    permutation from;
    unsigned generator;
    unsigned parent;
  };

  [[nodiscard]] unsigned swapping(unsigned one, unsigned other) const;

  thread_classes classes_;
  std::vector<element> members_;
  std::vector<unsigned> generators_;
  std::vector<std::uint16_t> products_;
  std::unordered_map<std::uint32_t, std::vector<std::uint16_t>> sortings_;
};

}  // namespace aqs::check::detail
