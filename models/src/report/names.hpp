// The words that traces use for addresses and values.
#pragma once

#include <aqs/check/moment.hpp>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "image/expressions.hpp"
#include "machine/machine.hpp"
#include "whereabouts.hpp"

namespace aqs::check::detail {

/// "core/include/aqs/detail/queue/queue.hpp:52" for the library; file name and line for other code.
std::string short_place(std::string_view path, unsigned line);

std::string status_name(node_status status);

/// Learns names as objects are made, and remembers them after the objects are gone. A name that the scenario has given
/// comes first, then one from the debug information, and then one that is made up.
class names {
 public:
  static constexpr const char* unknown_pointer = "a pointer";

  names(const machine& subject, const whereabouts& threads) : machine_(subject), threads_(threads) {}

  void learn(const request& asked, const step& done);

  /// An atomic or a variable.
  [[nodiscard]] std::string of_cell(const void* address);
  /// The same in its parts. It is empty unless the debug information has it.
  [[nodiscard]] const expression& of_atomic(const void* address);
  /// A lock, a condition variable or the like.
  [[nodiscard]] std::string of_object(const void* address);
  [[nodiscard]] expression of_bytes(extent place);
  /// What a pointer points to.
  [[nodiscard]] std::string of_pointee(const void* address) const;
  /// A value of the given cell.
  [[nodiscard]] std::string of_value(const void* cell, std::uint64_t bits);
  /// Empty unless it is a number or a pointer.
  [[nodiscard]] std::string of_value_at(extent place);
  /// Whether the cell is a node's plain data, which a trace leaves out.
  [[nodiscard]] bool is_bookkeeping(const void* address) const;

  /// The user's line that has allocated the block, or nothing.
  [[nodiscard]] std::string origin_of(const void* block) const;
  /// It may have been freed.
  [[nodiscard]] std::optional<heap::block> last_block_at(std::uintptr_t address) const;

 private:
  struct cell_name {
    std::string text;
    opcode type;
    bool is_bookkeeping = false;
    bool is_settled = false;
    expression found{};
  };

  struct block_name {
    std::string text;
    heap::block place{};
    std::string origin{};
  };

  [[nodiscard]] std::optional<expression> look_up(extent place) const;
  cell_name* settled(const void* address);
  std::string invent(const request& asked);
  std::string numbered(const std::string& kind);
  [[nodiscard]] std::string of_bits(value_kind kind, std::size_t size, std::uint64_t bits) const;

  const machine& machine_;
  const whereabouts& threads_;
  std::map<const void*, cell_name> cells_;
  std::map<const void*, block_name> blocks_;
  /// The last name of what is in the heap, for when nothing points to it any more.
  std::map<std::pair<std::uintptr_t, std::size_t>, expression> earlier_;
  std::map<const void*, std::string> objects_;  ///< Those in the heap.
  std::map<std::string, unsigned> counts_;
};

}  // namespace aqs::check::detail
