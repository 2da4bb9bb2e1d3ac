// Writes down one execution, as text and as the timeline that the HTML page draws.
#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "machine/machine.hpp"
#include "names.hpp"

namespace aqs::check::detail {

class trace final : public listener {
 public:
  explicit trace(machine& subject);
  ~trace() override;

  void on_operation(const request& asked, const step& done) override;

  /// Adds a remark to the latest line.
  void remark(const std::string& text);
  /// Adds the operation that failed, and what each thread is left waiting for.
  void close(const failure& problem);

  [[nodiscard]] std::string text() const;
  [[nodiscard]] std::string timeline() const;

 private:
  [[nodiscard]] std::vector<std::string> summary() const;
  [[nodiscard]] std::string describe(const request& asked, const step& done) const;
  [[nodiscard]] std::string describe_atomic(const request& asked, const step& done) const;
  [[nodiscard]] std::string describe_reordering(const request& asked, const step& done) const;
  [[nodiscard]] std::string describe_waiting(unsigned thread) const;
  [[nodiscard]] nlohmann::json picture() const;
  void add(const step& done, const std::string& text);

  machine& machine_;
  names names_;
  nlohmann::json lines_ = nlohmann::json::array();
  std::vector<std::string> ending_;
  std::size_t plain_run_ = 0;  ///< Accesses to variables since any other operation.
};

}  // namespace aqs::check::detail
