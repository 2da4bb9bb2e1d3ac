// The programs of one shape. The shorter ones belong to it too, since a later call can hide a lost wake-up.
//
// Those that differ only in how their threads are numbered count as one, unless a restriction, a start
// or the ending sets a thread apart. A program with a stop request and no call to stop is left out.
#pragma once

#include <aqs/check/detail/call_table.hpp>
#include <cstdint>
#include <functional>
#include <vector>

#include "script.hpp"

namespace aqs::check::detail {

class catalogue {
 public:
  /// Gives false to hear of no more.
  using visitor = std::function<bool(const script&)>;

  /// Throws std::invalid_argument if the table or the shape is wrong.
  catalogue(const call_table& table, shape size);

  /// Saturates at 2^63.
  [[nodiscard]] std::uint64_t size() const noexcept { return size_; }

  void visit_all(const visitor& visit) const;
  /// `count` different programs, which must be fewer than all. A seed gives the same ones everywhere.
  void visit_sample(std::uint64_t count, std::uint64_t seed, const visitor& visit) const;

 private:
  /// Threads that may trade places, and the lists of calls that each of them may make.
  struct group {
    std::vector<unsigned> threads;
    std::vector<call_list> choices;
  };

  /// The programs that have one start.
  struct section {
    call_list start;
    std::vector<group> groups;
  };

  /// For each thread, an index into its group's choices. Within a group they never descend.
  using selection = std::vector<std::size_t>;

  [[nodiscard]] section make_section(const call_list& start) const;
  [[nodiscard]] std::vector<call_list> choices_for(unsigned thread, const call_list& start) const;
  [[nodiscard]] long double count(const section& within) const;
  [[nodiscard]] script assemble(const section& within, const selection& chosen) const;
  [[nodiscard]] bool is_pointless(const script& program) const;
  static bool advance(const section& within, selection& chosen);

  const call_table& table_;
  shape shape_;
  call_list ending_;
  std::vector<section> sections_;
  std::uint64_t size_ = 0;
};

}  // namespace aqs::check::detail
