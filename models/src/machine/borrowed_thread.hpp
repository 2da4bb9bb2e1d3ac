// A fiber's own thread pointer, and with it its own thread-local variables, errno and pthread_self().
//
// Only the C library can lay those out. So it starts a real thread, which blocks every signal and sleeps for ever, and
// the fiber runs with that thread's pointer.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "image/modules.hpp"

namespace aqs::check::detail {

class borrowed_thread {
 public:
  /// The process's thread with this index. Throws std::invalid_argument if the system will not start it.
  static const borrowed_thread& at(unsigned index);
  /// Null unless the address is in the memory of one that has been started.
  static const borrowed_thread* holding(std::uintptr_t address) noexcept;

  /// Gives the one before. The compiler must not be able to keep a thread-local's address across this call.
  static std::uintptr_t set_pointer(std::uintptr_t pointer) noexcept;

  [[nodiscard]] unsigned index() const noexcept { return index_; }
  [[nodiscard]] std::uintptr_t pointer() const noexcept { return pointer_; }
  /// The thread-local variables, less the C library's.
  [[nodiscard]] const std::vector<extent>& variables() const noexcept { return variables_; }

 private:
  explicit borrowed_thread(unsigned index);
  static void* lend(void* start);

  unsigned index_;
  extent memory_;
  std::uintptr_t pointer_ = 0;
  std::vector<extent> variables_;
};

}  // namespace aqs::check::detail
