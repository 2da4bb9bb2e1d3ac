// Numbers for the addresses of atomics and variables, for their types, and for what they hold.
#pragma once

#include <algorithm>
#include <cstdint>
#include <unordered_map>
#include <vector>

#include "common/interner.hpp"
#include "memory/compact/event.hpp"
#include "memory/port.hpp"

namespace aqs::check::detail {

class cells {
 public:
  /// The part at a cell's position. Number 0 stands for no object.
  struct contents {
    std::uint64_t kind;
    opcode type;
    std::uint64_t value;
  };

  std::uint32_t at(std::uintptr_t address) {
    return by_address_.try_emplace(address, static_cast<std::uint32_t>(by_address_.size())).first->second;
  }

  id contents_of(const object& held, std::uint64_t value) {
    return contents_.intern(contents{held.kind, held.type, value});
  }
  [[nodiscard]] contents operator[](id number) const noexcept {
    return number != 0 ? contents_.first<contents>(number) : contents{};
  }

  std::uint16_t type_of(const object& held) {
    const object_type type{held.kind, true, held.is_atomic(), is_an_owner(held.type)};
    const auto index = std::ranges::find(types_, type) - types_.begin();
    if (index > 0xfff) throw beyond_reach();
    if (index == std::ssize(types_)) types_.push_back(type);
    return static_cast<std::uint16_t>(index);
  }
  /// Number 0 is that of an object which has been destroyed.
  [[nodiscard]] const std::vector<object_type>& types() const noexcept { return types_; }

  [[nodiscard]] std::size_t bytes() const noexcept { return contents_.bytes(); }

 private:
  std::unordered_map<std::uintptr_t, std::uint32_t> by_address_;
  interner contents_;
  std::vector<object_type> types_{1};
};

}  // namespace aqs::check::detail
