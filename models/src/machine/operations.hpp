// What each operation does to the scene, and in how many ways it can go.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "ordinary_data.hpp"
#include "primitives.hpp"
#include "request.hpp"
#include "scene.hpp"
#include "storage.hpp"
#include "waits.hpp"

namespace aqs::check::detail {

class operations {
 public:
  operations(scene& acted_on, shadow& bytes);

  /// For an instrumented program.
  [[nodiscard]] ordinary_data& data() noexcept { return *data_; }
  [[nodiscard]] primitives& of_the_runtime() noexcept { return *primitives_; }

  [[nodiscard]] ways ways_of(unsigned thread);
  /// Those of the last call of ways_of() that was for an operation on an atomic.
  [[nodiscard]] const std::vector<placing>& placings() const noexcept { return placings_; }
  /// One bit for each sleeper that the thread's next operation, a notification, may wake.
  [[nodiscard]] unsigned wakeable_by(unsigned notifier) const;
  /// Gives the thread's answer.
  answer carry_out(const request& asked, unsigned way);

  /// Whether any operation since this was last cleared has used a store that is not the newest.
  [[nodiscard]] bool has_gone_stale() const noexcept { return has_gone_stale_; }
  void clear_staleness() noexcept { has_gone_stale_ = false; }

  /// Over all executions.
  struct activity_count {
    std::uint64_t changes = 0;  ///< To an atomic's value, or a variable.
    std::uint64_t pauses = 0;   ///< Yields, and waits on a futex.
  };
  [[nodiscard]] activity_count activity_so_far() const noexcept { return activity_; }

 private:
  /// Null if there is none.
  [[nodiscard]] const object* atomic_named_by(const request& asked) const;
  answer access_atomic(const request& asked, unsigned way);
  answer access_in_place(const request& asked, unsigned way);
  answer allocate(const request& asked, unsigned way);
  void deallocate(const request& asked);
  answer commit(const request& asked);
  answer apply(const request& asked, const object& target, placing chosen);
  answer choose(const request& asked, unsigned way);
  void fork(const request& asked);

  scene& scene_;
  storage storage_{scene_};
  waits waits_{scene_, storage_};
  std::optional<ordinary_data> data_;
  std::optional<primitives> primitives_;
  std::vector<placing> placings_;
  placing update_;  ///< From the first half of an update to its commit.
  bool has_gone_stale_ = false;
  activity_count activity_;
};

/// Gives the request the order that options::weaken asks for, if it is on that line.
void apply_override(const order_override& change, request& asked) noexcept;

}  // namespace aqs::check::detail
