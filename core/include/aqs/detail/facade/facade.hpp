// What every primitive with a queue has: the synchronizer inside, and the queries.
#pragma once

#include <aqs/synchronizer.hpp>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace aqs::detail {

template <class T>
concept synchronizer_type = std::derived_from<T, synchronizer<T, typename T::platform_type>>;

template <synchronizer_type Sync>
class facade {
 public:
  using platform_type = typename Sync::platform_type;
  using stop_token = typename Sync::stop_token;
  using thread_id = typename Sync::thread_id;

  [[nodiscard]] bool has_queued_threads() const noexcept { return sync_.has_queued_threads(); }
  [[nodiscard]] std::size_t queue_length() const noexcept { return sync_.queue_length(); }
  /// First in line first.
  [[nodiscard]] std::vector<thread_id> queued_threads() const { return sync_.queued_threads(); }

  /// For the child of a fork, before any thread of its own uses the object: forgets the other
  /// threads' waits and half-finished calls, and keeps the caller's holds.
  void after_fork() noexcept { sync_.after_fork(); }

 protected:
  constexpr facade() noexcept = default;
  constexpr explicit facade(std::int32_t state) noexcept : sync_(state) {}

  // Mutable: waiting on a latch is const, as on std::latch.
  mutable Sync sync_;
};

}  // namespace aqs::detail
