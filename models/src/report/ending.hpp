// How an execution is left: who holds what, who waits for what, and the queues.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "machine/machine.hpp"
#include "names.hpp"
#include "whereabouts.hpp"

namespace aqs::check::detail {

class ending {
 public:
  ending(const machine& subject, names& known, const whereabouts& threads)
      : machine_(subject), names_(known), threads_(threads) {}

  void learn(const request& asked, const step& done);
  [[nodiscard]] std::vector<std::string> lines() const;

 private:
  struct hold {
    std::string lock;
    unsigned thread;
    const void* address;  ///< Null for one of aqs.
  };

  [[nodiscard]] std::vector<hold> all_holds() const;
  [[nodiscard]] std::string describe_waiting(unsigned thread, const std::vector<hold>& holds) const;
  [[nodiscard]] std::string describe_await(unsigned thread, const std::vector<hold>& holds) const;

  const machine& machine_;
  names& names_;
  const whereabouts& threads_;
  std::vector<hold> holds_;
  /// What each thread has last begun to wait on, and the aqs object that it has last been in.
  std::array<std::string, max_threads> waited_on_;
  std::array<std::string, max_threads> last_inside_;
  std::array<bool, max_threads> has_run_{};
};

}  // namespace aqs::check::detail
