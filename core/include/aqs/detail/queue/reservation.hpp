#pragma once

#include <aqs/detail/platform.hpp>
#include <aqs/detail/queue/node.hpp>
#include <utility>

namespace aqs::detail {

/// The nodes for one wait: its own, and the dummy head that it may have to supply. Left empty, it
/// makes each on demand. A call that changes something before it waits fills it first, and then
/// cannot fail for want of memory.
template <platform Platform>
class reservation {
 public:
  using node = detail::node<Platform>;

  reservation() = default;
  reservation(const reservation&) = delete;
  reservation& operator=(const reservation&) = delete;
  ~reservation() {
    if (own_ != nullptr) Platform::destroy(own_);
    if (dummy_ != nullptr) Platform::destroy(dummy_);
  }

  void fill(mode wants, by_operator_new source) {
    own_ = Platform::template create<node>(source, wants, node_status::initial);
    dummy_ = take_dummy();
  }

  /// For a wait on a queue that has its head. The node stays the reservation's.
  node& fill_own(mode wants) { return *(own_ = take_own(wants)); }

  [[nodiscard]] node* take_own(mode wants) { return take(own_, wants); }
  [[nodiscard]] node* take_dummy() { return take(dummy_, mode::exclusive); }

 private:
  static node* take(node*& kept, mode wants) {
    if (kept != nullptr) return std::exchange(kept, nullptr);
    return Platform::template create<node>(wants, node_status::initial);
  }

  node* own_ = nullptr;
  node* dummy_ = nullptr;
};

}  // namespace aqs::detail
