// The scenario's heap. Each thread allocates from its own pool, so an address depends on that
// thread's past alone and not on how it was interleaved.
#pragma once

#include <aqs/check/explore.hpp>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "bytes.hpp"

namespace aqs::check::detail {

/// What free memory is filled with. As a pointer it faults.
inline constexpr int poison = 0xdd;

class heap {
 public:
  static constexpr std::size_t pool_size = std::size_t{1} << 20U;

  struct block {
    std::uint32_t offset = 0;
    std::uint32_t size = 0;

    bool operator==(const block&) const = default;
  };

  /// Whether the address lies in the region that every exploration's heap uses.
  static bool contains(std::uintptr_t address) noexcept;
  static std::uintptr_t start_of(block which) noexcept;
  static unsigned pool_of(std::uintptr_t address) noexcept;

  explicit heap(unsigned threads);
  heap(const heap&) = delete;
  heap& operator=(const heap&) = delete;
  ~heap();

  /// Gives null if the thread's pool is full.
  void* allocate(unsigned thread, std::size_t size, std::size_t alignment);

  /// Whether the block that the thread freed last would serve, and is still free.
  [[nodiscard]] bool can_reuse(unsigned thread, std::size_t size, std::size_t alignment) const noexcept;
  void* reuse(unsigned thread);

  /// Gives false if no live block starts there. Only a remembered block can be reused.
  bool release(unsigned thread, std::uintptr_t address, bool remember);

  void end_thread(unsigned thread) noexcept;
  void reset() noexcept;

  [[nodiscard]] std::optional<block> find(std::uintptr_t address) const noexcept;
  [[nodiscard]] const std::vector<block>& blocks() const noexcept { return blocks_; }

  void save(byte_stack& out) const;
  void restore(byte_reader& in);

 private:
  struct pool {
    std::uint32_t cursor = 0;
    block last_freed;
  };

  [[nodiscard]] const block* overlap(block wanted) const noexcept;
  void* insert(block added);

  unsigned threads_;
  std::array<pool, max_threads> pools_{};
  std::vector<block> blocks_;  ///< The live ones, by offset.
  std::vector<block> incoming_;
};

}  // namespace aqs::check::detail
