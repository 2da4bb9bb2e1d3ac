// The operations that make, use and end blocks of memory and the objects in them.
#pragma once

#include <cstdint>
#include <optional>

#include "request.hpp"
#include "scene.hpp"

namespace aqs::check::detail {

/// Empty unless the request is to allocate.
std::optional<heap::order> block_wanted_by(unsigned thread, const request& asked) noexcept;

class storage {
 public:
  explicit storage(scene& acted_on) : scene_(acted_on) {}

  answer allocate(const request& asked, unsigned way);
  void deallocate(const request& asked);
  void create(const request& asked);
  void access_plain(const request& asked);

  /// The object that the request is for. If there is none, the execution fails.
  const object* locate(const request& asked);
  /// The execution fails unless the memory model has found the access to be `ordered`.
  void require(bool ordered, bool is_atomic);

 private:
  void create_of_kind(const request& asked, std::uint64_t kind);
  [[nodiscard]] bool is_in_a_dead_frame(std::uintptr_t address) const;

  scene& scene_;
};

}  // namespace aqs::check::detail
