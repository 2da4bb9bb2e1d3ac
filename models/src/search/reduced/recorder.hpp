// Stands in for the memory model during one step. It takes values from the state's cells, and writes down what the
// step does, for the compact model to judge.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <span>
#include <vector>

#include "cells.hpp"
#include "machine/fiber.hpp"
#include "machine/scene.hpp"
#include "memory/shadow.hpp"
#include "parts.hpp"

namespace aqs::check::detail {

class recorder final : public memory_port {
 public:
  recorder(const scene& acted_on, cells& numbers, shadow& bytes) : scene_(acted_on), cells_(numbers), bytes_(bytes) {}

  /// With `old_value`, the step's first operation uses a store that has it, and is not the newest. If it waits or
  /// notifies, `woken` has a bit for each thread that is to go on.
  void start(part_source& source, std::optional<std::uint64_t> old_value, unsigned woken);
  [[nodiscard]] std::span<const event> events() const noexcept { return events_; }
  void add_writes(std::vector<assignment>& writes);
  [[nodiscard]] bool has_left_an_object(const fiber& own) const;

  /// The list of objects, which is a piece of the world.
  void save(byte_stack& out) const;
  void restore(byte_reader& in);

  void reset() override { directory_.clear(); }
  void begin_step(unsigned /*thread*/) override {}
  void synchronize(unsigned running_mask) override;
  void end_thread(unsigned /*thread*/) override { events_.push_back({.what = deed::end_thread}); }
  [[nodiscard]] bool is_weak_now() const override;

  [[nodiscard]] const object* find(std::uintptr_t address) const override;
  [[nodiscard]] std::vector<const object*> atomics() const override;
  bool create(unsigned thread, std::uintptr_t address, std::uint64_t kind, opcode type, std::uint64_t value) override;
  bool destroy(unsigned thread, const object& target, bool lingers) override;
  bool destroy_all_in(unsigned thread, std::uintptr_t start, std::size_t size) override;
  void forget_all_in(std::uintptr_t start, std::size_t size) override;
  bool read(unsigned /*thread*/, const object& target) override { return note(deed::read, target), true; }
  bool write(unsigned /*thread*/, const object& target) override { return note(deed::write, target), true; }

  void list_placings(unsigned thread, const object& target, opcode code, std::uint64_t expected,
                     std::vector<placing>& all) override;
  bool has_room(const object& /*target*/, access /*wanted*/) override { return true; }
  bool load(const object& target, access done) override { return note_access(deed::load, target, done), true; }
  bool store(const object& target, access done, std::uint64_t value, bool is_modification) override;
  void fence(unsigned thread, std::memory_order order) override;
  void on_yield(unsigned /*thread*/) override {}

  [[nodiscard]] bool may_wake(unsigned /*notifier*/, unsigned waiter, const object& /*target*/) const override {
    return (woken_ >> waiter & 1U) != 0;
  }
  void wake(unsigned notifier, unsigned waiter, const object& target) override;
  void keep_notification(unsigned notifier, const object& target, bool to_all) override;
  bool take_notification(unsigned waiter, const object& target) override;

  const object& adopt(const object& found) override;
  [[nodiscard]] bool overlaps_an_atomic(std::uintptr_t start, std::size_t size) const override;
  void end_in_place(std::uintptr_t start, std::size_t size) override;
  void acquire(unsigned /*thread*/, const object& point) override { note(deed::acquire, point); }
  void release(unsigned /*thread*/, const object& point) override { note(deed::release, point); }
  void start_thread(unsigned parent, unsigned child) override;
  void begin_accesses() override {}
  std::optional<rival> use_bytes(const byte_access& made) override;
  std::optional<rival> end_bytes(const byte_access& made) override;
  void begin_use(const byte_access& coming, bool is_of_an_atomic) override;
  std::optional<rival> end_use(const byte_access& made) override;

 private:
  enum class standing : std::uint32_t { atomic, variable, lingering, atomic_in_place, meeting };
  /// It has no padding.
  struct entry {
    std::uintptr_t address;
    std::uint32_t extent;
    standing what;
  };

  struct touched : object {
    std::uint32_t cell = 0;
    id found = 0;
    bool is_alive = false;
  };

  touched& touch(std::uintptr_t address) const;
  event& note(deed what, const object& target);
  [[nodiscard]] bool is_token_of(unsigned thread, const object& owner) const;
  event& note_access(deed what, const object& target, access done);
  std::span<const shadow::piece> pieces_of(const byte_access& made);
  void add_use(const shadow::piece& used, use how, std::uint8_t flags);
  /// Ends the objects that begin in the range, or with `overlapping` that reach into it.
  void end_all(deed how, std::uintptr_t start, std::size_t size, bool overlapping);

  const scene& scene_;
  cells& cells_;
  shadow& bytes_;
  std::vector<shadow::piece> pieces_;
  std::size_t use_began_at_ = 0;  ///< Among the events.
  bool may_contend_ = false;
  std::vector<entry> directory_;  ///< By address.

  part_source* source_ = nullptr;
  mutable std::deque<touched> touched_;
  std::vector<event> events_;
  std::optional<std::uint64_t> old_value_;
  std::optional<opcode> listed_;  ///< The operation that list_placings() was last asked about.
  bool is_first_ = false;
  unsigned woken_ = 0;
};

}  // namespace aqs::check::detail
