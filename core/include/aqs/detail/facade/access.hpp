// The parts of a synchronizer that only the library's own primitives use.
#pragma once

#include <aqs/synchronizer.hpp>

namespace aqs::detail {

struct access {
  template <class_type Derived, platform Platform>
  static waiters<Platform>& waiters_of(synchronizer<Derived, Platform>& sync) noexcept {
    return sync.waiters_;
  }

  template <class_type Derived, platform Platform>
  static bool is_held(synchronizer<Derived, Platform>& sync) {
    return sync.call_held_hook();
  }

  template <class_type Derived, platform Platform>
  static auto exclusive_hook(synchronizer<Derived, Platform>& sync, int arg) noexcept {
    using type = synchronizer<Derived, Platform>;
    return typename type::template bound_hook<type::exclusive>{&sync, arg};
  }
};

}  // namespace aqs::detail
