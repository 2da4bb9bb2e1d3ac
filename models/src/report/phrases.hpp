// What a trace says of each operation.
#pragma once

#include <string>

#include "machine/machine.hpp"
#include "names.hpp"
#include "trace_line.hpp"

namespace aqs::check::detail {

class phrases {
 public:
  phrases(const machine& subject, names& known) : machine_(subject), names_(known) {}

  /// Empty for one that gets no line.
  [[nodiscard]] wording of(const request& asked, const step& done) const;
  /// For one that could not be carried out.
  [[nodiscard]] std::string of_an_attempt(const step& at) const;
  /// With no value.
  [[nodiscard]] std::string of(const byte_access& made) const;

 private:
  [[nodiscard]] wording of_a_wait(const step& done) const;
  [[nodiscard]] wording of_the_runtime(const request& asked, const step& done) const;
  [[nodiscard]] wording of_an_atomic(const request& asked, const step& done) const;
  [[nodiscard]] std::string of_reordering(const request& asked, const step& done) const;

  const machine& machine_;
  names& names_;
};

}  // namespace aqs::check::detail
