#pragma once

#include <algorithm>
#include <aqs/check.hpp>
#include <aqs/fairness.hpp>
#include <array>
#include <concepts>
#include <optional>
#include <system_error>

#include "line.hpp"

namespace scenarios::specifications {

/// Any of the four locks. One with no shared side is one that nobody reads.
template <aqs::fairness Fairness, bool IsRecursive>
class any_lock : public line {
 public:
  blocking<bool> lock() { return waits_for_itself() ? refuse() : write(true); }
  blocking<bool> try_lock() { return waits_for_itself() ? false : write(false); }
  blocking<bool> try_lock_for(std::regular auto /*time*/) { return waits_for_itself() ? false : write(true); }

  void unlock() {
    if (!is_writer()) refuse();
    if (--writes_ == 0) writer_.reset();
  }

  blocking<bool> lock_shared() { return waits_for_own_write() ? refuse() : read(true); }
  blocking<bool> try_lock_shared() { return waits_for_own_write() ? false : read(false); }
  blocking<bool> try_lock_shared_for(std::regular auto /*time*/) { return waits_for_own_write() ? false : read(true); }

  void unlock_shared() {
    if (own_reads() == 0) refuse();
    --own_reads();
  }

  /// On a recursive lock it is lock_shared() and then unlock(), and a query may come in between.
  blocking<> unlock_and_lock_shared() {
    if (!is_writer()) refuse();
    if (spec::step() == 0) ++own_reads();
    if (IsRecursive && spec::step() == 0) return next_step;
    unlock();
    return {};
  }

  [[nodiscard]] bool is_locked() const { return writer_.has_value(); }
  [[nodiscard]] int reader_count() const {
    return IsRecursive ? static_cast<int>(std::ranges::count_if(reads_, [](int own) { return own > 0; })) : reads_[0];
  }

  bool operator==(const any_lock&) const = default;

 private:
  [[noreturn]] static blocking<bool> refuse() { throw std::system_error(std::error_code()); }

  /// A plain shared_mutex does not know its readers, so they share one count.
  int& own_reads() { return reads_.at(IsRecursive ? spec::thread() : 0); }
  [[nodiscard]] bool is_writer() const { return writer_ == spec::thread(); }

  bool waits_for_itself() { return spec::step() == 0 && (IsRecursive ? own_reads() > 0 && !is_writer() : is_writer()); }
  [[nodiscard]] bool waits_for_own_write() const { return !IsRecursive && is_writer(); }

  blocking<bool> write(bool waits) {
    if (spec::step() == 0 && is_writer()) return ++writes_, true;
    return acquire({if_unfair<Fairness>(defers_to::an_overdue_waiter), waits, true}, [this] {
      if (is_locked() || reader_count() > 0) return false;
      writer_ = spec::thread();
      writes_ = 1;
      return true;
    });
  }

  blocking<bool> read(bool waits) {
    if (IsRecursive && spec::step() == 0 && (is_writer() || own_reads() > 0)) return ++own_reads(), true;
    return acquire({if_unfair<Fairness>(defers_to::a_writer_in_front), waits},
                   [this] { return !is_locked() && ++own_reads() > 0; });
  }

  std::optional<unsigned> writer_;
  int writes_ = 0;
  std::array<int, max_threads> reads_{};
};

}  // namespace scenarios::specifications
