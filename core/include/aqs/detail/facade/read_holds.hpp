#pragma once

#include <aqs/detail/platform.hpp>
#include <array>
#include <cstdint>
#include <utility>

namespace aqs::detail {

/// One thread's read holds on recursive locks. The first chunk is thread-local; more come from
/// the heap and go back as they empty, so a thread that holds nothing has nothing to clean up.
template <platform Platform>
class read_holds {
 public:
  struct entry {
    const void* lock = nullptr;
    std::uint32_t serial = 0;
    int count = 0;
  };

  [[nodiscard]] entry* find(const void* lock, std::uint32_t serial) noexcept {
    entry* const found = at(lock);
    return found != nullptr && found->serial == serial ? found : nullptr;
  }

  /// Gives an entry with a count of zero. It replaces one that an earlier lock at the address left.
  entry& add(const void* lock, std::uint32_t serial) {
    entry* unused = at(lock);
    if (unused == nullptr) unused = at(nullptr);
    if (unused == nullptr) {
      read_holds* const chunk = Platform::template create<read_holds>();
      chunk->more_ = std::exchange(more_, chunk);
      unused = chunk->entries_.data();
    }
    return *unused = {.lock = lock, .serial = serial};
  }

  void remove(entry& held) noexcept {
    held = {};
    for (read_holds** link = &more_; *link != nullptr; link = &(*link)->more_) {
      if ((*link)->is_unused()) {
        Platform::destroy(std::exchange(*link, (*link)->more_));
        return;
      }
    }
  }

 private:
  [[nodiscard]] entry* at(const void* lock) noexcept {
    for (read_holds* chunk = this; chunk != nullptr; chunk = chunk->more_) {
      for (entry& candidate : chunk->entries_) {
        if (candidate.lock == lock) return &candidate;
      }
    }
    return nullptr;
  }

  [[nodiscard]] bool is_unused() const noexcept {
    bool unused = true;
    for (const entry& candidate : entries_) unused = unused && candidate.lock == nullptr;
    return unused;
  }

  std::array<entry, Platform::read_holds_per_chunk> entries_{};
  read_holds* more_ = nullptr;
};

}  // namespace aqs::detail
