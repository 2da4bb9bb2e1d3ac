// The plain data and the std::atomics of an instrumented program: whether each access is to live memory, and ordered.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "common/interner.hpp"
#include "memory/shadow.hpp"
#include "request.hpp"
#include "scene.hpp"

namespace aqs::check::detail {

class ordinary_data {
 public:
  ordinary_data(scene& acted_on, shadow& bytes);

  /// Makes the bytes part of the state. If they are dead, the execution fails.
  void keep(extent used, use how);
  /// The same for the whole of a global, which code that is not instrumented may be about to change.
  void keep_variable(std::uintptr_t address);
  void access(extent used, use how, bool is_an_end = false);
  /// A read of an atomic's newest value, which orders nothing.
  void look_at(extent used);
  /// For a block of either heap. Gives false if the execution has failed.
  bool end_block(extent block);
  /// Forgets the objects in the current thread's frames that have gone.
  void end_frames();
  void end_thread_locals();

  /// The object that an operation in place is for, if it is as the last one left it.
  [[nodiscard]] const object* find(const request& asked);
  /// The same, made if need be. Null if the execution has failed.
  const object* prepare(const request& asked, use how);
  void complete(const object& target, use how);

  /// A value of more than eight bytes goes by a number.
  [[nodiscard]] std::uint64_t value_at(const void* bytes, std::size_t size);
  void put_value(void* bytes, std::size_t size, std::uint64_t value) const noexcept;

  /// Only a block whose address has been in an atomic is given out again early, to find ABA.
  void note_stored(std::uint64_t value, std::size_t size);

  /// The blocks to which no global leads.
  [[nodiscard]] std::vector<heap::block> leaks() const;

 private:
  /// Whether the bytes are checked: they are alive, and no constant. If they are dead, the execution fails.
  bool claim(extent used);
  bool claim_outside(extent used);
  const object* adopt(const request& asked, extent used);
  bool refuse_the_dead(extent used);
  bool fail(verdict kind, const char* message, extent used, use how, std::optional<rival> earlier = {});
  void fail_for_a_race(const byte_access& made, rival earlier);
  [[nodiscard]] bool is_in_the_annex(std::uintptr_t address) const;

  scene& scene_;
  shadow& bytes_;
  std::array<extent, max_threads> stacks_{};
  interner wide_values_;
  use claimed_for_ = use::read;
};

}  // namespace aqs::check::detail
