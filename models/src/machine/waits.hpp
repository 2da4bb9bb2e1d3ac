// The operations that sleep, wake and time out: on a futex, and on an atomic.
#pragma once

#include <cstdint>

#include "request.hpp"
#include "scene.hpp"
#include "storage.hpp"

namespace aqs::check::detail {

class waits {
 public:
  waits(scene& acted_on, storage& objects) : scene_(acted_on), storage_(objects) {}

  [[nodiscard]] bool may_pass_now(unsigned thread, const request& asked) const;
  answer check_deadline(const request& asked, unsigned way);

  answer futex_wait(const request& asked, unsigned way);
  void futex_wake(const request& asked);

  void wait(const request& asked);
  /// One bit for each thread.
  [[nodiscard]] unsigned wakeable_by(unsigned notifier, const object& target) const;
  void notify(const request& asked, unsigned way);
  void note_store(const object& target);

 private:
  /// A look at an atomic that orders nothing.
  const object* glance_at(const request& asked);

  scene& scene_;
  storage& storage_;
};

}  // namespace aqs::check::detail
