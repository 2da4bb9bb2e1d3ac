// What an execution asks of a memory model.
#pragma once

#include <aqs/check/detail/request.hpp>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "byte_access.hpp"

namespace aqs::check::detail {

/// As the role of an atomic of ordinary C++. Its bytes are the program's own, and it is known from its first use on.
inline constexpr field in_place{0x84};
/// The same for what a lock, or the end of a thread, orders by.
inline constexpr field meeting_point{0x85};
/// As the kind of an atomic in place, which otherwise has none: it is that of an aqs::exclusive_owner.
inline constexpr value_kind of_an_owner = value_kind::pointer;

/// See OWNER in memory.cpp.
constexpr bool is_an_owner(opcode type) noexcept {
  return type.role == field::owner || (type.role == in_place && type.kind == of_an_owner);
}

/// An atomic or a variable.
struct object {
  std::uintptr_t address = 0;
  /// Equal for the same member of objects of one size, and zero on a stack.
  std::uint64_t kind = 0;
  opcode type{};
  std::size_t extent = 0;    ///< The cell, and a variable's value behind it.
  std::uint64_t newest = 0;  ///< An atomic's value, last in modification order.

  [[nodiscard]] bool is_atomic() const noexcept { return type.what == operation::create_atomic; }
  [[nodiscard]] bool is_in_place() const noexcept { return type.role == in_place || type.role == meeting_point; }
  [[nodiscard]] std::uintptr_t end() const noexcept { return address + extent; }
};

/// An atomic operation, and the store that it reads or is placed right after. That store's age counts those that
/// come later in modification order.
struct access {
  unsigned thread = 0;
  std::memory_order order = std::memory_order_seq_cst;
  std::size_t age = 0;
  /// False if what the thread does next cannot depend on which store it reads.
  bool is_informed = true;
};

/// One way in which an operation on an atomic can go.
struct placing {
  std::size_t age = 0;
  std::uint64_t value = 0;  ///< Of the store of that age.
  bool writes = false;
  /// A weak compare-and-swap fails on the value that it expects.
  bool is_spurious = false;
};

constexpr bool compares(operation what) noexcept {
  return what == operation::compare_exchange || what == operation::compare_exchange_weak;
}
/// The first half of an update counts as a load.
constexpr bool only_reads(operation what) noexcept { return what == operation::load || what == operation::update; }
constexpr bool uses_an_atomic(operation what) noexcept {
  return what >= operation::load && what <= operation::compare_exchange_weak;
}

inline constexpr std::memory_order seq_cst = std::memory_order_seq_cst;

constexpr bool acquires(std::memory_order order) noexcept {
  return order != std::memory_order_relaxed && order != std::memory_order_release;
}

constexpr bool releases(std::memory_order order) noexcept {
  return order == std::memory_order_release || order == std::memory_order_acq_rel || order == std::memory_order_seq_cst;
}

/// The functions that act on an object and give a bool give false for a data race.
class memory_port {
 public:
  memory_port() = default;
  memory_port(const memory_port&) = delete;
  memory_port& operator=(const memory_port&) = delete;
  virtual ~memory_port() = default;

  virtual void reset() = 0;
  /// Call it before each step.
  virtual void begin_step(unsigned thread) = 0;
  /// Orders all that has happened before all that follows, and names the threads that run from here on.
  virtual void synchronize(unsigned running_mask) = 0;
  virtual void end_thread(unsigned thread) = 0;
  /// Whether an operation can meet any store but the newest.
  [[nodiscard]] virtual bool is_weak_now() const = 0;

  /// Null unless one is alive there.
  [[nodiscard]] virtual const object* find(std::uintptr_t address) const = 0;
  /// Those that are alive, by address.
  [[nodiscard]] virtual std::vector<const object*> atomics() const = 0;

  /// If the type's order is `release`, so is the construction. For a variable, `value` is its size.
  [[nodiscard]] virtual bool create(unsigned thread, std::uintptr_t address, std::uint64_t kind, opcode type,
                                    std::uint64_t value) = 0;
  /// With `lingers`, whatever is built in its place must be ordered after this.
  [[nodiscard]] virtual bool destroy(unsigned thread, const object& target, bool lingers) = 0;
  [[nodiscard]] virtual bool destroy_all_in(unsigned thread, std::uintptr_t start, std::size_t size) = 0;
  /// Ends objects, and all that they would be checked against.
  virtual void forget_all_in(std::uintptr_t start, std::size_t size) = 0;
  [[nodiscard]] virtual bool read(unsigned thread, const object& target) = 0;
  [[nodiscard]] virtual bool write(unsigned thread, const object& target) = 0;

  /// Fills `all`, in the order in which tokens number them: the newest store first. `expected` is a
  /// compare-and-swap's.
  virtual void list_placings(unsigned thread, const object& target, opcode code, std::uint64_t expected,
                             std::vector<placing>& all) = 0;
  /// Whether an update that has read an old store may write right after it.
  [[nodiscard]] virtual bool has_room(const object& target, access wanted) = 0;
  [[nodiscard]] virtual bool load(const object& target, access done) = 0;
  [[nodiscard]] virtual bool store(const object& target, access done, std::uint64_t value, bool is_modification) = 0;
  virtual void fence(unsigned thread, std::memory_order order) = 0;
  /// The thread has ended a turn of a loop that waits.
  virtual void on_yield(unsigned thread) = 0;

  // Waiting on an atomic ([atomics.wait]), while is_weak_now().

  /// Whether a later store than the waiter has seen happens before the notification.
  [[nodiscard]] virtual bool may_wake(unsigned notifier, unsigned waiter, const object& target) const = 0;
  /// The waiter goes on to read nothing older than that store, but does not synchronize with it.
  virtual void wake(unsigned notifier, unsigned waiter, const object& target) = 0;
  /// A thread may have read an old value, and not be asleep yet.
  virtual void keep_notification(unsigned notifier, const object& target, bool to_all) = 0;
  /// Whether a notification that was kept is for this thread.
  [[nodiscard]] virtual bool take_notification(unsigned waiter, const object& target) = 0;

  // For an instrumented program.
  /// Starts an object that is_in_place(), instead of any that it overlaps.
  virtual const object& adopt(const object& found) = 0;
  [[nodiscard]] virtual bool overlaps_an_atomic(std::uintptr_t start, std::size_t size) const = 0;
  virtual void end_in_place(std::uintptr_t start, std::size_t size) = 0;
  virtual void acquire(unsigned thread, const object& point) = 0;
  virtual void release(unsigned thread, const object& point) = 0;
  virtual void start_thread(unsigned parent, unsigned child) = 0;

  /// Call it between any other operation and an access to bytes.
  virtual void begin_accesses() = 0;
  // These give nothing, unless there is a race.
  [[nodiscard]] virtual std::optional<rival> use_bytes(const byte_access& made) = 0;
  [[nodiscard]] virtual std::optional<rival> end_bytes(const byte_access& made) = 0;
  /// The use of an object in place is among what its operation releases, and comes after what that acquires.
  virtual void begin_use(const byte_access& coming, bool is_of_an_atomic) = 0;
  [[nodiscard]] virtual std::optional<rival> end_use(const byte_access& made) = 0;
};

}  // namespace aqs::check::detail
