// The words that traces use for addresses and values.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "machine/machine.hpp"

namespace aqs::check::detail {

/// "core/include/aqs/detail/queue/queue.hpp:52" for the library; file name and line for other code.
std::string short_place(const char* file, unsigned line);
std::string status_name(node_status status);

/// Learns names as objects are made, and remembers them after the objects are gone.
class names {
 public:
  explicit names(const machine& subject) : machine_(subject) {}

  void learn(const request& asked, const step& done);

  /// An atomic or a variable.
  [[nodiscard]] std::string of_cell(const void* address) const;
  /// What a pointer points to.
  [[nodiscard]] std::string of_pointee(const void* address) const;
  /// A value of the given cell.
  [[nodiscard]] std::string of_value(const void* cell, std::uint64_t bits) const;
  /// Whether the cell is a node's plain data, which a trace leaves out.
  [[nodiscard]] bool is_bookkeeping(const void* address) const;

 private:
  struct cell_name {
    std::string text;
    opcode type;
    bool is_bookkeeping = false;
  };

  std::string invent(const request& asked);
  std::string numbered(const std::string& kind);

  const machine& machine_;
  std::map<const void*, cell_name> cells_;
  std::map<const void*, std::string> blocks_;
  std::map<std::string, unsigned> counts_;
};

}  // namespace aqs::check::detail
