#pragma once

#include <concepts>
#include <utility>

namespace aqs::detail {

/// A function that may stand for none, as a pointer or a std::function does.
template <class T>
concept may_be_empty = std::copy_constructible<T> && std::constructible_from<bool, T&>;

/// A barrier's function, or none. Unlike std::function it takes one that can only be moved, and starts as a constant.
class completion {
 public:
  constexpr completion() noexcept = default;

  template <std::move_constructible Function>
    requires std::invocable<Function&>
  explicit completion(Function function)
      : object_(new Function(std::move(function))),
        run_([](void* own) { static_cast<void>((*static_cast<Function*>(own))()); }),
        delete_([](void* own) noexcept { delete static_cast<Function*>(own); }) {}

  completion(const completion&) = delete;
  completion& operator=(const completion&) = delete;

  ~completion() {
    if (object_ != nullptr) delete_(object_);
  }

  explicit operator bool() const noexcept { return object_ != nullptr; }
  void operator()() const { run_(object_); }

 private:
  void* object_ = nullptr;
  void (*run_)(void*) = nullptr;
  void (*delete_)(void*) noexcept = nullptr;
};

}  // namespace aqs::detail
