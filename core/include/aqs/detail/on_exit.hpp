#pragma once

#include <concepts>
#include <utility>

namespace aqs::detail {

/// Runs an action when the scope ends, by return or by exception, unless it was dismissed.
template <std::invocable Action>
class on_exit {
 public:
  explicit on_exit(Action action) noexcept : action_(std::move(action)) {}
  on_exit(const on_exit&) = delete;
  on_exit& operator=(const on_exit&) = delete;
  ~on_exit() {
    if (armed_) action_();
  }

  void dismiss() noexcept { armed_ = false; }

 private:
  Action action_;
  bool armed_ = true;
};

}  // namespace aqs::detail
