#include <stdexcept>

#include "endings.hpp"
#include "image/symbols.hpp"
#include "probes.hpp"
#include "real_threads.hpp"
#include "stand_in.hpp"
#include "threads.hpp"

namespace aqs::check::detail {
namespace {

class runtime final : public ordinary_runtime {
 public:
  extent attach() override {
    if (symbol_at(std::bit_cast<std::uintptr_t>(&instrumented_runtime)) == nullptr) {
      throw std::invalid_argument(
          "aqs::instrument cannot read the program's symbols. It needs libdw.so.1, and a program that is not stripped");
    }
    entered = {};
    probes::arm();
    return {address_of(&books), sizeof(books)};
  }

  void detach() noexcept override { probes::disarm(); }

  [[nodiscard]] bool has_real_threads() const noexcept override { return has_other_real_threads(); }

  bool handle_fault(ucontext_t& interrupted, bool was_watched) noexcept override {
    return probes::handle_fault(interrupted, was_watched);
  }

  void run_spawned_thread() override { detail::run_spawned_thread(); }
  void end_thread() override { end_thread_locals(); }

  void end_program() override {
    end_thread_locals();
    end_statics();
  }
};

}  // namespace

ordinary_runtime* instrumented_runtime() noexcept {
  static constinit runtime one;
  return &one;
}

}  // namespace aqs::check::detail
