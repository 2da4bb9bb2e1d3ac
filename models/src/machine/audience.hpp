// Those who are told of an execution and take no part in it: the scenario's witness(), observe() and
// is_redundant(), and a listener of the checker's own.
#pragma once

#include <aqs/check/moment.hpp>
#include <concepts>
#include <cstdint>

#include "request.hpp"
#include "scene.hpp"

namespace aqs::check::detail {

inline constexpr const char* onlookers = "witness(), observe() or is_redundant()";

/// Told of every operation, those inside a step too.
class listener {
 public:
  listener() = default;
  listener(const listener&) = delete;
  listener& operator=(const listener&) = delete;
  virtual ~listener() = default;

  virtual void on_operation(const request& asked, const step& done) = 0;
  virtual void on_threads_ended() {}

  /// Whether the next two are wanted. They are called on the thread's behalf (aside.hpp), and may unwind its stack.
  [[nodiscard]] virtual bool follows_the_code() const noexcept { return false; }
  /// The thread is about to hand in a request, or has crashed.
  virtual void on_stop() {}
  /// It comes before the access.
  virtual void on_access(const byte_access& /*made*/) {}
};

class audience {
 public:
  explicit audience(scene& shown) : scene_(shown) {}

  /// What the scenario's own functions are given. It is needed before the first step.
  void show(const moment& view) noexcept { view_ = &view; }
  void set_listener(listener* ear) noexcept {
    listener_ = ear;
    follower_ = ear != nullptr && ear->follows_the_code() ? ear : nullptr;
  }
  /// Null unless the listener follows the code.
  [[nodiscard]] listener* follower() const noexcept { return follower_; }
  /// While probing, steps are taken for the search's own ends: none is dropped, heard or a witness.
  void set_probing(bool probing) noexcept { is_probing_ = probing; }

  void seek_witness(bool seek) noexcept {
    seeks_witness_ = seek;
    witnessed_ = false;
  }
  /// Whether the witness has held since the last reset() or seek_witness().
  [[nodiscard]] bool witnessed() const noexcept { return witnessed_; }
  /// Whether the scenario's is_redundant() has given the last step up. Without a pager that ends the execution.
  [[nodiscard]] bool was_dropped() const noexcept { return was_dropped_; }

  /// A digest of the operations so far and what they read, to tell whether a path repeats.
  [[nodiscard]] std::uint64_t history() const noexcept { return history_; }
  void set_history(std::uint64_t earlier) noexcept { history_ = earlier; }

  void reset() noexcept;
  void begin_step() noexcept { was_dropped_ = false; }
  void hear(const request& asked);
  void hear_of_a_finish(const request& asked);
  void hear_that_threads_have_ended();

 private:
  template <std::invocable Call>
  void let_look(Call call);

  scene& scene_;
  const moment* view_ = nullptr;
  listener* listener_ = nullptr;
  listener* follower_ = nullptr;
  std::uint64_t history_ = 0;
  bool seeks_witness_ = true;
  bool witnessed_ = false;
  bool was_dropped_ = false;
  bool is_probing_ = false;
};

}  // namespace aqs::check::detail
