#pragma once

#include <cstddef>
#include <cstring>
#include <optional>

#include "common/bytes.hpp"
#include "fiber.hpp"
#include "heap.hpp"
#include "request.hpp"
#include "time_limit.hpp"

namespace aqs::check::detail {

/// Counts the operations of one step, and tells a thread that spins on a variable from one that works.
class plain_loop {
 public:
  /// Call it for each operation. It says when judge() is worth calling.
  [[nodiscard]] bool is_long() noexcept {
    ++count_;
    return count_ >= first_look && count_ % first_look < longest_turn;
  }

  [[nodiscard]] std::optional<failure> judge(const fiber& own, const heap& shared) {
    if (time_limit::is_up()) return time_limit::reached();
    if (count_ >= most_operations) {
      return failure{verdict::incomplete,
                     "a thread made ten million plain accesses in a row; does it wait for a var to change? No other "
                     "thread runs until it uses an atomic or calls yield()"};
    }
    byte_stack& state = count_ % first_look == 0 ? earlier_ : now_;
    state.truncate(0);
    own.save(state);
    shared.save(state);
    if (&state == &earlier_ || now_.size() != earlier_.size() ||
        std::memcmp(now_.at(0), earlier_.at(0), now_.size()) != 0)
      return std::nullopt;
    return failure{verdict::livelock, "a thread loops without an atomic operation or a yield()"};
  }

 private:
  static constexpr std::size_t first_look = 100'000;
  static constexpr std::size_t longest_turn = 500;
  static constexpr std::size_t most_operations = 10'000'000;

  std::size_t count_ = 0;
  byte_stack earlier_;
  byte_stack now_;
};

}  // namespace aqs::check::detail
