#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "bytes.hpp"
#include "pages.hpp"

namespace aqs::check::detail {

using id = std::uint32_t;

/// Numbers strings of bytes, so that equal ones have one number. The empty string is 0.
class interner {
 public:
  interner();

  id intern(const void* data, std::size_t size);
  template <plain_data T>
  id intern_all(std::span<const T> values) {
    return intern(values.data(), values.size_bytes());
  }
  template <plain_data T>
  id intern(const T& value) {
    return intern(&value, sizeof(T));
  }

  /// Valid until the next intern(). It is aligned for T if the size of every string is a multiple of that alignment.
  template <plain_data T = std::byte>
  [[nodiscard]] std::span<const T> all(id number) const noexcept {
    return {reinterpret_cast<const T*>(&bytes_[starts_[number]]), (starts_[number + 1] - starts_[number]) / sizeof(T)};
  }
  template <plain_data T>
  [[nodiscard]] T first(id number) const noexcept {
    return byte_reader(all(number).data()).read<T>();
  }

  [[nodiscard]] std::size_t size() const noexcept { return starts_.size() - 1; }
  [[nodiscard]] std::size_t bytes() const noexcept { return bytes_.bytes() + starts_.bytes() + slots_.bytes(); }

 private:
  struct slot {
    std::uint32_t hash;
    id number;
  };

  void grow();

  page_vector<std::byte> bytes_;
  page_vector<std::size_t> starts_;
  pages<slot> slots_{512};
};

}  // namespace aqs::check::detail
