// Clocks in a form that does not depend on how far they have run.
//
// Clocks only grow, so two states with the same future rarely have the same numbers. But a clock
// is only ever joined with others and compared with a stamp. So all that matters of a stamp is
// which clocks have reached it: those of running threads, and those of stores that can still be
// read. That set of "holders" is what a state records.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "clocks.hpp"
#include "common/bytes.hpp"

namespace aqs::check::detail {

class holders {
 public:
  explicit holders(unsigned threads) : threads_(threads) {}

  void clear() noexcept {
    size_ = running_ = 0;
    everyone_.fill(~stamp{0});
  }

  /// These come before the others.
  void add_running_thread(const vector_clock& known) {
    add(known);
    ++running_;
    for (unsigned thread = 0; thread < threads_; ++thread)
      everyone_[thread] = std::min(everyone_[thread], known[thread]);
  }

  void add(const vector_clock& clock) {
    if (size_ == groups_.size() * width) groups_.emplace_back();
    for (unsigned thread = 0; thread < threads_; ++thread)
      groups_[size_ / width][thread][size_ % width] = clock[thread];
    ++size_;
  }

  [[nodiscard]] bool everyone_is_past_each(const vector_clock& stamps) const noexcept {
    return std::ranges::equal(stamps, everyone_, std::less_equal<>());
  }
  [[nodiscard]] bool everyone_is_past_any(const vector_clock& stamps) const noexcept {
    const std::uint32_t all = (1U << running_) - 1;
    return (reaching_any(0, stamps) & all) == all;
  }

  [[nodiscard]] bool everyone_is_past(unsigned thread, stamp when) const noexcept { return when <= everyone_[thread]; }

  [[nodiscard]] std::uint64_t digest_of_those_past(unsigned thread, stamp when) const noexcept {
    std::uint64_t digest = 1;
    for (std::size_t group = 0; group * width < size_; ++group)
      digest = scrambled(digest + reaching(group, thread, when));
    return digest;
  }

  /// For accesses that a later one must all be ordered after. Those that every thread is past are left out.
  void write_each_of(const vector_clock& stamps, byte_stack& out) const {
    for (unsigned thread = 0; thread < threads_; ++thread) {
      if (stamps[thread] <= everyone_[thread]) continue;
      out.push(static_cast<std::uint8_t>(thread));
      for (std::size_t group = 0; group * width < size_; ++group) out.push(reaching(group, thread, stamps[thread]));
    }
    out.push(std::uint8_t{max_threads});
  }

  /// For sightings of a store, any one of which hides the older stores.
  void write_any_of(const vector_clock& stamps, byte_stack& out) const {
    for (std::size_t group = 0; group * width < size_; ++group) out.push(reaching_any(group, stamps));
  }

 private:
  static constexpr std::size_t width = 32;
  /// One thread's entry in each of a group of clocks, side by side so that they are compared at once.
  using column = std::array<stamp, width>;

  /// One bit for each holder of the group.
  [[nodiscard]] std::uint32_t reaching(std::size_t group, unsigned thread, stamp wanted) const noexcept {
    static constexpr column bits = [] {
      column made{};
      for (std::size_t index = 0; index < width; ++index) made[index] = 1U << index;
      return made;
    }();
    const column& entries = groups_[group][thread];
    std::uint32_t mask = 0;
    for (std::size_t index = 0; index < width; ++index)
      mask |= bits[index] & -static_cast<std::uint32_t>(entries[index] >= wanted);
    const std::size_t used = size_ - (group * width);
    return used < width ? mask & (bits[used] - 1) : mask;
  }

  [[nodiscard]] std::uint32_t reaching_any(std::size_t group, const vector_clock& stamps) const noexcept {
    std::uint32_t mask = 0;
    for (unsigned thread = 0; thread < threads_; ++thread) {
      if (stamps[thread] != 0) mask |= reaching(group, thread, stamps[thread]);
    }
    return mask;
  }

  unsigned threads_;
  std::size_t size_ = 0;
  std::size_t running_ = 0;
  vector_clock everyone_{};
  std::vector<std::array<column, max_threads>> groups_;
};

}  // namespace aqs::check::detail
