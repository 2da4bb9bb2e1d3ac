// The accesses of an execution, from which a trace takes those that matter: the two of a race, and those that the
// user's own lines make to what threads share.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <tuple>
#include <vector>

#include "image/call_stack.hpp"
#include "memory/byte_access.hpp"

namespace aqs::check::detail {

class access_log {
 public:
  struct entry {
    byte_access made;
    call_stack frames;
    /// Of the trace's lines, the one that it is, or else the one that it comes before.
    std::size_t line = 0;
    bool has_a_line = false;
    bool is_in_place = false;
    std::string text{};  ///< Empty if it is a library's.
  };

  /// Whether the same access has not been made since the last operation.
  [[nodiscard]] bool is_news(const byte_access& made) {
    return recent_.emplace(made.address, made.size, made.how, made.is_an_end).second;
  }
  void note_operation() { recent_.clear(); }
  entry& add(entry added);

  [[nodiscard]] const std::vector<entry>& all() const noexcept { return entries_; }
  [[nodiscard]] entry& back() noexcept { return entries_.back(); }
  /// Whether several threads use that address, and one of them changes it.
  [[nodiscard]] bool is_shared(std::uintptr_t address) const;
  /// The last access by another thread, or by that one, which conflicts with this.
  [[nodiscard]] const entry* rival_of(const byte_access& made, std::optional<unsigned> thread) const;

 private:
  std::vector<entry> entries_;
  std::set<std::tuple<std::uintptr_t, std::size_t, use, bool>> recent_;
  /// One bit for each thread, and above those one for a change.
  std::map<std::uintptr_t, unsigned> users_;
};

/// One line for each call, from the library's that the user's code has made outwards.
std::vector<std::string> describe_stack(const call_stack& frames);

}  // namespace aqs::check::detail
